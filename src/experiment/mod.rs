//! Measures methods: their quality against the exact answer, and their speed.

pub mod added;
pub mod answers;
pub mod bench;
pub mod evaluator;
pub mod ground_truth;
pub mod machine;
pub mod noise;
mod pace;
pub mod paper;
pub mod program;
pub mod quality;
pub mod records;
pub mod runner;
pub mod samples;
pub mod statistics;
pub mod store;
pub mod sweep;
pub mod testbed;
