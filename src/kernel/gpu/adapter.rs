//! The adapters that this machine has, and the choice among them.

use wgpu::DeviceType;

use crate::error::{Error, Result};
use crate::sort;

pub struct Adapter {
    pub(super) inner: wgpu::Adapter,
    pub about: About,
    /// When the search that found it began.
    pub(super) sought_since: std::time::Instant,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct About {
    pub name: String,
    pub kind: Kind,
    pub api: String,
    pub driver: String,
}

/// The kinds of adapter, with the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Discrete,
    Integrated,
    Other,
    /// A CPU that runs the shaders.
    Software,
}

impl About {
    /// How measurements are labelled. A version in brackets is left out, so that labels outlive driver updates.
    pub fn label(&self) -> String {
        let software = self.kind == Kind::Software;
        let name = if software { self.name.split(" (").next().unwrap_or_default() } else { &self.name };
        format!("gpu:{name}{}", if software { " (software)" } else { "" })
    }
}

/// The adapters, with the best first. The list is empty where there is no driver.
pub fn adapters() -> Vec<Adapter> {
    let sought_since = std::time::Instant::now();
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(wgpu::Backends::PRIMARY));
    let describe = |inner: wgpu::Adapter| {
        let info = inner.get_info();
        let kind = match info.device_type {
            DeviceType::DiscreteGpu => Kind::Discrete,
            DeviceType::IntegratedGpu => Kind::Integrated,
            DeviceType::VirtualGpu | DeviceType::Other => Kind::Other,
            DeviceType::Cpu => Kind::Software,
        };
        let driver = format!("{} {}", info.driver, info.driver_info).trim().into();
        Adapter { inner, sought_since, about: About { name: info.name, kind, api: info.backend.to_string(), driver } }
    };
    let mut all: Vec<_> = found.into_iter().map(describe).collect();
    sort::by_key(&mut all, |adapter| adapter.about.kind);
    all
}

/// The adapter with this number, or with this text in its name. Without either, the best.
pub fn choose(mut all: Vec<Adapter>, wanted: Option<&str>) -> Result<Option<Adapter>> {
    let Some(wanted) = wanted.filter(|_| !all.is_empty()) else { return Ok(all.into_iter().next()) };
    let by_name = || all.iter().position(|adapter| adapter.about.name.to_lowercase().contains(&wanted.to_lowercase()));
    match wanted
        .parse()
        .ok()
        .filter(|&number: &usize| number < all.len())
        .or_else(|| by_name().filter(|_| wanted.len() > 1))
    {
        Some(index) => Ok(Some(all.swap_remove(index))),
        None => {
            Err(Error::Usage(format!("there is no adapter {wanted:?}; give a number or a name from `gtrss devices`")))
        }
    }
}
