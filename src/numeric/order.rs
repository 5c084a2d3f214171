//! Sorting by a number, and the extremes of a list.
//!
//! The standard sort is compiled afresh for every type and comparison, and the solvers would need
//! dozens of copies. Here one copy sorts the keys, and the items follow.

/// Sorts `items` by ascending `key`, keeping the order of equals.
pub fn sort_on<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    if items.is_sorted_by_key(&key) {
        return;
    }
    let mut sources = ascending(items.iter().map(key).zip(0..).collect());
    for start in 0..items.len() {
        let mut place = start;
        while sources[place].1 != start {
            let source = std::mem::replace(&mut sources[place].1, place);
            items.swap(place, source);
            place = source;
        }
        sources[place].1 = place;
    }
}

fn ascending(mut keys: Vec<(f64, usize)>) -> Vec<(f64, usize)> {
    keys.sort_by(|a, b| a.0.total_cmp(&b.0));
    keys
}

/// The least and the greatest of `values` that are not NaN; ∞ and −∞ if there are none.
pub fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let widen = |[least, most]: [f64; 2], x: f64| [least.min(x), most.max(x)];
    values
        .into_iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// The position of the first of the highest.
pub fn highest(values: &[f64]) -> usize {
    (0..values.len()).fold(0, |best, next| {
        if values[next] > values[best] {
            next
        } else {
            best
        }
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn equal_keys_keep_their_order() {
        let mut items = [
            (3.0, 'a'),
            (1.0, 'b'),
            (3.0, 'c'),
            (-2.0, 'd'),
            (1.0, 'e'),
            (9.0, 'f'),
        ];
        super::sort_on(&mut items, |item| item.0);
        assert_eq!(items.map(|item| item.1), ['d', 'b', 'e', 'a', 'c', 'f']);
    }
}
