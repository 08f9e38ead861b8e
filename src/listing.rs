//! Counts and shortens lists for one-line messages.

/// For example "1 workload", "3 workloads" or "2 passes".
pub fn counted(count: usize, noun: &str) -> String {
    let plural = if noun.ends_with('s') { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { plural })
}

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

#[test]
fn only_one_item_is_singular() {
    assert_eq!([0, 1, 2].map(|count| counted(count, "run")), ["0 runs", "1 run", "2 runs"]);
    assert_eq!([1, 2].map(|count| counted(count, "near miss")), ["1 near miss", "2 near misses"]);
}
