// The best-stretch recurrence of DTW, EDR and ERP, for fill.wgsl. It mirrors src/kernel/cpu/table.rs.
//
// A cell is the bits of its cost. No cost is negative, so cells order as their bits do, and an integer minimum need not
// check for NaN. The host declares METRIC.

const DTW = 0u;
const EDR = 1u;
const ERP = 2u;

const BACKWARDS = false;
// DTW's cost of dropping a point. WGSL promises no infinity, and sums of this stay finite.
const NEVER = 1e30f;
const LARGEST_F32 = 0x7f7fffffu;

// The least bottom cell, and under ERP the least by which a pair costs more than dropping its query point.
var<private> best = vec2u(LARGEST_F32);

// The cell before the track's first point, from the one above it.
fn border(above: u32, query_point: vec4f) -> u32 {
    if METRIC == DTW {
        return bitcast<u32>(NEVER);
    }
    return plus(above, query_drop(query_point));
}

fn query_drop(point: vec4f) -> f32 {
    return select(1, point.w, METRIC == ERP);
}

fn track_drop(point: vec3f, gap: vec3f) -> f32 {
    return select(1, sqrt(squared_distance(point, gap)), METRIC == ERP);
}

fn plus(cell: u32, cost: f32) -> u32 {
    return bitcast<u32>(bitcast<f32>(cell) + cost);
}

fn next_cell(diagonal: u32, up: u32, left: u32, query_point: vec4f, track_point: vec4f, epsilon_squared: f32) -> u32 {
    let squared = squared_distance(query_point.xyz, track_point.xyz);
    if METRIC == DTW {
        return plus(min(min(diagonal, up), left), sqrt(squared));
    }
    if METRIC == EDR {
        // Neighbouring cells differ by at most one, so a match is never beaten.
        return select(plus(min(min(diagonal, up), left), 1), diagonal, squared <= epsilon_squared);
    }
    let pair = sqrt(squared);
    // Of two negative values this takes either, and `score` treats them alike.
    best.y = bitcast<u32>(min(bitcast<i32>(best.y), bitcast<i32>(pair - query_drop(query_point))));
    return min(min(plus(diagonal, pair), plus(up, query_drop(query_point))), plus(left, track_point.w));
}

fn take_bottom_row(cells: vec4u) {
    best.x = min(best.x, min(min(cells.x, cells.y), min(cells.z, cells.w)));
}

// Under ERP, if nothing beats the empty stretch, the best real one is a single point.
fn score(part: Part) -> u32 {
    let found = bitcast<vec2f>(best);
    if METRIC == ERP && found.x >= part.all_dropped {
        return bitcast<u32>(part.all_dropped + max(found.y, 0));
    }
    return best.x;
}
