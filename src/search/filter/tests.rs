use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::kernel::Query;
use crate::metric::Metric;
use crate::testing::*;
use crate::trajectory::Coordinates;

fn candidates(filter: Filter, data: &Dataset, query: &Query) -> Vec<u32> {
    filter.build(data).candidates(query, None)
}

/// OSF's greedy rule in full, with a cost of 1 for each point. It returns the chosen indices.
fn greedy(counts: &[usize]) -> Vec<usize> {
    let mut weights = vec![0.0; counts.len()];
    let mut rest = counts.len() as f64 / 10.0;
    let mut chosen = Vec::new();
    while rest > 0.0 {
        let value = |index: usize| (counts[index] as f64 - weights[index]) / rest.min(1.0);
        let open = (0..counts.len()).filter(|index| !chosen.contains(index));
        let best = open.min_by(|&a, &b| value(a).total_cmp(&value(b))).unwrap();
        let gain = rest.min(1.0) * value(best);
        weights.iter_mut().for_each(|weight| *weight += gain);
        chosen.push(best);
        rest -= 1.0;
    }
    chosen
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn grid_keeps_what_shares_two_cells(tracks in prop::collection::vec(walk(40), 1..40), route in walk(30)) {
        let data = dataset(Coordinates::Planar, &tracks);
        let cells = |points: &[[f32; 3]]| points.iter().map(|p| cell_of([p[0], p[1]], 50.0)).collect::<BTreeSet<_>>();
        let query = query(&data, &route, Metric::Dtw);
        let ours = cells(query.points());
        let shared = |track: &u32| cells(&data.route(*track as usize).points).intersection(&ours).count();
        let grid = FilterOptions::default().grid().build(&data);
        let all = grid.candidates(&query, None);
        let likeliest = grid.candidates(&query, Some(3));
        let best_left_out = all.iter().filter(|track| !likeliest.contains(track)).map(shared).max();
        prop_assert!(likeliest.len() == all.len().min(3) && likeliest.iter().all(|track| Some(shared(track)) >= best_left_out));
        let mut expected = data.all();
        expected.retain(|&i| cells(&data.route(i as usize).points).intersection(&ours).count() >= ours.len().min(2));
        prop_assert_eq!(candidates(Filter { cell: 50.0, radius: None }, &data, &query), expected);
    }

    #[test]
    fn osf_keeps_what_the_greedy_rule_does(
        tracks in prop::collection::vec(walk(60), 1..60), route in walk(80), radius in prop::sample::select(&[25.0, 50.0, 130.0][..])
    ) {
        let data = dataset(Coordinates::Planar, &tracks);
        let query = query(&data, &route, Metric::Dtw);
        let cell = |p: &[f32; 3]| cell_of([p[0], p[1]], 30.0);
        let near = |run: &[[f32; 3]]| {
            let is_near = |p: &[f32; 2]| f64::from(p[0] - run[0][0]).hypot(f64::from(p[1] - run[0][1])) <= radius;
            data.all().into_iter().filter(|&i| data.track(i as usize).iter().any(is_near)).collect::<Vec<_>>()
        };
        let visitors: Vec<_> = query.points().chunk_by(|a, b| cell(a) == cell(b)).map(near).collect();
        let chosen = greedy(&visitors.iter().map(Vec::len).collect::<Vec<_>>());
        let expected: BTreeSet<_> = chosen.into_iter().flat_map(|index| visitors[index].clone()).collect();
        prop_assert_eq!(candidates(Filter { cell: 30.0, radius: Some(radius) }, &data, &query), Vec::from_iter(expected));
    }
}
