//! Shortens a list for a one-line message.

/// Joins the first `shown` items, and counts the rest.
pub fn first_few<'a>(items: impl IntoIterator<Item = &'a String>, shown: usize, separator: &str) -> String {
    let mut items = items.into_iter();
    let mut parts = Vec::from_iter(items.by_ref().take(shown).cloned());
    let rest = items.count();
    parts.extend((rest > 0).then(|| format!("and {rest} more")));
    parts.join(separator)
}

#[test]
fn only_a_list_that_is_too_long_is_cut() {
    let items = ["a", "b", "c"].map(String::from);
    assert_eq!(first_few(&items, 3, "; "), "a; b; c");
    assert_eq!(first_few(&items, 1, ", "), "a, and 2 more");
}
