// The best-stretch table for DTW, EDR and ERP. It mirrors src/kernel/cpu/table.rs, and batch.wgsl drives it.

const DTW = 0u;
const EDR = 1u;
const ERP = 2u;
override METRIC: u32;

// DTW's cost of dropping a point. WGSL promises no infinity, and sums of this stay finite.
const NEVER = 1e30f;

const BACKWARDS = false;
// The least bottom cell, and the least by which a pair costs more than dropping its query point.
// Both start as the bits of the largest f32, since WGSL promises no infinity.
const NO_BEST = vec2u(0x7f7fffff);

struct Columns {
    tile: Tile,
    drops: mat4x4f,
    epsilon_squared: f32,
}

fn prepare(tile: Tile, gap: vec3f, epsilon_squared: f32) -> Columns {
    let squared = squared_distances(gap, tile);
    return Columns(tile, mat4x4f(sqrt(squared[0]), sqrt(squared[1]), sqrt(squared[2]), sqrt(squared[3])), epsilon_squared);
}

// The cells beside the next one to be filled.
struct Front {
    diagonal: f32,
    left: f32,
    extra: f32,
}

// The lesser or, of two negative values, either. Floats order as their bits do, and `min` on them would check for NaN.
fn least(a: f32, b: f32) -> f32 {
    return bitcast<f32>(min(bitcast<i32>(a), bitcast<i32>(b)));
}

fn fill_cell(front: ptr<function, Front>, up: f32, pair: f32, drop: f32, track_drop: f32) -> f32 {
    if METRIC == DTW {
        (*front).left = least(least((*front).diagonal, up), (*front).left) + pair;
    } else {
        (*front).left = least(least((*front).diagonal + pair, up + drop), (*front).left + track_drop);
        (*front).extra = least((*front).extra, pair - drop);
    }
    (*front).diagonal = up;
    return (*front).left;
}

fn fill_four(front: ptr<function, Front>, above: vec4u, squared: vec4f, drop: f32, drops: vec4f, limit: f32) -> vec4u {
    let up = bitcast<vec4f>(above);
    let pairs = select(sqrt(squared), vec4f(squared > vec4f(limit)), METRIC == EDR);
    let track_drops = select(drops, vec4f(1), METRIC == EDR);
    let x = fill_cell(front, up.x, pairs.x, drop, track_drops.x);
    let y = fill_cell(front, up.y, pairs.y, drop, track_drops.y);
    let z = fill_cell(front, up.z, pairs.z, drop, track_drops.z);
    let w = fill_cell(front, up.w, pairs.w, drop, track_drops.w);
    return bitcast<vec4u>(vec4f(x, y, z, w));
}

// Takes the row's cell before the tile, and returns its last. Before the first tile is the running sum of drops.
fn fill_row(carry: ptr<function, Carry>, columns: Columns, row: u32, before: u32, first_tile: bool) -> u32 {
    var drop = select(1, NEVER, METRIC == DTW);
    if METRIC == ERP {
        drop = probes[row].w;
    }
    let corner = bitcast<f32>((*carry).corner);
    var front = Front(corner, select(bitcast<f32>(before), corner + drop, first_tile), bitcast<f32>((*carry).best.y));
    (*carry).corner = bitcast<u32>(front.left);
    let squared = squared_distances(load_point(row), columns.tile);
    let limit = columns.epsilon_squared;
    (*carry).up[0] = fill_four(&front, (*carry).up[0], squared[0], drop, columns.drops[0], limit);
    (*carry).up[1] = fill_four(&front, (*carry).up[1], squared[1], drop, columns.drops[1], limit);
    (*carry).up[2] = fill_four(&front, (*carry).up[2], squared[2], drop, columns.drops[2], limit);
    (*carry).up[3] = fill_four(&front, (*carry).up[3], squared[3], drop, columns.drops[3], limit);
    (*carry).best.y = bitcast<u32>(front.extra);
    return bitcast<u32>(front.left);
}

// No cell is negative, so their bits order as they do.
fn after_tile(carry: Carry) -> vec2u {
    let least = min(min(carry.up[0], carry.up[1]), min(carry.up[2], carry.up[3]));
    return vec2u(min(carry.best.x, min(min(least.x, least.y), min(least.z, least.w))), carry.best.y);
}

// If nothing beats the empty stretch, the best real one is a single point.
fn score(best: vec2u, all_dropped: f32) -> u32 {
    let found = bitcast<vec2f>(best);
    return select(best.x, bitcast<u32>(all_dropped + max(found.y, 0)), METRIC != DTW && found.x >= all_dropped);
}
