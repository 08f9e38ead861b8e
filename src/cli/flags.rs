//! The groups of flags that several commands share.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::kernel::gpu::Shape;
use crate::kernel::{BackendChoice, Demand, Processor, Request, Scoring, Threshold};
use crate::learned::{self, Hyperparameters, ModelName, Models, Size};
use crate::metric::{DEFAULT_THRESHOLD, Metric};
use crate::progress::Progress;
use crate::search::filter::FilterOptions;
use crate::search::graph::{GraphOptions, GraphSearch};
use crate::search::{MethodName, Scorer};

/// More threads than this are a typing mistake, and would take minutes to start.
const MAX_THREADS: u64 = 4096;

#[derive(Args)]
#[command(next_help_heading = "Distance")]
pub struct DistanceFlags {
    /// Under EDR, points this far apart or less match: metres, or the unit of x,y
    #[arg(long, default_value_t = DEFAULT_THRESHOLD, allow_negative_numbers = true)]
    epsilon: f64,
    /// Under ERP, the point to which dropped points are charged, as LON,LAT or X,Y [default: the query's mean]
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true, value_parser = position)]
    gap_point: Option<[f64; 2]>,
}

impl DistanceFlags {
    pub fn scoring(&self, metric: Metric) -> Result<Scoring> {
        Threshold::new("epsilon", self.epsilon)?;
        Ok(Scoring { metric, epsilon: self.epsilon, gap_point: self.gap_point })
    }
}

fn position(text: &str) -> Result<[f64; 2], &'static str> {
    let number = |text: &str| text.trim().parse().ok();
    let both = text.split_once(',').and_then(|(x, y)| Some([number(x)?, number(y)?]));
    both.ok_or("give two numbers with a comma between them, such as -8.61,41.15")
}

#[derive(Args)]
#[command(next_help_heading = "Compute")]
pub struct ComputeFlags {
    /// Where the kernels run: auto, scalar, simd, simd:portable, simd:avx2, simd:avx512 or gpu
    #[arg(long, default_value = "auto")]
    backend: BackendChoice,
    /// The GPU to use, by its number or part of its name in `gtrss devices`
    #[arg(long)]
    adapter: Option<String>,
    /// The GPU's tile and workgroup, as ROWSxCOLUMNSxWORKGROUP; `gtrss bench --gpu-shape all` finds the best
    #[arg(long, value_name = "SHAPE")]
    gpu_shape: Option<Shape>,
    /// How many threads to use [default: one a core]
    #[arg(long, value_parser = threads())]
    threads: Option<u64>,
}

impl ComputeFlags {
    /// Runs `work` on the threads that were asked for.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        on_threads(self.threads, work)
    }

    pub fn processor(&self, demand: Demand, progress: &Arc<dyn Progress>) -> crate::error::Result<Processor> {
        let progress = progress.clone();
        let request = Request { backend: self.backend, adapter: self.adapter.clone(), shape: self.gpu_shape };
        Processor::choose(&request, demand, Arc::new(move |text| progress.warn(text)))
    }
}

/// Each takes a list, which only a sweep may use.
#[derive(Args)]
#[command(next_help_heading = "Graph")]
pub struct GraphFlags {
    /// The links of each trajectory, ξ [default: 1.5 √N, from 16 to 256]
    #[arg(long, value_delimiter = ',')]
    neighbors: Vec<usize>,
    /// The share of those links that go to near trajectories, δ, from 0 to 1 [default: 0.8]
    #[arg(long, value_delimiter = ',', allow_negative_numbers = true)]
    delta: Vec<f64>,
    /// DTSM matches points this far apart or less, α [default: 50]
    #[arg(long, value_delimiter = ',', allow_negative_numbers = true)]
    alpha: Vec<f64>,
    /// How many near trajectories DTSM ranks for each one [default: 8 times the default neighbours, at least ξ]
    #[arg(long, value_delimiter = ',')]
    candidates: Vec<usize>,
    /// The cells a side of the entry layer's grid, M [default: 16]
    #[arg(long, value_delimiter = ',')]
    entry_grid: Vec<usize>,
    /// An entry node's links of each kind: most similar, random and least similar [default: 8]
    #[arg(long, value_delimiter = ',')]
    entry_links: Vec<usize>,
    /// Fixes every random choice [default: 0]
    #[arg(long, value_delimiter = ',')]
    pub seed: Vec<u64>,
}

impl GraphFlags {
    /// Every combination of the values, checked.
    pub fn combinations(&self) -> Result<Vec<GraphOptions>> {
        fn cross<T: Copy>(all: Vec<GraphOptions>, values: &[T], set: fn(&mut GraphOptions, T)) -> Vec<GraphOptions> {
            let with = |mut options, value| {
                set(&mut options, value);
                options
            };
            if values.is_empty() {
                all
            } else {
                all.iter().flat_map(|&one| values.iter().map(move |&v| with(one, v))).collect()
            }
        }
        let all = cross(vec![GraphOptions::default()], &self.neighbors, |all, value| all.neighbors = Some(value));
        let all = cross(all, &self.delta, |all, value| all.similar_share = Some(value));
        let all = cross(all, &self.alpha, |all, value| all.alpha = Some(value));
        let all = cross(all, &self.candidates, |all, value| all.candidates = Some(value));
        let all = cross(all, &self.entry_grid, |all, value| all.entry_grid = Some(value));
        let all = cross(all, &self.entry_links, |all, value| all.entry_links = Some(value));
        let all = cross(all, &self.seed, |all, value| all.seed = Some(value));
        all.iter().try_for_each(|options| options.resolve(1).map(drop))?;
        Ok(all)
    }

    pub fn single(&self) -> Result<GraphOptions> {
        match self.combinations()?[..] {
            [options] => Ok(options),
            _ => anyhow::bail!("a graph flag has several values; give one each, or compare them with `gtrss sweep`"),
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Filters")]
pub struct FilterFlags {
    /// The side of a filter's cells: metres, or the unit of x,y [default: 50 for grid, 100 for osf]
    #[arg(long, allow_negative_numbers = true)]
    cell: Option<f64>,
    /// OSF keeps what passes this near, η [default: the data's median step, from 25 to 80; under EDR, epsilon]
    #[arg(long, allow_negative_numbers = true)]
    radius: Option<f64>,
}

impl FilterFlags {
    pub fn options(&self) -> Result<FilterOptions> {
        let options = FilterOptions { cell: self.cell, radius: self.radius };
        options.check()?;
        Ok(options)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Learning")]
pub struct LearningFlags {
    /// Train the networks at their published sizes, on every point and all of Grid's candidates: hours a model
    #[arg(long)]
    published: bool,
    /// The most steps to train a model for [default: 10,000, and in a quick report 300]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    steps: Option<u32>,
}

impl LearningFlags {
    pub fn are_given(&self) -> bool {
        self.published || self.steps.is_some()
    }

    pub fn hyperparameters(&self, usual_steps: usize, seed: u64) -> Hyperparameters {
        let size = if self.published { Size::PUBLISHED } else { Size::NARROW };
        Hyperparameters { size, steps: self.steps.map_or(usual_steps, |steps| steps as usize), seed }
    }
}

/// Opens the files of `--model`, which only learned methods and scorers take.
pub fn models(paths: &[PathBuf], methods: &[MethodName], scorers: &[Scorer]) -> Result<Models> {
    let by_method = methods.iter().any(|&method| ModelName::of_method(method).is_some());
    if by_method || scorers.iter().any(|&scorer| ModelName::of_scorer(scorer).is_some()) {
        learned::require_feature()?;
    } else {
        ensure!(paths.is_empty(), "--model is for a learned --method or --scorer; name one, or leave it out");
    }
    Ok(Models::open(paths)?)
}

pub fn on_threads<T: Send>(threads: Option<u64>, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0) as usize).build();
    pool.context("cannot start the threads; give fewer with --threads")?.install(work)
}

pub fn threads() -> clap::builder::RangedU64ValueParser {
    (1..=MAX_THREADS).into()
}

pub fn beam(text: &str) -> Result<usize> {
    let beam = text.parse()?;
    GraphSearch::check_beam(beam)?;
    Ok(beam)
}

pub fn picture(text: &str) -> Result<PathBuf, &'static str> {
    let is_picture = [".svg", ".png"].iter().any(|ending| text.to_lowercase().ends_with(ending));
    is_picture.then(|| text.into()).ok_or("give a name that ends in .svg or .png")
}
