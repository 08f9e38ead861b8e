//! One pass over all the input, which hands its pieces to a sink in order.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::batch::Batch;
use super::check::survey::Request;
use super::files::{self, Source};
use super::{Input, ReadError, ReadOptions, forms, table};
use crate::error::Result;
use crate::parallel::Pipeline;
use crate::search::Lineage;

/// A thread reads whole files of up to this many bytes, a few at a time. A larger file is parsed by all the threads.
const SMALL_FILE: usize = 1 << 20;
const FILES_PER_TASK: usize = 8;

/// How the checks have changed the reading that the names give.
#[derive(Clone, Default)]
pub struct Revision {
    /// The columns that are no id in any file, and those that are empty throughout one file.
    pub refused_ids: Vec<String>,
    pub empty_ids: HashSet<(PathBuf, String)>,
    pub is_file_the_id: bool,
    /// The columns that are joined to the id, in the tables that have them.
    pub added_ids: Vec<String>,
    pub sequence: Option<String>,
    pub is_month_first: bool,
    pub is_hhmmss: bool,
    pub are_xy_degrees: bool,
}

pub enum Piece {
    Batch(Box<Batch>),
    /// The batches of this file were a stored index. It has the greatest distance of a point from its origin.
    Index(Lineage, f64),
    /// They were in memory. A table has its column of ids, and its number of rows.
    InMemory(Option<usize>, usize),
    End(Source, Result<(), ReadError>),
}

pub type Sink<'a> = &'a mut dyn FnMut(Piece) -> Result<()>;

/// All that the parser of one file needs to know.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub options: &'a ReadOptions,
    pub pipeline: &'a Pipeline,
    pub revision: &'a Revision,
    /// With this, tables give only some trajectories' rows, each with the values of other columns.
    pub survey: Option<&'a Request>,
    pub source: &'a Source,
    /// Whether U+FFFD stands for bytes that could not be decoded.
    pub may_be_garbled: bool,
}

impl From<Box<Batch>> for Piece {
    fn from(batch: Box<Batch>) -> Self {
        Self::Batch(batch)
    }
}

pub struct Reader<'a> {
    pub options: &'a ReadOptions,
    pub pipeline: Pipeline,
    /// Each input with its files, or with the source that stands for it if it is in memory.
    inputs: Vec<(Input, Vec<Source>)>,
}

impl<'a> Reader<'a> {
    pub fn new(input: Input, options: &'a ReadOptions) -> Result<Self> {
        let mut reader = Self { options, pipeline: Pipeline::new(options.threads), inputs: Vec::new() };
        reader.list(input).map(|()| reader)
    }

    pub fn of_file(source: Source, options: &'a ReadOptions) -> Self {
        Self {
            options,
            pipeline: Pipeline::new(options.threads),
            inputs: vec![(Input::Paths(Vec::new()), vec![source])],
        }
    }

    fn list(&mut self, input: Input) -> Result<()> {
        let earlier: usize = self.inputs.iter().map(|(_, sources)| sources.len()).sum();
        let in_memory = |what: &str| vec![Source { name: earlier.to_string(), ..Source::new(Path::new(what)) }];
        let sources = match input {
            Input::Paths(ref paths) => files::list(paths, &self.options.outputs)?,
            Input::Tables(_) => in_memory("DataFrame"),
            Input::Arrays(_) => in_memory("arrays"),
            Input::Several(inputs) => return inputs.into_iter().try_for_each(|input| self.list(input)),
        };
        self.inputs.push((input, sources));
        Ok(())
    }

    pub fn pass(&self, revision: &Revision, survey: Option<&Request>, sink: Sink) -> Result<()> {
        let Self { options, pipeline, .. } = self;
        for (input, sources) in &self.inputs {
            let context = Context { options, pipeline, revision, survey, source: &sources[0], may_be_garbled: false };
            match input {
                Input::Tables(tables) => context.file(sink, |sink| table::typed::read(tables(), context, sink)),
                Input::Arrays(arrays) => context.file(sink, |sink| forms::whole::read_arrays(arrays, context, sink)),
                _ => read_files(sources, context, sink),
            }?;
        }
        Ok(())
    }
}

impl Context<'_> {
    /// The option that names this input's columns, as a message spells it.
    pub fn flag(self) -> &'static str {
        self.options.columns_option()
    }

    /// Runs `read`, and then tells the sink how the file ended.
    pub fn file(self, sink: Sink, read: impl FnOnce(Sink) -> Result<(), ReadError>) -> Result<()> {
        let outcome = read(sink);
        sink(Piece::End(self.source.clone(), outcome))
    }
}

fn read_files(sources: &[Source], context: Context, sink: Sink) -> Result<()> {
    context.options.progress.begin("reading", sources.iter().filter_map(|source| source.size).sum());
    let read = |source, sink: Sink| forms::read(Context { source, ..context }, sink);
    let is_small = |source: &Source| source.size.is_some_and(|size| size <= SMALL_FILE);
    for group in sources.chunk_by(|a, b| is_small(a) && is_small(b)) {
        if group.len() <= FILES_PER_TASK {
            group.iter().try_for_each(|source| read(source, sink))?;
            continue;
        }
        let parse = |first: usize| {
            let mut pieces = Vec::new();
            let mut keep = |piece| {
                pieces.push(piece);
                Ok(())
            };
            let outcome = group[first..].iter().take(FILES_PER_TASK).try_for_each(|source| read(source, &mut keep));
            (pieces, outcome)
        };
        let take = |(pieces, outcome): (Vec<_>, _)| pieces.into_iter().try_for_each(&mut *sink).and(outcome);
        context.pipeline.run((0..group.len()).step_by(FILES_PER_TASK), parse, take)?;
    }
    Ok(())
}
