//! Measures methods: their quality against the exact answer, and their speed.

pub mod answers;
pub mod bench;
pub mod handout;
pub mod judge;
pub mod machine;
pub mod paper;
pub mod quality;
pub mod records;
pub mod samples;
pub mod subject;
pub mod sweep;
