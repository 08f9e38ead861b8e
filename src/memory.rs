//! Large arrays, and finding out in time that there is no room for them.

use crate::error::{Error, Result};

/// Makes room for so many more values, or fails where a `Vec` would abort.
pub fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    values.try_reserve(more).map_err(|_| Error::OutOfMemory)
}

/// Fails unless so many bytes can be had. It goes before a step whose own allocations cannot fail gracefully.
pub fn require(bytes: usize) -> Result<()> {
    reserve(std::hint::black_box(&mut Vec::<u8>::new()), bytes)
}

/// `count` zeros, for an array that is written once and then read at random.
pub fn zeroed<T: bytemuck::Pod>(count: usize) -> Vec<T> {
    let values = bytemuck::zeroed_vec(count);
    prefer_huge_pages(&values);
    values
}

/// On Linux, asks that `values` lie in huge pages, which are quicker both to fill and to jump about in.
pub fn prefer_huge_pages<T>(_values: &[T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = _values.as_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let length = size_of_val(_values).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the range is whole pages inside this allocation. The advice changes no contents, and may fail.
            unsafe { libc::madvise(start.add(skipped).cast_mut().cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
}
