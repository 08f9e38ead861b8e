//! The device's limit: point distances and nothing else. `shaders/limit.wgsl` is the other half.

use bytemuck::{Pod, Zeroable};

use super::adapter::Kind;
use super::device::Fault;
use super::resident::Resident;
use super::shader::{Shader, Variant};
use super::shape::Shape;
use super::workspace::{Binding, Dispatch, Readback};

/// The limit is the same whatever shape the tables have.
const SHAPE: Shape = Shape { rows: 8, columns: 16, workgroup: 64 };
const TURNS: usize = 256;

/// Mirrors `Step` in `shaders/limit.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LimitStep {
    turns: u32,
}

/// Returns how many distances it computed: enough for some milliseconds, beside which a submission costs little.
pub fn run(resident: &Resident) -> Result<u64, Fault> {
    let device = resident.device();
    let (groups, dispatches) = match device.about.kind {
        Kind::Discrete => (1 << 14, 4),
        Kind::Integrated | Kind::Other => (1 << 10, 4),
        Kind::Software => (1 << 6, 1),
    };
    let invocations = groups * SHAPE.workgroup;
    let cells = invocations * TURNS * SHAPE.rows * SHAPE.columns;
    let variant = Variant { shader: Shader::Limit, axes: 2, shape: SHAPE };
    let step = LimitStep { turns: TURNS as u32 };

    let mut workspace = resident.target.workspace();
    let data = resident.chunks(2)?.first().ok_or("the limit needs some data to bind")?;
    let mut recording = workspace.begin(device);
    recording.reserve(Binding::Scores, invocations * size_of::<u32>());
    for _ in 0..dispatches {
        recording.dispatch(Dispatch { variant, data, step: bytemuck::bytes_of(&step), groups, cells })?;
    }
    let pending = recording.submit(Readback::Scores(0), (dispatches * invocations * TURNS) as u32)?;
    workspace.finish::<u32>(device, pending)?;
    Ok((dispatches * cells) as u64)
}
