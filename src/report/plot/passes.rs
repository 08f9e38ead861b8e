//! A map of a route with its passes and near misses. Below it are the durations against time, and by hour of the day.

use plotters::prelude::*;

use super::axis::{Scale, label};
use super::canvas::{Area, Drawn, Svg, shortened, write};
use super::map::{MARGIN, ROW};
use super::panel::{Line, Panel};
use super::style::Style;
use super::view::{MapView, SIDE, legend_entry};
use crate::api::Passes;
use crate::experiment::statistics::{median, quantile};
use crate::listing::counted;
use crate::metric::passes::Reason;
use crate::search::passes::{NearMiss, Pass};
use crate::search::{Direction, projection_around};
use crate::trajectory::{Clock, Coordinates, Rect, Window, per_second};

const CHART_HEIGHT: i32 = 260;
/// This many near misses, those with the largest shares, are drawn with their tracks. The rest get only a marker.
const TRACED_MISSES: usize = 20;
/// A near miss's track is drawn for this many fixes on each side of where it failed.
const TRACED_FIXES: usize = 300;
const HOUR: f64 = 3600.0;
/// The quantiles that summarise each hour's durations.
const QUANTILES: [(f64, &str); 2] = [(0.5, "median"), (0.85, "85th percentile")];

/// A point projected onto the map's plane.
type Spot = [f32; 2];

struct RouteMap<'a> {
    id: &'a str,
    route: Vec<[f32; 2]>,
    /// Each pass, with its line.
    passes: Vec<(&'a Pass, Vec<[f32; 2]>)>,
    /// Each near miss, with the point where it failed and its track, which is empty unless it is drawn.
    misses: Vec<(&'a NearMiss, Spot, Vec<Spot>)>,
    charts: Vec<Panel>,
    view: MapView,
}

/// Draws the first `routes` routes, one below another.
pub fn svg(passes: &Passes, routes: usize) -> Svg {
    let maps: Vec<_> = (0..passes.routes.len().min(routes)).map(|route| RouteMap::new(passes, route)).collect();
    Svg::draw((SIDE + 2 * MARGIN, maps.iter().map(RouteMap::height).sum()), |area| {
        let mut top = 0;
        for map in &maps {
            map.draw(&area.clone().shrink((MARGIN, top), (SIDE + MARGIN, map.height())), passes)?;
            let mut bottom = top + map.map_height();
            for chart in &map.charts {
                chart.draw(area, (0, bottom), (SIDE + 2 * MARGIN, CHART_HEIGHT), &[])?;
                bottom += CHART_HEIGHT;
            }
            let legend = map.charts.get(1).into_iter().flat_map(|by_hour| &by_hour.lines);
            for (row, line) in (0..).zip(legend) {
                sample_entry(area, (MARGIN, bottom + 9 + ROW * row), line.style, &line.label)?;
            }
            top += map.height();
        }
        Ok(())
    })
}

fn style(direction: Direction) -> Style {
    Style::nth(usize::from(direction == Direction::Backward))
}

fn miss_style(reason: Reason) -> Style {
    Style::nth([3, 4, 2, 8, 5, 7][reason as usize]).unjoined()
}

impl<'a> RouteMap<'a> {
    fn new(all: &'a Passes, number: usize) -> Self {
        let route = all.routes.route(number);
        let laid = projection_around(&all.data.frame, &route);
        let passes: Vec<_> =
            all.all().iter().filter(|pass| pass.route == number).map(|pass| (pass, laid(&all.points(pass)))).collect();
        let miss = |(rank, miss): (usize, &'a NearMiss)| {
            let whole = all.data.whole(miss.trajectory as u32);
            let traced = if rank < TRACED_MISSES { TRACED_FIXES } else { 0 };
            let around =
                Window { start: miss.point.saturating_sub(traced), end: whole.end.min(miss.point + traced), ..whole };
            (miss, laid(&[all.data.frame.project(miss.position)])[0], laid(&Vec::from_iter(all.data.points_in(around))))
        };
        let misses = all.near_misses().iter().filter(|miss| miss.route == number).enumerate().map(miss).collect();
        let route = laid(&route.points);
        let view = MapView::around(Rect::around(route.iter().chain(passes.iter().flat_map(|(_, line)| line)).copied()));
        let mut map = Self { id: &all.routes.ids[number], route, passes, misses, charts: Vec::new(), view };
        map.charts = all.clock().filter(|_| map.has_durations()).map_or(Vec::new(), |clock| map.charts(clock));
        map
    }

    fn has_durations(&self) -> bool {
        self.passes.iter().any(|(pass, _)| pass.duration.is_some())
    }

    /// Each direction that has passes, with its passes.
    fn ways(&self) -> impl Iterator<Item = (Direction, Vec<&Pass>)> {
        let of =
            |way| self.passes.iter().map(|(pass, _)| *pass).filter(|pass| pass.direction == way).collect::<Vec<_>>();
        Direction::Both.ways().iter().map(move |&way| (way, of(way))).filter(|(_, passes)| !passes.is_empty())
    }

    /// Each reason for a near miss that occurs, with its count.
    fn reasons(&self) -> impl Iterator<Item = (Reason, usize)> {
        let count = |reason| self.misses.iter().filter(|(miss, ..)| miss.reason == reason).count();
        Reason::ALL.into_iter().map(move |reason| (reason, count(reason))).filter(|&(_, count)| count > 0)
    }

    /// The height of the map with its legend.
    fn map_height(&self) -> i32 {
        self.view.bottom() + ROW * (1 + self.ways().count() + self.reasons().count()) as i32 + 6
    }

    fn height(&self) -> i32 {
        let legend = self.charts.get(1).map_or(0, |by_hour| ROW * by_hour.lines.len() as i32 + 6);
        self.map_height() + CHART_HEIGHT * self.charts.len() as i32 + legend
    }

    fn draw(&self, area: &Area, all: &Passes) -> Drawn {
        let in_metres = all.data.frame.coordinates == Coordinates::Degrees;
        self.view.draw(area, &format!("Passes along {}", shortened(self.id)), in_metres)?;
        for (miss, _, line) in &self.misses {
            self.view.trace(area, line, miss_style(miss.reason).color.mix(0.45).stroke_width(1))?;
        }
        for (pass, line) in &self.passes {
            self.view.trace(area, line, style(pass.direction).color.mix(0.45).stroke_width(2))?;
        }
        self.view.route(area, &self.route, BLACK.stroke_width(2))?;
        for (miss, spot, _) in &self.misses {
            self.view.mark(area, *spot, miss_style(miss.reason))?;
        }

        let row = |row: i32| self.view.bottom() + 9 + ROW * row;
        legend_entry(area, row(0), BLACK.stroke_width(2), "the route, from its dot")?;
        for (number, (way, passes)) in (1..).zip(self.ways()) {
            let durations: Vec<_> = passes.iter().filter_map(|pass| pass.duration).collect();
            let median = (!durations.is_empty()).then(|| median(&durations));
            let time = median.map_or(String::new(), |median| {
                format!(", in a median of {} s", label(crate::digits::rounded(median, 3)))
            });
            let count = counted(passes.len(), &format!("{way} pass"));
            legend_entry(area, row(number), style(way).color.stroke_width(2), &format!("{count}{time}"))?;
        }
        for (number, (reason, count)) in (1 + self.ways().count() as i32..).zip(self.reasons()) {
            let misses = counted(count, "near miss");
            sample_entry(area, (-2, row(number)), miss_style(reason), &format!("{misses}: {reason}"))?;
        }
        Ok(())
    }

    /// The durations against time and, if the times are dates, by hour of the day.
    fn charts(&self, clock: Clock) -> Vec<Panel> {
        // One second in the data's time unit, if the times are Unix times. Those are too wide to label an axis as
        // numbers.
        let first_time = self.passes.iter().find_map(|(pass, _)| pass.start_time);
        let second = if clock == Clock::Dates { Some(1.0) } else { first_time.and_then(per_second) };
        let point = |pass: &&Pass| Some((pass.start_time? / second.unwrap_or(1.0), pass.duration?));
        let line = |(way, passes): (Direction, Vec<&Pass>)| {
            Line::new(way.name(), style(way).unjoined(), passes.iter().filter_map(point).collect())
        };
        let x = match second {
            Some(_) if clock == Clock::Dates => ("Time of entry (UTC)".into(), Scale::Dates),
            Some(_) => ("Time of entry (UTC, taken as Unix time)".into(), Scale::Dates),
            None => ("Time of entry".into(), Scale::Linear),
        };
        let y = ("Duration (s)".to_owned(), Scale::Linear);
        let by_time = Panel { x, y: y.clone(), lines: self.ways().map(line).collect() };
        let by_hour = second.map(|_| Panel {
            x: ("Hour of entry (UTC)".into(), Scale::Measured),
            y,
            lines: by_time.lines.iter().flat_map(by_hour).collect(),
        });
        [by_time].into_iter().chain(by_hour).collect()
    }
}

/// A line for each quantile of the durations in each hour of the day. `passes` has Unix seconds and durations.
fn by_hour(passes: &Line) -> [Line; 2] {
    let mut hours = vec![Vec::new(); 24];
    passes
        .points
        .iter()
        .for_each(|&(time, duration)| hours[(time / HOUR).rem_euclid(24.0) as usize % 24].push(duration));
    QUANTILES.map(|(share, name)| {
        let filled = (0..).zip(&hours).filter(|(_, durations)| !durations.is_empty());
        let points = filled.map(|(hour, durations)| (f64::from(hour), quantile(durations, share))).collect();
        Line::new(format!("{} {name}", passes.label), passes.style.joined().dashed_if(share > 0.5), points)
    })
}

/// Draws a line of a legend, with a style's marker.
fn sample_entry(area: &Area, (x, y): (i32, i32), style: Style, text: &str) -> Drawn {
    style.sample(area, (x, y))?;
    write(area, text, 12, BLACK, (x + 34, y - 5))
}
