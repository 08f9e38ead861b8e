// Drives a recurrence over a table, one track an invocation. table.wgsl and dtsm.wgsl supply the recurrence.
//
// An invocation holds a tile of columns in registers, and goes down the probe's rows. The column between two tiles is in
// `state`, where neighbouring invocations use neighbouring words. It stops at its budget or at the chunk's end, and the
// next dispatch resumes from `state`. So no dispatch meets a watchdog, or a driver's limit on loops.

const LANES = 64u;
// Words of `state` for each invocation, before its column.
const SAVED = 24u;

// Mirrors `Group` in src/kernel/gpu/batch.rs: up to 64 tracks that share a probe.
struct Group {
    gap: vec3f,
    all_dropped: f32,
    first_row: u32,
    rows: u32,
    state: u32,
    threshold_squared: f32,
    // The first tile of each track, and how many it has.
    tracks: array<vec2u, LANES>,
}

@group(0) @binding(3) var<storage, read> groups: array<Group>;
// Zero before the first dispatch.
@group(0) @binding(4) var<storage, read_write> state: array<u32>;
// A score's bits, and the number of rows that were really filled, which the host checks.
@group(0) @binding(5) var<storage, read_write> results: array<vec2u>;

// What the recurrence carries down a tile, and from tile to tile. Each kernel casts the words to its own cells.
struct Carry {
    up: array<vec4u, 4>,
    corner: u32,
    best: vec2u,
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group_id: vec3u, @builtin(local_invocation_index) lane: u32) {
    let group = &groups[group_id.x];
    let rows = (*group).rows;
    let first_row = (*group).first_row;
    let track = (*group).tracks[lane];
    let at = (*group).state + lane;
    let result = group_id.x * LANES + lane;

    var tile = state[at];
    var row = state[at + LANES];
    var carry = Carry(array(load4(at, 2), load4(at, 6), load4(at, 10), load4(at, 14)), 0, vec2u());
    carry.corner = state[at + 18 * LANES];
    carry.best = vec2u(state[at + 19 * LANES], state[at + 20 * LANES]);
    if tile == 0 && row == 0 {
        carry.best = NO_BEST;
    }

    var filled = 0u;
    while tile < track.y && filled < step.budget {
        let number = track.x + select(tile, track.y - 1 - tile, BACKWARDS);
        if number < step.first_tile || number >= step.end_tile {
            break;
        }
        let columns = prepare(load_tile(number), (*group).gap, (*group).threshold_squared);
        let end = min(rows, row + step.budget - filled);
        for (; row < end; row++) {
            let slot = at + (SAVED + row) * LANES;
            state[slot] = fill_row(&carry, columns, first_row + row, state[slot], tile == 0);
            filled++;
        }
        if row == rows {
            carry = Carry(array<vec4u, 4>(), 0, after_tile(carry));
            tile++;
            row = 0;
        }
    }

    state[at] = tile;
    state[at + LANES] = row;
    store4(at, 2, carry.up[0]);
    store4(at, 6, carry.up[1]);
    store4(at, 10, carry.up[2]);
    store4(at, 14, carry.up[3]);
    store4(at, 18, vec4u(carry.corner, carry.best, 0));
    results[result] = vec2u(score(carry.best, (*group).all_dropped), results[result].y + filled);
}

fn load4(at: u32, word: u32) -> vec4u {
    let first = at + word * LANES;
    return vec4u(state[first], state[first + LANES], state[first + 2 * LANES], state[first + 3 * LANES]);
}

fn store4(at: u32, word: u32, value: vec4u) {
    let first = at + word * LANES;
    state[first] = value.x;
    state[first + LANES] = value.y;
    state[first + 2 * LANES] = value.z;
    state[first + 3 * LANES] = value.w;
}
