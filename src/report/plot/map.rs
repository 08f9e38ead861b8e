//! A map of a query, its matched stretches and the rest of their trajectories, with a scale bar. North is up.

use plotters::prelude::*;

use super::axis::label;
use super::canvas::{Area, Drawn, GREY, Svg, shortened, write};
use super::style::Style;
use crate::io::Cell;
use crate::search::MapData;
use crate::trajectory::Rect;

const SIDE: i32 = 440;
const MARGIN: i32 = 12;
const HEADING: i32 = 36;
const ROW: i32 = 19;
/// The legend names this many matches, each in a colour of its own. The rest are grey.
const NAMED: usize = 10;
/// The view is this many times as wide as the query and the stretches.
const VIEW: f64 = 1.5;

/// One map below another.
pub fn svg(maps: &[MapData]) -> Svg {
    let height =
        |map_data: &MapData| HEADING + SIDE + MARGIN + ROW * (map_data.matches.len().min(NAMED + 1) as i32 + 3);
    Svg::draw((SIDE + 2 * MARGIN, maps.iter().map(height).sum()), |area| {
        let mut top = 0;
        for map_data in maps {
            draw(&area.clone().shrink((MARGIN, top), (SIDE + MARGIN, height(map_data))), map_data)?;
            top += height(map_data);
        }
        Ok(())
    })
}

fn draw(area: &Area, map_data: &MapData) -> Drawn {
    let stretches =
        map_data.matches.iter().flat_map(|found| found.points.get(found.stretch.clone()).unwrap_or_default());
    let view = View::around(Rect::around(map_data.query.iter().chain(stretches).copied()));
    // The query has the black of the palette.
    let color = |rank: usize| {
        if rank < NAMED { Style::nth(rank + usize::from(rank >= 6)).color } else { RGBColor(150, 150, 150) }
    };

    write(area, &format!("Query {}", shortened(&map_data.query_id)), 16, BLACK, (0, 12))?;
    area.draw(&Rectangle::new([(0, HEADING), (SIDE, HEADING + SIDE)], RGBColor(200, 200, 200)))?;
    for (rank, found) in map_data.matches.iter().enumerate().rev() {
        view.trace(area, &found.points, color(rank).mix(0.55).stroke_width(1))?;
    }
    for (rank, found) in map_data.matches.iter().enumerate().rev() {
        view.route(area, found.points.get(found.stretch.clone()).unwrap_or_default(), color(rank).stroke_width(4))?;
    }
    view.route(area, &map_data.query, BLACK.stroke_width(2))?;

    let row = |row: usize| HEADING + SIDE + MARGIN + ROW * row as i32 + 6;
    let (length, pixels) = view.scale_bar();
    area.draw(&PathElement::new(
        [(0, row(0) - 4), (0, row(0) + 2), (pixels, row(0) + 2), (pixels, row(0) - 4)],
        BLACK,
    ))?;
    let length = match map_data.in_metres {
        true if length >= 1e3 => format!("{} km", label(length / 1e3)),
        true => format!("{} m", label(length)),
        false => format!("{} in the unit of x,y", label(length)),
    };
    write(area, &length, 12, BLACK, (pixels + 8, row(0) - 6))?;
    let entry = |index: usize, style: ShapeStyle, text: &str| {
        area.draw(&PathElement::new([(0, row(index)), (24, row(index))], style))?;
        write(area, text, 12, BLACK, (32, row(index) - 5))
    };
    entry(1, BLACK.stroke_width(2), "the query")?;
    for (rank, found) in map_data.matches.iter().enumerate().take(NAMED + 1) {
        let text = match rank {
            NAMED => format!("and {} more", map_data.matches.len() - NAMED),
            _ => format!("{}. {}, distance {}", rank + 1, shortened(&found.id), Cell::rounded(found.distance, 4)),
        };
        entry(rank + 2, color(rank).stroke_width(4), &text)?;
    }
    let key = "Thick: the stretch. Thin: the rest of its trajectory. A dot is a start.";
    write(area, key, 12, GREY, (0, row(map_data.matches.len().min(NAMED + 1) + 2) - 5))
}

/// A square of the plane.
struct View {
    center: [f64; 2],
    side: f64,
}

impl View {
    fn around(rect: Rect) -> Self {
        let side = f64::from((rect.high[0] - rect.low[0]).max(rect.high[1] - rect.low[1]));
        Self { center: rect.center().map(f64::from), side: if side > 0.0 { VIEW * side } else { 100.0 } }
    }

    /// A point's position within the view, from −0.5 to 0.5.
    fn share(&self, point: [f32; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (f64::from(point[axis]) - self.center[axis]) / self.side)
    }

    fn pixel([x, y]: [f64; 2]) -> (i32, i32) {
        (((0.5 + x) * f64::from(SIDE)).round() as i32, HEADING + ((0.5 - y) * f64::from(SIDE)).round() as i32)
    }

    /// Draws the parts of a path that are within the view.
    fn trace(&self, area: &Area, points: &[[f32; 2]], style: ShapeStyle) -> Drawn {
        let mut paths = Vec::<Vec<_>>::new();
        for ends in points.windows(2).filter_map(|step| clipped(self.share(step[0]), self.share(step[1]))) {
            match (paths.last_mut(), ends.map(Self::pixel)) {
                (Some(path), [from, to]) if path.last() == Some(&from) => path.extend((to != from).then_some(to)),
                (_, ends) => paths.push(ends.into()),
            }
        }
        Ok(paths.into_iter().try_for_each(|path| area.draw(&PathElement::new(path, style)))?)
    }

    fn route(&self, area: &Area, points: &[[f32; 2]], style: ShapeStyle) -> Drawn {
        if let Some(&start) = points.first() {
            area.draw(&Circle::new(Self::pixel(self.share(start)), 3 + style.stroke_width / 2, style.filled()))?;
        }
        self.trace(area, points, style)
    }

    /// A round length of at most a third of the view, and its pixels.
    fn scale_bar(&self) -> (f64, i32) {
        let power = 10f64.powf((self.side / 3.0).log10().floor());
        let length = power * [5.0, 2.0].into_iter().find(|digit| digit * power <= self.side / 3.0).unwrap_or(1.0);
        (length, (length / self.side * f64::from(SIDE)).round() as i32)
    }
}

/// The part of a segment that lies from −0.5 to 0.5 on both axes.
fn clipped(from: [f64; 2], to: [f64; 2]) -> Option<[[f64; 2]; 2]> {
    let mut first = 0f64;
    let mut last = 1f64;
    for axis in 0..2 {
        // A segment along the other axis crosses the edges at infinity: on both sides if it lies between them.
        let [a, b] = [-0.5, 0.5].map(|edge| (edge - from[axis]) / (to[axis] - from[axis]));
        first = first.max(a.min(b));
        last = last.min(a.max(b));
    }
    (first <= last).then(|| [first, last].map(|share| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_segment_is_cut_at_the_views_edge() {
        assert_eq!(clipped([0.0, 0.0], [2.0, 1.0]), Some([[0.0, 0.0], [0.5, 0.25]]));
        assert_eq!(clipped([-1.0, 0.25], [1.0, 0.25]), Some([[-0.5, 0.25], [0.5, 0.25]]));
        assert_eq!([clipped([-1.0, 0.75], [1.0, 0.75]), clipped([2.0, 2.0], [2.0, 2.0])], [None; 2]);
    }

    #[test]
    fn the_scale_bar_is_round_and_true() {
        assert_eq!(View { center: [0.0; 2], side: 2200.0 }.scale_bar(), (500.0, SIDE * 500 / 2200));
    }
}
