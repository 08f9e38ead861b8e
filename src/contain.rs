//! Calls into crates that panic on some damaged files.

use std::cell::Cell;

thread_local!(static IS_EXPECTED: Cell<bool> = const { Cell::new(false) });

/// Runs `work`, and gives `None` if it panics.
#[cfg(feature = "parquet")]
pub fn contained<T>(work: impl FnOnce() -> T) -> Option<T> {
    IS_EXPECTED.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    IS_EXPECTED.set(false);
    outcome.ok()
}

/// Whether a panic on this thread would become an error. A program's own panic hook may then keep quiet.
pub fn is_panic_expected() -> bool {
    IS_EXPECTED.get()
}
