//! A ladder in plain text.

use std::collections::BTreeSet;

use super::row::{Row, seconds, wrap};

const WIDTH: usize = 100;
/// More columns than this would leave no room for words.
const MAX_PARTIES: usize = 4;
const MAX_GAP: usize = 72;

pub(super) fn draw(parties: &[String], rows: &[Row]) -> String {
    let mut out = String::new();
    let mut rest = rows;
    while !rest.is_empty() {
        let mut columns: BTreeSet<usize> =
            (0..parties.len()).filter(|_| parties.len() <= MAX_PARTIES).collect();
        let fits = |row: &&Row| {
            let joined = &columns | &BTreeSet::from([row.from, row.to]);
            (joined.len() <= MAX_PARTIES).then(|| columns = joined).is_some()
        };
        let (page, later) = rest.split_at(rest.iter().take_while(fits).count());
        Page::new(columns.into_iter().collect(), page, &mut out).draw(parties, page);
        rest = later;
        if !rest.is_empty() {
            out.push('\n');
        }
    }
    out
}

/// One diagram.
struct Page<'a> {
    /// The parties, from left to right.
    columns: Vec<usize>,
    /// The width of the times at the left.
    margin: usize,
    /// From one lifeline to the next.
    gap: usize,
    out: &'a mut String,
}

impl<'a> Page<'a> {
    fn new(columns: Vec<usize>, rows: &[Row], out: &'a mut String) -> Self {
        let margin = rows.iter().filter_map(|row| row.time).max().map_or(0, |time| seconds(time).len() + 2);
        let gap = ((WIDTH - margin - 1) / (columns.len() - 1).max(1)).min(MAX_GAP);
        Self { columns, margin, gap, out }
    }

    fn draw(&mut self, parties: &[String], rows: &[Row]) {
        self.heading(parties);
        for row in rows {
            self.line(&[]);
            if row.from == row.to { self.note(row) } else { self.arrow(row) }
        }
        self.line(&[]);
    }

    fn lifeline(&self, party: usize) -> usize {
        self.margin + self.gap * self.columns.partition_point(|column| *column < party)
    }

    /// Whether the party is the rightmost of several, so that its words go to its left.
    fn is_last(&self, party: usize) -> bool {
        self.columns.len() > 1 && self.columns.last() == Some(&party)
    }

    fn heading(&mut self, parties: &[String]) {
        let room = if self.columns.len() == 2 { self.gap / 2 } else { self.gap * 2 / 3 } - 1;
        let names: Vec<_> = self.columns.iter().map(|party| wrap(&parties[*party], room, "")).collect();
        for index in 0..names.iter().map(Vec::len).max().unwrap_or(0) {
            let mut cells = [' '; WIDTH];
            for (party, name) in self.columns.iter().zip(&names) {
                let Some(part) = name.get(index) else { continue };
                let reach = match part.chars().count().saturating_sub(1) {
                    _ if *party == self.columns[0] => 0,
                    reach if self.is_last(*party) => reach,
                    reach => reach / 2,
                };
                put(&mut cells, self.lifeline(*party) - reach, part);
            }
            self.write(&cells);
        }
    }

    fn arrow(&mut self, row: &Row) {
        let (from, to) = (self.lifeline(row.from), self.lifeline(row.to));
        let (left, span) = (from.min(to), from.abs_diff(to));
        for line in row.label.lines.iter().flat_map(|line| wrap(line, span - 3, "  ")) {
            self.line(&[(left + 1, &format!(" {line} "))]);
        }
        let shaft = if row.label.is_response { "." } else { "-" }.repeat(span - 1);
        let id = row.label.id.map_or(String::new(), |id| format!(" {id} "));
        let (head, id_start) =
            if from < to { ((to - 1, ">"), from + 4) } else { ((to + 1, "<"), from - 3 - id.len()) };
        let time = self.time(row);
        self.line(&[(0, &time), (left + 1, &shaft), head, (id_start, &id)]);
    }

    fn note(&mut self, row: &Row) {
        let (lifeline, time) = (self.lifeline(row.from), self.time(row));
        let width = self.gap - 3;
        let lines = row.label.lines.iter().flat_map(|line| wrap(line, width, ""));
        for (index, line) in lines.enumerate() {
            let start =
                if self.is_last(row.from) { lifeline - 1 - line.chars().count() } else { lifeline + 2 };
            self.line(&[(start, &line), (lifeline, "*"), (0, if index == 0 { &time } else { "" })]);
        }
    }

    fn time(&self, row: &Row) -> String {
        row.time.map_or(String::new(), |time| format!("{:>1$}", seconds(time), self.margin - 2))
    }

    /// Writes the lifelines, with each text over them at its place.
    fn line(&mut self, texts: &[(usize, &str)]) {
        let mut cells = [' '; WIDTH];
        self.columns.iter().for_each(|party| put(&mut cells, self.lifeline(*party), "|"));
        texts.iter().for_each(|(start, text)| put(&mut cells, *start, text));
        self.write(&cells);
    }

    fn write(&mut self, cells: &[char]) {
        self.out.push_str(String::from_iter(cells).trim_end());
        self.out.push('\n');
    }
}

fn put(cells: &mut [char], start: usize, text: &str) {
    cells.iter_mut().skip(start).zip(text.chars()).for_each(|(cell, character)| *cell = character);
}
