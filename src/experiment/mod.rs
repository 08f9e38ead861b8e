//! Measures methods: their quality against the exact answer, and their speed.

pub mod bench;
pub mod machine;
pub mod quality;
pub mod records;
pub mod subject;
pub mod sweep;
