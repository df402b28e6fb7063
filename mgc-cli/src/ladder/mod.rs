//! Ladder diagrams of messages, as plain text or for Mermaid.

mod mermaid;
mod row;
mod text;

use std::collections::HashMap;
use std::time::Duration;

use mgc::message::{Body, Message};
use mgc_switch::summary::{self, Label};

use self::row::Row;

/// Rows are drawn in the order in which they are added. The default has no parties yet.
#[derive(Debug, Default)]
pub(crate) struct Ladder {
    /// In column order.
    parties: Vec<String>,
    columns: HashMap<String, usize>,
    rows: Vec<Row>,
    brief: bool,
}

impl Ladder {
    /// Starts with these columns. A party that is not among them gets the next column when it first appears.
    pub(crate) fn new(parties: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut ladder = Self::default();
        for party in parties {
            ladder.column(party.as_ref());
        }
        ladder
    }

    /// Leaves out the acknowledgements, and the replies that carry nothing, of messages added from now on.
    #[must_use]
    pub(crate) fn brief(mut self, brief: bool) -> Self {
        self.brief = brief;
        self
    }

    /// Adds an arrow for each transaction. `time` is the offset from the start of the flow, if it is known.
    pub(crate) fn message(
        &mut self,
        time: impl Into<Option<Duration>>,
        from: &str,
        to: &str,
        message: &Message,
    ) {
        let time = time.into();
        let labels = match &message.body {
            Body::Error(error) => vec![summary::refusal(error)],
            Body::Transactions(all) => all
                .iter()
                .filter(|it| !(self.brief && summary::is_routine(it)))
                .map(summary::transaction)
                .collect(),
        };
        for label in labels {
            self.push(time, from, to, label);
        }
    }

    /// Adds something that happens at one party: "aln/1 goes off-hook".
    pub(crate) fn note(&mut self, time: impl Into<Option<Duration>>, party: &str, text: &str) {
        self.push(time.into(), party, party, Label { lines: vec![text.to_owned()], ..Label::default() });
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows.len()
    }

    /// At most 100 columns wide. Where over four parties take part, it is several diagrams of up to four.
    pub(crate) fn to_text(&self) -> String {
        text::draw(&self.parties, &self.rows)
    }

    pub(crate) fn to_mermaid(&self) -> String {
        mermaid::draw(&self.parties, &self.rows)
    }

    /// Adds one arrow.
    pub(crate) fn push(&mut self, time: Option<Duration>, from: &str, to: &str, mut label: Label) {
        label.lines.iter_mut().for_each(|line| *line = narrow(line));
        let (from, to) = (self.column(from), self.column(to));
        self.rows.push(Row { time, from, to, label });
    }

    /// Names compare without case, as mIds do.
    fn column(&mut self, party: &str) -> usize {
        *self.columns.entry(party.to_ascii_lowercase()).or_insert_with(|| {
            self.parties.push(narrow(party));
            self.parties.len() - 1
        })
    }
}

/// Escapes each character that is not known to take exactly one column: all but Latin, Greek and Cyrillic.
fn narrow(text: &str) -> String {
    let mut kept = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' | '\r' | '\n' => kept.push(' '),
            ' '..='~' | '¡'..='¬' | '®'..='ɏ' | 'Ά'..='ҁ' => kept.push(character),
            _ => kept.extend(character.escape_unicode()),
        }
    }
    kept
}

#[cfg(test)]
mod tests;
