//! How long work reports to whoever started it. The library itself never prints.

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
