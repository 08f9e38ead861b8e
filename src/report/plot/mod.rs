//! Pictures, as SVG. A [`Chart`] is one [`Panel`] of lines with its legend, and a [`Plate`] is several.

mod axis;
mod canvas;
mod chart;
pub mod map;
pub mod matrix;
mod panel;
mod plate;
mod style;

pub use axis::{Scale, label};
pub use canvas::Svg;
pub use chart::Chart;
pub use panel::{Line, Panel};
pub use plate::Plate;
pub use style::Style;
