//! A line chart as SVG, with its legend beside the data.

use std::error::Error as StdError;
use std::io::Write;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::axis::{Axis, Scale};
use super::table::printable;
use crate::error::Result;
use crate::io::write_file;

/// Okabe and Ito's colours, which stay apart under colour blindness, without their faint yellow.
const COLORS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// Circle, square, triangle, diamond and inverted triangle.
const MARKERS: [&[(i32, i32)]; 5] = [
    &[(-4, -2), (-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -6), (5, 4), (-5, 4)],
    &[(0, -6), (5, 0), (0, 6), (-5, 0)],
    &[(0, 6), (5, -4), (-5, -4)],
];
const GREY: RGBColor = RGBColor(100, 100, 100);
const PLOT_SIZE: (u32, u32) = (620, 440);
const HEADING: i32 = 58;
const LEGEND_ROW: i32 = 20;
/// A generous width for a character of the legend, in pixels. SVG is drawn with no font at hand to measure.
const CHARACTER: u32 = 7;

pub type Drawn = std::result::Result<(), Box<dyn StdError>>;

pub struct Line {
    pub label: String,
    /// Picks the colour and the marker. `None` is a grey, dashed guide.
    pub style: Option<usize>,
    pub points: Vec<(f64, f64)>,
}

pub struct Chart {
    pub title: String,
    pub subtitle: String,
    pub x: (String, Scale),
    pub y: (String, Scale),
    pub lines: Vec<Line>,
}

impl Chart {
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut svg = String::new();
        let drawn = self.draw(&SVGBackend::with_string(&mut svg, self.size()).into_drawing_area());
        write_file(path, |out| {
            drawn.map_err(|error| std::io::Error::other(error.to_string()))?;
            out.write_all(svg.as_bytes())
        })
    }

    fn size(&self) -> (u32, u32) {
        let width = |text: &str| CHARACTER * text.chars().count() as u32;
        let legend = 50 + self.lines.iter().map(|line| width(&line.label)).max().unwrap_or(0);
        let height = HEADING + LEGEND_ROW * (self.lines.len() as i32 + 1);
        (
            (PLOT_SIZE.0 + legend).max(width(&self.subtitle)).max(width(&self.title) * 7 / 5),
            PLOT_SIZE.1.max(height as u32),
        )
    }

    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Drawn {
        let font = |size: u32| ("sans-serif", size).into_font().color(&BLACK);
        area.fill(&WHITE)?;
        area.draw_text(&printable(&self.title), &font(21), (16, 12))?;
        area.draw_text(&printable(&self.subtitle), &font(14).color(&GREY), (16, 36))?;

        let (xs, ys): (Vec<_>, Vec<_>) = self.lines.iter().flat_map(|line| &line.points).copied().unzip();
        let plot = area.clone().shrink((0, 0), PLOT_SIZE);
        let mut builder = ChartBuilder::on(&plot);
        builder.margin(10).margin_top(HEADING).margin_right(28).x_label_area_size(46).y_label_area_size(76);
        let mut chart = builder.build_cartesian_2d(Axis::new(&self.x.1, &xs), Axis::new(&self.y.1, &ys))?;
        let mut mesh = chart.configure_mesh();
        mesh.bold_line_style(RGBColor(228, 228, 228)).label_style(font(15)).axis_desc_style(font(16));
        mesh.x_desc(&self.x.0).y_desc(&self.y.0).draw()?;

        for (row, line) in (0..).zip(&self.lines) {
            let pixels: Vec<_> = line.points.iter().map(|point| chart.backend_coord(point)).collect();
            stroke(area, line.style, &pixels, &pixels)?;
            let (x, y) = (PLOT_SIZE.0 as i32 - 10, HEADING + 10 + LEGEND_ROW * row);
            stroke(area, line.style, &[(x, y), (x + 28, y)], &[(x + 14, y)])?;
            area.draw_text(&printable(&line.label), &font(15), (x + 36, y - 5))?;
        }
        Ok(area.present()?)
    }
}

fn stroke(
    area: &DrawingArea<SVGBackend, Shift>,
    style: Option<usize>,
    path: &[(i32, i32)],
    marks: &[(i32, i32)],
) -> Drawn {
    let Some(style) = style else {
        return Ok(area.draw(&plotters::element::DashedPathElement::new(path.to_vec(), 5, 4, GREY.stroke_width(1)))?);
    };
    let color = COLORS[style % COLORS.len()];
    area.draw(&PathElement::new(path, color.stroke_width(2)))?;
    for (x, y) in marks {
        let corners: Vec<_> = MARKERS[style % MARKERS.len()].iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
        area.draw(&Polygon::new(corners, color.filled()))?;
    }
    Ok(())
}
