//! Keeps text in a CSV file from being run as a spreadsheet's formula.

/// Whether a spreadsheet would run this text as a formula, so that it needs a `'` before it. Text that only looks
/// guarded is guarded too, so that [`unguard`] gives every id back as it was.
pub fn needs_guard(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    let plain_number = bare.parse::<f64>().is_ok_and(f64::is_finite);
    bare.starts_with(['=', '+', '-', '@', '\t', '\r']) && !plain_number
}

/// Takes off the `'` that our CSV has before a formula.
pub fn unguard(field: &str) -> &str {
    field.strip_prefix('\'').filter(|text| needs_guard(text)).unwrap_or(field)
}
