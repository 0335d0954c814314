//! Picks a few of many.

/// At most `limit` of the items, evenly spread from the first to the last.
pub(super) fn spread<T>(items: Vec<T>, limit: usize) -> Vec<T> {
    let last = items.len().saturating_sub(1);
    let is_picked = |index: &usize| (0..limit).any(|pick| pick * last / (limit - 1) == *index);
    items
        .into_iter()
        .enumerate()
        .filter(|(index, _)| is_picked(index))
        .map(|(_, item)| item)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spread_keeps_both_ends() {
        assert_eq!(spread((0..10).collect(), 4), [0, 3, 6, 9]);
        assert_eq!(spread(vec![1, 2, 3], 8), [1, 2, 3]);
    }
}
