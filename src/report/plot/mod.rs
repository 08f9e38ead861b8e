//! Pictures, as SVG. A [`Chart`] is one [`Panel`] of lines with its legend, and a [`Figure`] is several.

mod axis;
mod canvas;
mod chart;
mod figure;
pub mod map;
pub mod matrix;
mod panel;
pub mod passes;
mod style;
mod view;

pub use axis::{Scale, label};
pub use canvas::{Svg, is_picture};
pub use chart::Chart;
pub use figure::Figure;
pub use panel::{Line, Panel};
pub use style::Style;
