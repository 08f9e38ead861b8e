//! Parallel loops over rayon, for items that each take microseconds or more.
//!
//! Rayon's machinery is generic, and a copy of it for every loop is slow to compile. These share one, at the cost of an
//! indirect call and an uncontended lock per item.

use std::sync::{Mutex, OnceLock};

use rayon::ThreadPool;
use rayon::prelude::*;

use crate::error::Result;

/// Without the fuse, rayon would run every other item after one has unwound, which is how a listener cancels work.
fn for_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().panic_fuse().for_each(work);
}

/// Makes a value of each item, and keeps their order.
pub fn map<I: Send, T: Send>(items: impl IntoIterator<Item = I>, make: impl Fn(I) -> T + Sync) -> Vec<T> {
    let slots: Vec<_> = items.into_iter().map(|item| Mutex::new((Some(item), None))).collect();
    for_each(slots.len(), &|place| {
        let (item, value) = &mut *slots[place].lock().expect("each slot is locked once");
        *value = item.take().map(&make);
    });
    slots
        .into_iter()
        .map(|slot| slot.into_inner().ok().and_then(|(_, value)| value).expect("every item was taken"))
        .collect()
}

/// The same, but that the first failure skips the items that are left.
pub fn try_map<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    make: impl Fn(I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let failure = OnceLock::new();
    let unless_failed =
        |item| failure.get().is_none().then(|| make(item))?.map_err(|error| drop(failure.set(error))).ok();
    let values = map(items, unless_failed);
    failure.into_inner().map_or_else(|| Ok(values.into_iter().flatten().collect()), Err)
}

/// Runs `work` in a pool, whose threads then serve its loops.
pub fn install<T: Send>(pool: &ThreadPool, work: impl FnOnce() -> T + Send) -> T {
    fn run(pool: &ThreadPool, work: Box<dyn FnOnce() + Send + '_>) {
        pool.install(work);
    }
    let mut outcome = None;
    run(pool, Box::new(|| outcome = Some(work())));
    outcome.expect("the work has run")
}

#[cfg(test)]
#[test]
fn values_keep_their_order_and_a_failure_skips_the_rest() {
    use std::sync::atomic::{AtomicUsize, Ordering};

    assert_eq!(map(0..1000, |item| 2 * item), Vec::from_iter((0..2000).step_by(2)));
    let tried = AtomicUsize::new(0);
    let fails_third = |_| crate::error::require(tried.fetch_add(1, Ordering::Relaxed) < 2, || "no".into());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert!(install(&pool, || try_map(0..1000, fails_third)).is_err() && tried.into_inner() == 3);
}
