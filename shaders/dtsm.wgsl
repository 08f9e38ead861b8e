// The DTSM score. It mirrors src/kernel/cpu/dtsm.rs, and batch.wgsl drives it.
//
// The table is filled from the far corner: the host gives the route last point first, and tiles are taken last first.

const BACKWARDS = true;
const NO_BEST = vec2u();
// Marks a matched cell. Adding it to a marked value clears it.
const MARK = 0x80000000u;

struct Columns {
    tile: Tile,
    alpha_squared: f32,
}

fn prepare(tile: Tile, gap: vec3f, alpha_squared: f32) -> Columns {
    return Columns(tile, alpha_squared);
}

// The cells beside the next one to be filled, and the best so far.
struct Front {
    diagonal: u32,
    right: u32,
    best: u32,
}

fn fill_cell(front: ptr<function, Front>, down: u32, is_matched: bool) -> u32 {
    let diagonal = (*front).diagonal;
    let side = max((*front).right, down);
    let matched = select(max(diagonal, 2) - 2 + MARK, diagonal + 2, diagonal >= MARK);
    let no_side = select(max(side, 1) - 1, diagonal + MARK + 2, diagonal >= MARK);
    let cell = select(select(no_side, side + MARK + 3, side >= MARK), matched, is_matched);
    *front = Front(down, cell, max((*front).best, cell));
    return cell;
}

fn fill_four(front: ptr<function, Front>, down: vec4u, matched: vec4<bool>) -> vec4u {
    let w = fill_cell(front, down.w, matched.w);
    let z = fill_cell(front, down.z, matched.z);
    let y = fill_cell(front, down.y, matched.y);
    let x = fill_cell(front, down.x, matched.x);
    return vec4u(x, y, z, w);
}

// Takes the row's cell after the tile, and returns its first.
fn fill_row(carry: ptr<function, Carry>, columns: Columns, row: u32, after: u32, first_tile: bool) -> u32 {
    var front = Front((*carry).corner, after, (*carry).best.x);
    let squared = squared_distances(load_point(row), columns.tile);
    let limit = vec4f(columns.alpha_squared);
    (*carry).up[3] = fill_four(&front, (*carry).up[3], squared[3] <= limit);
    (*carry).up[2] = fill_four(&front, (*carry).up[2], squared[2] <= limit);
    (*carry).up[1] = fill_four(&front, (*carry).up[1], squared[1] <= limit);
    (*carry).up[0] = fill_four(&front, (*carry).up[0], squared[0] <= limit);
    (*carry).corner = after;
    (*carry).best.x = front.best;
    return front.right;
}

fn after_tile(carry: Carry) -> vec2u {
    return carry.best;
}

fn score(best: vec2u, all_dropped: f32) -> u32 {
    return select(0, best.x - MARK + 2, best.x >= MARK);
}
