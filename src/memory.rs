//! Large arrays that are written once, front to back, and then read at random.

/// `count` zeros. On Linux they are asked to lie in huge pages, which are quicker both to fill and to jump about in.
pub fn zeroed<T: bytemuck::Pod>(count: usize) -> Vec<T> {
    let values = bytemuck::zeroed_vec(count);
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let bytes: &[u8] = bytemuck::cast_slice(&values);
        if let Some(aligned) =
            bytes.get(bytes.as_ptr().align_offset(HUGE_PAGE)..).filter(|rest| rest.len() >= HUGE_PAGE)
        {
            // SAFETY: the range is whole pages inside this allocation. The advice changes no contents, and may fail.
            unsafe {
                libc::madvise(
                    aligned.as_ptr().cast_mut().cast(),
                    aligned.len() / HUGE_PAGE * HUGE_PAGE,
                    libc::MADV_HUGEPAGE,
                )
            };
        }
    }
    values
}
