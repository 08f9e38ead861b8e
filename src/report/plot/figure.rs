//! Panels that share a legend: as one picture for a file, or in parts for a page to lay out.

use plotters::style::BLACK;

use super::canvas::{Area, Drawn, GREY, Svg, width, wrapped, write};
use super::panel::Panel;
use super::style::Style;
use crate::distinct::distinct;

const PANEL: (i32, i32) = (370, 300);
const PANEL_TITLE: i32 = 20;
const MARGIN: i32 = 16;
const ROW: i32 = 20;
const TEXT_ROW: i32 = 16;

pub struct Figure {
    pub title: String,
    pub subtitle: String,
    pub columns: usize,
    /// Each panel comes with its title.
    pub panels: Vec<(String, Panel)>,
    pub notes: Vec<String>,
}

impl Figure {
    pub fn svg(&self) -> Svg {
        let columns = self.columns as i32;
        let wide = columns * PANEL.0 + MARGIN;
        let subtitle = wrapped(&self.subtitle, wide - MARGIN);
        let notes: Vec<_> = self.notes.iter().flat_map(|note| wrapped(note, wide - MARGIN)).collect();

        let legend_top = 46 + TEXT_ROW * subtitle.len() as i32;
        let mut x = MARGIN;
        let mut y = legend_top;
        let mut legend = Vec::new();
        for (label, style) in self.legend() {
            if x > MARGIN && x + 34 + width(label) > wide {
                x = MARGIN;
                y += ROW;
            }
            legend.push((label, style, (x, y)));
            x += 52 + width(label);
        }
        let panels_top = y + ROW;
        let notes_top = panels_top + PANEL.1 * self.panels.len().div_ceil(self.columns) as i32 + 4;

        Svg::draw((wide, notes_top + TEXT_ROW * notes.len() as i32 + 6), |area| {
            write(area, &self.title, 17, BLACK, (MARGIN, 12))?;
            for (top, lines) in [(36, &subtitle), (notes_top, &notes)] {
                (0..)
                    .zip(lines)
                    .try_for_each(|(row, line)| write(area, line, 12, GREY, (MARGIN, top + row * TEXT_ROW)))?;
            }
            for (label, style, (x, y)) in legend {
                style.sample(area, (x, y))?;
                write(area, label, 12, BLACK, (x + 34, y - 5))?;
            }
            let corner = |index: i32| (8 + index % columns * PANEL.0, panels_top + index / columns * PANEL.1);
            (0..).zip(&self.panels).try_for_each(|(index, panel)| titled(area, panel, corner(index)))
        })
    }

    /// Each panel's title and picture.
    pub fn parts(&self) -> impl Iterator<Item = (&str, Svg)> {
        self.panels.iter().map(|panel| (&*panel.0, Svg::draw(PANEL, |area| titled(area, panel, (0, 0)))))
    }

    /// Each label, with a sample of its line.
    pub fn samples(&self) -> impl Iterator<Item = (&str, Svg)> {
        self.legend().into_iter().map(|(label, style)| (label, Svg::draw((30, 16), |area| style.sample(area, (1, 8)))))
    }

    fn legend(&self) -> Vec<(&str, Style)> {
        let lines = self.panels.iter().flat_map(|(_, panel)| &panel.lines).filter(|line| !line.points.is_empty());
        let mut legend = distinct(lines.map(|line| (&*line.label, line.style)));
        legend.sort_by_key(|(_, style)| *style == Style::GUIDE);
        legend
    }
}

fn titled(area: &Area, (title, panel): &(String, Panel), (x, y): (i32, i32)) -> Drawn {
    write(area, title, 13, BLACK, (x + 68, y + 8))?;
    panel.draw(area, (x, y + PANEL_TITLE), (PANEL.0, PANEL.1 - PANEL_TITLE))
}
