//! What saves work must not change which passes are found.

use std::cell::Cell;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::kernel::cpu::Level;
use crate::testing::*;
use crate::trajectory::Coordinates::{Degrees, Planar};

#[test]
fn the_bounds_lose_no_pass_however_sparse_the_fixes_and_wherever_they_are() {
    let [passes, ruled_out] = [(); 2].map(|()| Cell::new(0));
    // Each has its kind, its origin, the size of a walk's unit, and that in the unit of distances.
    let settings = [
        (Planar, [0.0; 2], 1.0, 1.0),
        (Planar, [0.0; 2], 1e-6, 1e-6),
        (Degrees, [179.999, 60.0], 1e-5, 1.0),
        (Degrees, [20.0, 0.0], 0.04, 4000.0),
    ];
    proptest!(seeded(120), |(tracks in vec((walk(200), 1..12usize), 20..90), setting in 0..4usize, tolerance in 5.0..40.0)| {
        let (coordinates, origin, scale, unit) = settings[setting];
        let moved = |&[x, y]: &[f64; 2]| [x, y].map(|value| value.clamp(-2000.0, 2000.0) * scale);
        let moved = |at: &[f64; 2]| [0, 1].map(|axis| origin[axis] + moved(at)[axis]);
        let mut tracks: Vec<Positions> = tracks.iter().map(|(walk, every)| walk.iter().step_by(*every).map(moved).collect()).collect();
        tracks.push(tracks[..20].concat());
        let data = dataset(coordinates, &tracks);
        let cpu = Cpu::new(data.clone(), Level::widest());
        let bounds = Bounds::new(&data, &cpu);
        let tolerance = tolerance * unit;
        let whole = |track| data.whole(track);
        let plain = PassFinder { cpu: &cpu, bounds: None, max_gap: f64::INFINITY, chosen: &whole };
        let indexed = PassFinder { bounds: Some(&bounds), ..plain };

        for track in data.longer_than(6).into_iter().take(3) {
            // The route starts and ends between two fixes.
            let mut route = Line::of_window(&data, Window { track, start: 1, end: 6 }, tolerance);
            route.points[0] = data.frame.between(route.points[0], route.points[1], 0.5);
            let [found, expected] = [&indexed, &plain].map(|finder| finder.find(&route, tolerance));
            let outline = |passes: &[Pass]| passes.iter().map(|pass| (pass.trajectory, pass.start, pass.end, pass.length as f32)).collect::<Vec<_>>();
            prop_assert_eq!(outline(&found), outline(&expected));
            passes.set(passes.get() + found.len());
            let looked_at: usize = indexed.windows(&route, tolerance).iter().map(|window| window.len()).sum();
            ruled_out.set(ruled_out.get() + usize::from(looked_at < data.points.len() / 2));
        }
    });
    assert!(passes.get() > 500 && ruled_out.get() > 200, "{passes:?} {ruled_out:?}");
}

#[test]
fn leaps_over_the_globe_take_few_points_and_keep_their_passes() {
    let count = Cell::new(0);
    proptest!(seeded(40), |(leaps in vec((1.0..80.0f64, 0.0..0.0004f64), 1..5), start in -0.5..0.5f64, tolerance in 20.0..60.0f64)| {
        let track: Positions = leaps.iter().flat_map(|&(lon, lat)| [[-lon, lat], [lon, lat]]).collect();
        let data = dataset(Degrees, &[vec![[start, 0.0], [start + 0.1, 0.0]], track]);
        let [route, whole] = [0, 1].map(|track| Line::of_window(&data, data.whole(track), tolerance));
        let near = Line::within(route.ball(tolerance), &data, data.whole(1), tolerance);
        prop_assert!(near.points.len() < 100 * leaps.len() && 2 * near.points.len() < whole.points.len());

        let [found, expected] = [&near, &whole].map(|track| {
            let passes = passes::find(&route.points, &track.points, tolerance);
            passes.iter().flat_map(|pass| [pass.entry, pass.exit]).map(|place| track.original(place)).collect::<Vec<_>>()
        });
        prop_assert_eq!(found.len(), expected.len());
        prop_assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12));
        count.set(count.get() + found.len() / 2);
    });
    assert!(count.get() > 20, "{count:?}");
}
