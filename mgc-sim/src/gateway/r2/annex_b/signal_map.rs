//! Signal maps: the forward signals to send, and the backward signals to expect (H.248.29 B.2.1).

use std::iter::Peekable;

use crate::gateway::r2::signal_of;

const LONGEST: usize = 1024;
const DEEPEST: usize = 16;

struct Node {
    signal: u8,
    /// What may follow: the backward signal if the map names it, and the next node.
    edges: Vec<(Option<u8>, usize)>,
}

/// A graph that starts at node 0.
pub(crate) struct SignalMap(Vec<Node>);

/// What follows `<`.
pub(super) fn backward_signal(rest: &mut impl Iterator<Item = char>) -> Option<u8> {
    let signal = signal_of(rest.next()?)?;
    (rest.next()? == '>').then_some(signal)
}

impl SignalMap {
    /// White space is allowed anywhere: example 2 of B.1.5.4.1 has some where the grammar has none.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut rest = text.chars().filter(|it| !it.is_ascii_whitespace()).peekable();
        let mut map = Self(Vec::new());
        (text.len() <= LONGEST).then_some(())?;
        let last = map.letters(&mut rest, &[], None)?;
        map.sections(&mut rest, vec![last], 0)?;
        rest.next().is_none().then_some(map)
    }

    /// One letter or more, which follow any of `tails`. Returns the last.
    fn letters(
        &mut self,
        rest: &mut Peekable<impl Iterator<Item = char>>,
        tails: &[usize],
        backward: Option<u8>,
    ) -> Option<usize> {
        let first = self.0.len();
        while let Some(signal) = rest.next_if(|it| signal_of(*it).is_some()).and_then(signal_of) {
            let node = self.0.len();
            if node > first {
                self.0[node - 1].edges.push((None, node));
            }
            self.0.push(Node { signal, edges: Vec::new() });
        }
        tails.iter().for_each(|tail| self.0[*tail].edges.push((backward, first)));
        (self.0.len() > first).then(|| self.0.len() - 1)
    }

    /// Any number of `<b>letters` and of groups of alternatives. Returns the nodes that they may end at.
    fn sections(
        &mut self,
        rest: &mut Peekable<impl Iterator<Item = char>>,
        mut tails: Vec<usize>,
        depth: usize,
    ) -> Option<Vec<usize>> {
        loop {
            if rest.next_if_eq(&'<').is_some() {
                let backward = backward_signal(rest)?;
                tails = vec![self.letters(rest, &tails, Some(backward))?];
            } else if rest.next_if_eq(&'(').is_some() {
                let mut ends = Vec::new();
                loop {
                    (depth < DEEPEST && rest.peek() == Some(&'<')).then_some(())?;
                    ends.extend(self.sections(rest, tails.clone(), depth + 1)?);
                    match rest.next()? {
                        '|' => {}
                        ')' => break,
                        _ => return None,
                    }
                }
                tails = ends;
            } else {
                return Some(tails);
            }
        }
    }

    pub(super) fn single(signal: u8) -> Self {
        Self(vec![Node { signal, edges: Vec::new() }])
    }

    pub(super) fn signal(&self, node: usize) -> u8 {
        self.0[node].signal
    }

    pub(super) fn is_last(&self, node: usize) -> bool {
        self.0[node].edges.is_empty()
    }

    /// The node that a backward signal leads to, and whether the map names the signal there. Where it names
    /// none, the `expected` one holds.
    pub(super) fn follow(&self, node: usize, expected: u8, received: u8) -> Option<(usize, bool)> {
        let edge = self.0[node].edges.iter().find(|(named, _)| named.unwrap_or(expected) == received)?;
        Some((edge.1, edge.0.is_some()))
    }
}
