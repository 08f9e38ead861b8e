// The match matrix A, one row of one tile an invocation. It mirrors src/kernel/cpu/matches.rs.

// Set in every word that was really written, which the host checks.
const WRITTEN = 0x10000u;

// The first tile to take, and how many.
@group(0) @binding(3) var<storage, read> tiles: vec2u;
// Bit c of word `tile * rows + row` says whether the row matches column c of that tile.
@group(0) @binding(4) var<storage, read_write> words: array<u32>;

fn four_bits(squared: vec4f) -> u32 {
    return dot(vec4u(squared <= vec4f(step.threshold_squared)), vec4u(1, 2, 4, 8));
}

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let rows = arrayLength(&probes);
    let number = tiles.x + id.x / rows;
    if id.x / rows >= tiles.y || number < step.first_tile || number >= step.end_tile {
        return;
    }
    let squared = squared_distances(load_point(id.x % rows), load_tile(number));
    let low = four_bits(squared[0]) | (four_bits(squared[1]) << 4);
    let high = four_bits(squared[2]) | (four_bits(squared[3]) << 4);
    words[id.x] = WRITTEN | low | (high << 8);
}
