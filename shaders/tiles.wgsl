// The resident data, as src/kernel/gpu/resident.rs lays it out. Every kernel starts with this file.
//
// A track is a run of tiles. A tile has 16 points: their x, then their y, then their z if there are three axes.
// It is a whole number of cache lines, so an invocation uses every byte that its reads fetch.

override AXES: u32;

// Mirrors `Step` in src/kernel/gpu/device.rs.
struct Step {
    // The tiles that `chunk` holds.
    first_tile: u32,
    end_tile: u32,
    // The most rows that one invocation may fill in this dispatch.
    budget: u32,
    threshold_squared: f32,
}

@group(0) @binding(0) var<uniform> step: Step;
@group(0) @binding(1) var<storage, read> chunk: array<mat4x4f>;
// The points of the queries or routes, each with ERP's cost of dropping it.
@group(0) @binding(2) var<storage, read> probes: array<vec4f>;

// Column 4q + c of the tile is `x[q][c]`.
struct Tile {
    x: mat4x4f,
    y: mat4x4f,
    z: mat4x4f,
}

fn load_tile(number: u32) -> Tile {
    let at = (number - step.first_tile) * AXES;
    var tile = Tile(chunk[at], chunk[at + 1], mat4x4f());
    if AXES == 3 {
        tile.z = chunk[at + 2];
    }
    return tile;
}

fn load_point(row: u32) -> vec3f {
    if AXES == 3 {
        return probes[row].xyz;
    }
    return vec3f(probes[row].xy, 0);
}

fn squared_to_four(point: vec3f, x: vec4f, y: vec4f, z: vec4f) -> vec4f {
    let flat = (point.x - x) * (point.x - x) + (point.y - y) * (point.y - y);
    if AXES == 3 {
        return flat + (point.z - z) * (point.z - z);
    }
    return flat;
}

// From a point to each column of the tile.
fn squared_distances(point: vec3f, tile: Tile) -> mat4x4f {
    return mat4x4f(
        squared_to_four(point, tile.x[0], tile.y[0], tile.z[0]),
        squared_to_four(point, tile.x[1], tile.y[1], tile.z[1]),
        squared_to_four(point, tile.x[2], tile.y[2], tile.z[2]),
        squared_to_four(point, tile.x[3], tile.y[3], tile.z[3]),
    );
}
