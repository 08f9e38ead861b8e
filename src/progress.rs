//! How long work reports to whoever started it. The library itself never prints.

use std::fmt;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// Receives news from long work, on any thread. It may unwind from any call, to end that work.
pub trait Progress: Send + Sync {
    /// A stage of `total` equal steps begins, and the one before it is over.
    fn begin(&self, _stage: &str, _total: usize) {}
    /// `steps` more steps of the current stage are done.
    fn advance(&self, _steps: usize) {}
    /// A choice was made.
    fn note(&self, _text: &str) {}
    /// Something may not be as the user meant.
    fn warn(&self, _text: &str) {}
}

/// Ignores all progress.
pub struct Silent;

impl Progress for Silent {}

/// A [`Progress`] as options hold it. The default ignores everything, warnings too.
#[derive(Clone)]
pub struct Reporter(Arc<dyn Progress>);

impl Reporter {
    /// Sends all news to `progress`.
    pub fn new(progress: Arc<dyn Progress>) -> Self {
        Self(progress)
    }
}

impl Default for Reporter {
    fn default() -> Self {
        Self(Arc::new(Silent))
    }
}

impl Deref for Reporter {
    type Target = dyn Progress;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl fmt::Debug for Reporter {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Reporter").finish_non_exhaustive()
    }
}

// Unwinding is how a `Progress` ends work, so it must be fit for use afterwards.
impl UnwindSafe for Reporter {}
impl RefUnwindSafe for Reporter {}
