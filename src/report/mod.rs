//! Plots, tables and pages, made from stored measurements alone.

pub mod bare;
pub mod bench;
mod document;
pub mod files;
pub mod geojson;
pub mod hits;
mod latex;
pub mod lines;
pub mod matrix;
pub mod paper;
pub mod plot;
pub mod sweep;
pub mod table;
