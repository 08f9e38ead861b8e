//! Signs that data was read as it stands, and yet not as it was meant.

use super::options::ReadOptions;
use super::quoted;
use crate::digits;
use crate::error::{Result, require};
use crate::trajectory::{Clock, Coordinates, Dataset};

/// A pause is long beyond this many seconds, and this many of the usual intervals.
const LONG_PAUSE: (f64, f64) = (1800.0, 10.0);
/// How many points show what the coordinates are like.
const SAMPLE: usize = 1000;
/// So many trajectories of one point each are no accident.
const MANY: usize = 5;

/// Beyond this, f32 rounds a coordinate by more than 0.01.
const PLANAR_REACH: f32 = 262_144.0;

pub fn about(data: &Dataset, options: &ReadOptions) -> Vec<String> {
    let paused = options.split_gap.map_or_else(|| with_long_pauses(data), |_| 0);
    let pauses = (paused > 0).then(|| {
        format!(
            "{paused} of {} trajectories pause for over 30 minutes; `split_gap` 30m cuts a log into trips",
            data.len()
        )
    });
    let parted = (data.len() >= MANY && data.points.len() == data.len()).then(|| {
        "every trajectory has one point; if the id only numbers the rows, give `columns` id=NAME, or id=- for none"
            .into()
    });
    let is_rounded = |id: &&String| {
        id.contains('E') && id.replace(',', ".").parse().is_ok_and(|id: f64| id >= 1e11) && id.contains('+')
    };
    let rounded = data.ids.iter().find(is_rounded).map(|id| {
        format!(
            "a spreadsheet seems to have rounded the id {}, which may merge trajectories; save ids as text",
            quoted(id)
        )
    });
    [pauses, parted, rounded, too_wide(data)].into_iter().flatten().collect()
}

/// Warns if over one point in a hundred is so far from the data's centre that f32 rounds it by more than is stated.
fn too_wide(data: &Dataset) -> Option<String> {
    let sample = data.points.iter().step_by(data.points.len().div_ceil(SAMPLE).max(1));
    let mut reaches: Vec<_> = sample.map(|[x, y]| x.abs().max(y.abs())).collect();
    reaches.sort_by(f32::total_cmp);
    let reach = *reaches.get(reaches.len() * 99 / 100)?;
    (data.frame.coordinates == Coordinates::Planar && reach > PLANAR_REACH).then(|| {
        let spacing = digits::rounded((reach.next_up() - reach).into(), 1);
        format!(
            "x,y reach {reach:.0} from the data's centre, where f32 keeps them only to {spacing}, so a distance may be off by that \
             much for each point; search each region apart"
        )
    })
}

fn with_long_pauses(data: &Dataset) -> usize {
    let Some(usual) = data.median_interval(SAMPLE) else { return 0 };
    let gap = (LONG_PAUSE.0 * data.second()).max(LONG_PAUSE.1 * usual);
    (0..data.len()).filter(|&trajectory| data.pauses(trajectory, gap).next().is_some()).count()
}

/// Refuses to cut by times that are not there, or whose unit is in doubt.
pub fn check_cut(data: &Dataset) -> Result<()> {
    require(data.times.is_some(), || {
        "`split_gap` needs times, and the data has none; name them with `columns` t=NAME".into()
    })?;
    let are_days = matches!(&data.times, Some((Clock::Numbers, times)) if times.iter().all(|time| time.is_nan() || (2e4..8e4).contains(time)))
        && data.median_interval(SAMPLE).is_some_and(|interval| interval < 0.05);
    require(!are_days, || {
        "the times look like a spreadsheet's days; give `time_format` days, or `time_format` seconds".into()
    })
}
