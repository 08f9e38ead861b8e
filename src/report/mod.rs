//! Plots and tables, made from stored measurements alone.

mod axis;
pub mod bench;
mod chart;
pub mod sweep;
pub mod table;
