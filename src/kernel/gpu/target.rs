//! A device with the shape that it is to use, ready for any number of data sets.

use std::sync::{Arc, Mutex, MutexGuard, Once};

use super::adapter::Kind;
use super::device::{Device, Fault};
use super::shape::Shape;
use super::workspace::Workspace;
use crate::error::{Result, require};
use crate::kernel::Warn;

/// Its clones share the device, the buffers and the one warning.
#[derive(Clone)]
pub struct Target {
    pub device: Arc<Device>,
    workspace: Arc<Mutex<Workspace>>,
    /// `None` is the default for the kind of device.
    shape: Option<Shape>,
    warn: Warn,
    warned: Arc<Once>,
}

impl Target {
    pub fn new(device: Device, warn: Warn) -> Self {
        let workspace = Arc::new(Mutex::new(Workspace::new(&device)));
        Self { device: Arc::new(device), workspace, shape: None, warn, warned: Arc::new(Once::new()) }
    }

    pub fn with_shape(&self, shape: Shape) -> Result<Self> {
        let most = self.device.limits.workgroup;
        require(shape.workgroup <= most, || {
            format!("the shape's workgroup has {} invocations; this adapter takes at most {most}", shape.workgroup)
        })?;
        Ok(Self { shape: Some(shape), ..self.clone() })
    }

    pub fn shape(&self) -> Shape {
        self.shape.unwrap_or(match self.device.about.kind {
            Kind::Discrete | Kind::Integrated | Kind::Other => Shape::FOR_CARDS,
            Kind::Software => Shape::FOR_SOFTWARE,
        })
    }

    /// How measurements are labelled. A shape that was asked for is part of it.
    pub fn label(&self) -> String {
        let adapter = self.device.about.label();
        self.shape.map_or_else(|| adapter.clone(), |shape| format!("{adapter} {shape}"))
    }

    /// Calls from several threads take turns.
    pub(super) fn workspace(&self) -> MutexGuard<'_, Workspace> {
        self.workspace.lock().expect("no holder panics")
    }

    /// Gives the device up for good, and warns the first time.
    pub(super) fn give_up(&self, fault: Fault, fallback: &str) {
        let why = fault.split_whitespace().collect::<Vec<_>>().join(" ");
        self.device.fail(fault);
        self.warned.call_once(|| (self.warn)(&format!("the GPU failed ({why}); falling back to {fallback}")));
    }
}
