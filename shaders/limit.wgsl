// The limit: point distances and nothing else, all in registers. It mirrors src/kernel/cpu/limit.rs.

// Mirrors `LimitStep` in src/kernel/gpu/limit.rs.
struct Step {
    turns: u32,
}

var<immediate> step: Step;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_index) lane: u32) {
    // The points depend on the invocation and on the turn, so that no distance can be computed once for several cells.
    var points: array<vec3f, ROWS>;
    for (var row = 0u; row < ROWS; row++) { // unrolled
        points[row] = vec3f(17.3, 11.9, 0) * f32(row + id.x);
    }
    var sums: array<f32, COLUMNS>;
    var turn = 0u;
    for (; turn < step.turns; turn++) {
        for (var c = 0u; c < COLUMNS; c++) { // unrolled
            let column = vec3f(123.4, 567.8, 0) * f32(turn + c);
            for (var row = 0u; row < ROWS; row++) { // unrolled
                sums[c] += sqrt(squared_distance(points[row], column));
            }
        }
    }

    var total = 0f;
    for (var c = 0u; c < COLUMNS; c++) { // unrolled
        total += sums[c];
    }
    scores[id.x] = bitcast<u32>(total);
    count_work(lane, turn);
}
