//! The numbers in termination ids.

use std::collections::BTreeMap;

/// An id cut at its last number: `ds/1/`, `07` and what follows. A range has numbers of at most nine digits.
pub(super) fn split(id: &str) -> Option<(&str, &str, &str)> {
    let end = id.rfind(|c: char| c.is_ascii_digit())? + 1;
    let start = id[..end].trim_end_matches(|c: char| c.is_ascii_digit()).len().max(end.saturating_sub(9));
    Some((&id[..start], &id[start..end], &id[end..]))
}

/// What the ids of one span or board share.
pub(super) fn stem(id: &str) -> String {
    split(id).map_or(id, |(before, ..)| before).to_ascii_lowercase()
}

/// Sorts `aln/9` before `aln/10`.
pub(super) fn order(mut id: &str) -> Vec<(String, usize, String)> {
    let mut parts = Vec::new();
    while let Some((before, number, after)) = split(id) {
        parts.push((String::new(), number.len(), format!("{number}{}", after.to_ascii_lowercase())));
        id = before;
    }
    parts.push((id.to_ascii_lowercase(), 0, String::new()));
    parts.reverse();
    parts
}

/// The ids whose last number is up to `reach` away, and those in which one other number is up to two away.
pub(super) fn neighbours(id: &str, mut reach: i64) -> Vec<String> {
    let (mut found, mut head) = (Vec::new(), id);
    while let Some((before, digits, _)) = split(head) {
        let (after, number) = (&id[before.len() + digits.len()..], digits.parse::<i64>().unwrap_or(0));
        for other in (number - reach..=number + reach).filter(|it| *it >= 0 && *it != number) {
            found.push(format!("{before}{other:0width$}{after}", width = digits.len()));
            found.extend((!digits.starts_with('0')).then(|| format!("{before}{other}{after}")));
        }
        (head, reach) = (before, 2);
    }
    found
}

/// Patterns that name exactly these ids.
pub(super) fn fold<'a>(ids: impl Iterator<Item = &'a str>) -> Vec<String> {
    // Each round moves one number from the head of a pattern to its tail.
    let mut rest: Vec<(&str, String)> = ids.map(|id| (id, String::new())).collect();
    let mut patterns = Vec::new();
    while !rest.is_empty() {
        let mut alike: BTreeMap<(&str, String), Vec<&str>> = BTreeMap::new();
        for (head, tail) in rest {
            match split(head) {
                Some((before, number, after)) => {
                    alike.entry((before, after.to_owned() + &tail)).or_default().push(number)
                }
                None => patterns.push(head.to_owned() + &tail),
            }
        }
        rest = alike.into_iter().map(|((head, tail), numbers)| (head, braces(numbers) + &tail)).collect();
    }
    patterns.sort_by_cached_key(|pattern| order(pattern));
    patterns
}

fn braces(mut numbers: Vec<&str>) -> String {
    numbers.sort_by_key(|it| (it.len(), *it));
    let mut runs: Vec<(&str, &str)> = Vec::new();
    for number in &numbers {
        match runs.last_mut() {
            Some((first, last))
                if last.parse::<u32>().is_ok_and(|it| format!("{:01$}", it + 1, first.len()) == *number) =>
            {
                *last = number;
            }
            _ => runs.push((number, number)),
        }
    }
    let runs = runs
        .iter()
        .map(|(first, last)| if first == last { (*first).into() } else { format!("{first}..{last}") });
    let runs = runs.collect::<Vec<String>>().join(",");
    if numbers.len() == 1 { runs } else { format!("{{{runs}}}") }
}

#[cfg(test)]
mod tests {
    use mgc::message::TerminationId;

    use super::*;

    #[test]
    fn the_ids_of_a_range_fold_into_that_range() {
        for range in
            ["aln/{1..48}", "A{001..120}", "ds/{1..3}/{0..15,17..31}x", "TermA", "e1/7", "p{8..10,12}"]
        {
            let ids = TerminationId::expand(range).unwrap();
            assert_eq!(fold(ids.iter().rev().map(TerminationId::as_str)), [range]);
        }
    }

    #[test]
    fn folding_neither_adds_nor_loses_an_id() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let mut id = || {
                format!(
                    "a{}/{:02$}",
                    random.u8(..3),
                    random.u64(..12) << (random.u8(..2) * 40),
                    random.usize(..3)
                )
            };
            let ids: std::collections::BTreeSet<String> = (0..40).map(|_| id()).collect();
            let patterns = fold(ids.iter().map(String::as_str));
            let mut back: Vec<_> = patterns
                .iter()
                .flat_map(|it| TerminationId::expand(it).unwrap())
                .map(|it| it.to_string())
                .collect();
            back.sort();
            assert!(back.iter().eq(&ids), "{patterns:?}");
        }
    }
}
