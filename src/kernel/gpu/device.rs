//! An open device: its pipelines and buffers, and the capture of its errors, which wgpu would turn into panics.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use bytemuck::{Pod, Zeroable};
use wgpu::{Buffer, BufferUsages as Usage};

use super::adapter::{About, Adapter};
use crate::kernel::Phases;
use crate::metric::Metric;

/// Why the device cannot go on.
pub type Fault = String;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shader {
    Table(Metric),
    Dtsm,
    Matches,
}

/// Mirrors `Step` in `shaders/tiles.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Step {
    pub first_tile: u32,
    pub end_tile: u32,
    pub budget: u32,
    pub threshold_squared: f32,
}

/// How work is cut up. Tests make these tiny.
#[derive(Clone, Copy)]
pub struct Limits {
    /// The most bytes of a chunk of the data, or of a batch's state. Every device binds twice this.
    pub buffer_bytes: usize,
    /// The most rows that an invocation fills in one dispatch. Mesa silently ends its loops after 65,535 turns in all.
    pub budget: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { buffer_bytes: 64 << 20, budget: 16_384 }
    }
}

pub struct Device {
    pub about: About,
    pub limits: Limits,
    /// What opening it and compiling a first shader took.
    pub start_up_seconds: f64,
    device: wgpu::Device,
    queue: wgpu::Queue,
    fault: Arc<OnceLock<Fault>>,
    pipelines: Mutex<HashMap<(Shader, usize), wgpu::ComputePipeline>>,
    /// While this is set, each phase is waited for and timed.
    pub phases: Mutex<Option<Phases>>,
}

impl Device {
    /// `started` is when the search for adapters began.
    pub fn open(Adapter { inner, about }: Adapter, started: Instant) -> Result<Self, Fault> {
        let request = inner.request_device(&wgpu::DeviceDescriptor::default());
        let (device, queue) = pollster::block_on(request).map_err(|error| error.to_string())?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));
        device.set_device_lost_callback(move |_, why| {
            drop(on_loss.set(format!("the device was lost {why}").trim().into()))
        });
        let (pipelines, phases) = Default::default();
        let mut this =
            Self { about, limits: Limits::default(), start_up_seconds: 0.0, device, queue, fault, pipelines, phases };
        this.pipeline(Shader::Table(Metric::Dtw), 2);
        this.start_up_seconds = started.elapsed().as_secs_f64();
        this.check().map(|()| this)
    }

    pub fn check(&self) -> Result<(), Fault> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }

    /// Gives the device up for good.
    pub fn fail(&self, fault: Fault) {
        let _ = self.fault.set(fault);
    }

    #[cfg(test)]
    pub fn destroy(&self) {
        self.device.destroy();
    }

    /// Compiled when it is first needed.
    fn pipeline(&self, shader: Shader, axes: usize) -> wgpu::ComputePipeline {
        const TILES: &str = include_str!("../../../shaders/tiles.wgsl");
        const BATCH: &str = include_str!("../../../shaders/batch.wgsl");
        let compile = || {
            let (parts, metric) = match shader {
                Shader::Table(metric) => ([BATCH, include_str!("../../../shaders/table.wgsl")], Some(metric)),
                Shader::Dtsm => ([BATCH, include_str!("../../../shaders/dtsm.wgsl")], None),
                Shader::Matches => (["", include_str!("../../../shaders/matches.wgsl")], None),
            };
            let source = wgpu::ShaderSource::Wgsl((TILES.to_owned() + &parts.concat()).into());
            // As `table.wgsl` numbers them.
            let metric = metric.map(|metric| match metric {
                Metric::Dtw => ("METRIC", 0.0),
                Metric::Edr => ("METRIC", 1.0),
                Metric::Erp => ("METRIC", 2.0),
            });
            let constants: Vec<_> = metric.into_iter().chain([("AXES", axes as f64)]).collect();
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: None,
                module: &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
                entry_point: None,
                compilation_options: wgpu::PipelineCompilationOptions { constants: &constants, ..Default::default() },
                cache: None,
            })
        };
        self.pipelines.lock().expect("no holder panics").entry((shader, axes)).or_insert_with(compile).clone()
    }

    fn buffer(&self, bytes: usize, usage: Usage) -> Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        })
    }

    /// A storage buffer of zeros.
    pub fn blank(&self, words: usize) -> Buffer {
        self.buffer(4 * words, Usage::STORAGE | Usage::COPY_SRC)
    }

    pub fn upload<T: Pod>(&self, values: &[T]) -> Buffer {
        self.upload_as(values, Usage::STORAGE)
    }

    fn upload_as<T: Pod>(&self, values: &[T], usage: Usage) -> Buffer {
        let buffer = self.buffer(size_of_val(values), usage | Usage::COPY_DST);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(values));
        buffer
    }

    /// Each dispatch is submitted alone, so that a watchdog sees it end. `step` is binding 0 and `buffers` the rest.
    pub fn dispatch(&self, shader: Shader, axes: usize, step: Step, buffers: &[&Buffer], groups: usize) {
        let (pipeline, step) = (self.pipeline(shader, axes), self.upload_as(&[step], Usage::UNIFORM));
        let entry = |(binding, buffer): (u32, &'_ Buffer)| (binding, buffer.clone());
        let buffers: Vec<_> = (0..).zip([&step].into_iter().chain(buffers.iter().copied())).map(entry).collect();
        let entries: Vec<_> = buffers
            .iter()
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding: *binding, resource: buffer.as_entire_binding() })
            .collect();
        let layout = pipeline.get_bind_group_layout(0);
        let bindings = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &layout,
            entries: &entries,
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(groups as u32, 1, 1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
    }

    /// Waits for all that was submitted, and reads a buffer back.
    pub fn download<T: Pod>(&self, buffer: &Buffer) -> Result<Vec<T>, Fault> {
        let staging = self.buffer(buffer.size() as usize, Usage::MAP_READ | Usage::COPY_DST);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(buffer, 0, &staging, 0, buffer.size());
        self.queue.submit([encoder.finish()]);
        self.check()?;
        let (sender, mapped) = std::sync::mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        self.wait()?;
        mapped.recv().map_err(|error| error.to_string())?.map_err(|error| error.to_string())?;
        Ok(bytemuck::pod_collect_to_vec(&staging.get_mapped_range(..).map_err(|error| error.to_string())?))
    }

    pub fn wait(&self) -> Result<(), Fault> {
        self.queue.submit([]);
        self.check()?;
        self.device.poll(wgpu::PollType::wait_indefinitely()).map_err(|error| error.to_string())?;
        self.check()
    }

    /// Runs `work`, and if phases are being timed, adds what it took to one of them.
    pub fn in_phase<T>(&self, phase: fn(&mut Phases) -> &mut f64, work: impl FnOnce() -> T) -> Result<T, Fault> {
        let started = Instant::now();
        let result = work();
        if let Some(phases) = &mut *self.phases.lock().expect("no holder panics") {
            self.wait()?;
            *phase(phases) += started.elapsed().as_secs_f64();
        }
        self.check().map(|()| result)
    }
}
