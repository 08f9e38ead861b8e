// The DTSM recurrence, for fill.wgsl. It mirrors src/kernel/cpu/dtsm.rs.
//
// The table is filled from the far corner: the host gives the route last point first, and the track is taken backwards.
// So the cells that fill.wgsl calls `up` and `left` are the next ones of a walk.

const BACKWARDS = true;
// Marks a matched cell. Adding it to a marked value clears it.
const MARK = 0x80000000u;

// The first word is the greatest cell so far.
var<private> best = vec2u();

fn top_so_far() -> u32 {
    return 0;
}

fn next_top(track_point: vec4f) -> u32 {
    return 0;
}

fn border(above: u32, route_point: vec4f) -> u32 {
    return 0;
}

fn track_drop(point: vec3f, gap: vec3f) -> f32 {
    return 0;
}

fn next_cell(diagonal: u32, up: u32, left: u32, route_point: vec4f, track_point: vec4f, alpha_squared: f32) -> u32 {
    let side = max(left, up);
    let matched = select(max(diagonal, 2) - 2 + MARK, diagonal + 2, diagonal >= MARK);
    let no_side = select(max(side, 1) - 1, diagonal + MARK + 2, diagonal >= MARK);
    let unmatched = select(no_side, side + MARK + 3, side >= MARK);
    let cell = select(unmatched, matched, squared_distance(route_point.xyz, track_point.xyz) <= alpha_squared);
    best.x = max(best.x, cell);
    return cell;
}

// A walk may start in any row, so the last is nothing special.
fn take_bottom_cell(cell: u32, track_point: vec4f) {}

fn score(part: Part) -> u32 {
    return select(0, best.x - MARK + 2, best.x >= MARK);
}
