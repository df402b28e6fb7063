//! Ranges of terminations from their ids.

use std::collections::HashMap;

use mgc::message::TerminationId;

/// The most digits that always fit a number of a range.
const MAX_DIGITS: usize = 9;

/// Few ranges that together name exactly these ids, each of which must be given once.
pub(crate) fn ranges<'a>(ids: impl IntoIterator<Item = &'a TerminationId>) -> Vec<String> {
    // Each round puts one more number in braces, from the last to the first.
    let mut open: Vec<(&str, String)> = ids.into_iter().map(|id| (id.as_str(), String::new())).collect();
    let mut done = Vec::new();
    while !open.is_empty() {
        let mut alike: HashMap<_, Vec<&str>> = HashMap::new();
        for (head, tail) in open {
            let (numbered, text) = head.split_at(head.trim_end_matches(|c: char| !c.is_ascii_digit()).len());
            match numbered.bytes().rev().take_while(u8::is_ascii_digit).take(MAX_DIGITS).count() {
                0 => done.push(format!("{head}{tail}")),
                digits => {
                    let (before, number) = numbered.split_at(numbered.len() - digits);
                    alike.entry((before, text, tail)).or_default().push(number);
                }
            }
        }
        let merge = |((head, text, tail), numbers)| (head, format!("{}{text}{tail}", braces(numbers)));
        open = alike.into_iter().map(merge).collect();
    }
    done.sort();
    done
}

fn braces(mut numbers: Vec<&str>) -> String {
    if let [only] = numbers[..] {
        return only.into();
    }
    numbers.sort_unstable_by_key(|number| (number.len(), *number));
    let follows = |a: &&str, b: &&str| {
        let keeps_zeros = a.len() == b.len() || !b.starts_with('0');
        keeps_zeros && a.parse::<u32>().map(|a| a + 1) == b.parse()
    };
    let run = |run: &[&str]| match run {
        [first, .., last] => format!("{first}..{last}"),
        _ => run.concat(),
    };
    format!("{{{}}}", numbers.chunk_by(follows).map(run).collect::<Vec<_>>().join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_come_back_as_the_ranges_that_they_were_made_from() {
        for given in [
            &["aln/{1..8,10,12..120}"][..],
            &["a/{001..120}x", "ds/{1..4}/{0..30}", "ds/5/{1..2}", "port"],
            &["a/{8..9,08..12,013}", "n123456789{1..2}/7"],
        ] {
            let expand = |ranges: &[String]| {
                let mut ids: Vec<_> =
                    ranges.iter().flat_map(|it| TerminationId::expand(it).unwrap()).collect();
                ids.sort_by_key(|id| id.to_string());
                ids
            };
            let ids = expand(&given.iter().map(ToString::to_string).collect::<Vec<_>>());
            let found = ranges(&ids);
            assert_eq!((found.len(), expand(&found)), (given.len(), ids), "{found:?}");
        }
    }
}
