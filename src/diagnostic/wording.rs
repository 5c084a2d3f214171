//! Pieces of sentences that many messages share.

/// The candidate that `name` most likely misspells, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = name.to_lowercase();
    let allowed = (lower.chars().count() + 1) / 3;
    let distance = |candidate: &str| {
        let other = candidate.to_lowercase();
        let edits = strsim::damerau_levenshtein(&lower, &other);
        // `age` for `age_yr` is many edits away, yet plainly what was meant.
        let shortened = lower.chars().count() >= 3 && other.starts_with(&lower);
        (edits <= allowed || shortened).then_some(edits)
    };
    candidates
        .into_iter()
        .filter_map(|candidate| Some((distance(candidate)?, candidate)))
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, candidate)| candidate)
}

/// The opening of a help that offers `near`, or else nothing.
pub fn suggestion(near: Option<&str>) -> String {
    near.map_or(String::new(), |near| format!("did you mean `{near}`? "))
}

/// "a", "a and b", "a, b and c".
pub fn listed<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    let items: Vec<String> = items.into_iter().map(|s| s.as_ref().to_owned()).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// As [`listed`], but a long list ends as in "and 15 more".
pub fn first_few(mut items: Vec<String>) -> String {
    const MOST_LISTED: usize = 5;
    if items.len() > MOST_LISTED + 1 {
        let rest = items.split_off(MOST_LISTED).len();
        items.push(format!("{rest} more"));
    }
    listed(items)
}

/// "1 row", "3 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number to six significant digits, as people write it.
pub fn number(x: f64) -> String {
    significant(x, 6)
}

/// A number to `digits` significant digits, with no trailing zeros and every whole digit kept.
pub fn significant(x: f64, digits: usize) -> String {
    if x == 0.0 {
        return "0".to_owned();
    }
    if !x.is_finite() {
        return x.to_string();
    }
    let scientific = format!("{x:.*e}", digits.saturating_sub(1));
    let rounded: f64 = scientific.parse().unwrap_or(x);
    match rounded.abs() {
        size if !(1e-4..1e15).contains(&size) => format!("{rounded:e}"),
        size if size >= 10f64.powi(digits as i32) => format!("{x:.0}"),
        _ => rounded.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearest_offers_only_close_names() {
        assert_eq!(nearest("Kk", ["L", "K"]), Some("K"));
        assert_eq!(nearest("k", ["L", "K"]), Some("K"));
        assert_eq!(nearest("age", ["sl_mm", "age_yr"]), Some("age_yr"));
        assert_eq!(nearest("x", ["L", "K"]), None);
    }

    #[test]
    fn numbers_read_as_people_write_them() {
        let shown = [0.1 + 0.2, -99999.0, 1234567.8, 1.23456789e-7, -0.0].map(number);
        assert_eq!(shown, ["0.3", "-99999", "1234568", "1.23457e-7", "0"]);
    }
}
