//! An open device: its pipelines, its queue, and the capture of its errors, which wgpu would turn into panics.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use wgpu::{BindGroup, BindGroupLayout, Buffer, BufferUsages, ComputePipeline};

use super::adapter::{About, Adapter};
use super::limits::Limits;
use super::shader::Variant;
use crate::kernel::Phases;

/// Why the device cannot go on.
pub type Fault = String;

/// Whether the shaders only read each buffer of the two groups in `shaders/bindings.wgsl`.
const READ_ONLY: [&[bool]; 2] = [&[true, true, true, false, false, false, false], &[true, true, true]];
/// The most bytes of any shader's `Step`.
const STEP_BYTES: u32 = 48;

/// The groups of `shaders/bindings.wgsl`.
#[derive(Clone, Copy)]
pub enum Bindings {
    Batch = 0,
    Data = 1,
}

/// A place in the queue, after everything that had been submitted when it was taken.
#[derive(Clone, Copy)]
pub struct Fence(u64);

pub struct Device {
    pub about: About,
    pub limits: Limits,
    /// What finding it and opening it took.
    #[cfg(feature = "cli")]
    pub start_up_seconds: f64,
    pub(super) inner: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    fault: Arc<OnceLock<Fault>>,
    layouts: [BindGroupLayout; 2],
    pipelines: Mutex<HashMap<Variant, ComputePipeline>>,
    /// While this is set, each phase is waited for and timed.
    phases: Mutex<Option<Phases>>,
}

impl Device {
    pub fn open(adapter: Adapter) -> Result<Self, Fault> {
        let request = adapter.inner.request_device(&wgpu::DeviceDescriptor {
            required_features: wgpu::Features::IMMEDIATES,
            required_limits: adapter.inner.limits(),
            ..Default::default()
        });
        let (inner, queue) = pollster::block_on(request).map_err(|error| error.to_string())?;
        let fault = Arc::new(OnceLock::new());
        let on_error = fault.clone();
        inner.on_uncaptured_error(Arc::new(move |error: wgpu::Error| drop(on_error.set(error.to_string()))));
        let on_loss = fault.clone();
        inner.set_device_lost_callback(move |_, _| drop(on_loss.set("the device was lost".into())));

        let device = Self {
            limits: Limits::of(adapter.about.kind, &adapter.inner.limits()),
            about: adapter.about,
            layouts: READ_ONLY.map(|read_only| storage_layout(&inner, read_only)),
            inner,
            queue,
            fault,
            pipelines: Mutex::default(),
            phases: Mutex::default(),
            #[cfg(feature = "cli")]
            start_up_seconds: adapter.sought_since.elapsed().as_secs_f64(),
        };
        device.check().map(|()| device)
    }

    pub fn check(&self) -> Result<(), Fault> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }

    /// Gives the device up for good.
    pub fn fail(&self, fault: Fault) {
        let _ = self.fault.set(fault);
    }

    /// It is compiled when it is first needed.
    pub fn pipeline(&self, variant: Variant) -> ComputePipeline {
        let compile = || {
            let source = wgpu::ShaderSource::Wgsl(variant.source().into());
            let layout = self.inner.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label: None,
                bind_group_layouts: &self.layouts.each_ref().map(Some),
                immediate_size: STEP_BYTES,
            });
            self.inner.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: Some(&layout),
                module: &self.inner.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
                entry_point: None,
                compilation_options: Default::default(),
                cache: None,
            })
        };
        self.pipelines.lock().expect("no holder panics").entry(variant).or_insert_with(compile).clone()
    }

    pub fn buffer(&self, bytes: usize, usage: BufferUsages) -> Buffer {
        let size = bytes as u64;
        self.inner.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
    }

    pub fn storage(&self, bytes: usize) -> Buffer {
        self.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
    }

    pub fn bind(&self, group: Bindings, buffers: &[Buffer]) -> BindGroup {
        let entries: Vec<_> = (0..)
            .zip(buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let layout = &self.layouts[group as usize];
        self.inner.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    /// Submits the pending writes too.
    pub fn fence(&self) -> Result<Fence, Fault> {
        let index = self.queue.as_core().and_then(|queue| queue.submit(&[]));
        self.check()?;
        index.map(Fence).ok_or_else(|| "the queue refused a submission".into())
    }

    /// This goes through wgpu's core, since `wgpu::Device::poll` panics if the device is lost during the wait.
    pub fn wait(&self, Fence(index): Fence) -> Result<(), Fault> {
        let core = self.inner.as_core().ok_or("the device is not a native one")?;
        let waited = core.poll(wgpu::wgt::PollType::Wait { submission_index: Some(index), timeout: None });
        self.check()?;
        waited.map(drop).map_err(|error| error.to_string())
    }

    /// Runs `work`, and says how long the host waited for each phase meanwhile.
    #[cfg(feature = "cli")]
    pub fn profile(&self, work: &mut dyn FnMut()) -> Phases {
        *self.phases.lock().expect("no holder panics") = Some(Phases::default());
        work();
        self.phases.lock().expect("no holder panics").take().unwrap_or_default()
    }

    pub fn is_profiled(&self) -> bool {
        self.phases.lock().expect("no holder panics").is_some()
    }

    /// Changes the profile, if one is being taken.
    pub fn record(&self, change: impl FnOnce(&mut Phases)) {
        self.phases.lock().expect("no holder panics").as_mut().map(change);
    }

    /// If a profile is being taken, waits for all that was submitted, and adds the wait to a phase.
    pub fn end_phase(&self, phase: fn(&mut Phases) -> &mut f64) -> Result<(), Fault> {
        if self.is_profiled() {
            let started = Instant::now();
            self.wait(self.fence()?)?;
            self.record(|phases| *phase(phases) += started.elapsed().as_secs_f64());
        }
        Ok(())
    }
}

fn storage_layout(device: &wgpu::Device, read_only: &[bool]) -> BindGroupLayout {
    let entry = |(binding, &read_only): (u32, &bool)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Storage { read_only },
            has_dynamic_offset: false,
            min_binding_size: None,
        },
        count: None,
    };
    let entries: Vec<_> = (0..).zip(read_only).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}
