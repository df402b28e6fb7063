//! The grammar of digit maps (H.248.1 7.1.14.3, B.2).

use super::graph::{ANY_DIGIT, Graph, Position, Timer, symbol_bit};
use crate::limits::MAX_DIGIT_MAP_POSITIONS;
use crate::message::DigitMapValue;

/// A digit map that breaks the grammar.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("digit map, character {}: expected {expected}", .offset + 1)]
pub struct DigitMapError {
    offset: usize,
    expected: &'static str,
}

impl DigitMapError {
    pub(super) const fn new(offset: usize, expected: &'static str) -> Self {
        Self { offset, expected }
    }
}

/// Reads timers and patterns, and keeps the patterns in the spelling that gateways must accept.
pub(super) fn map(text: &str) -> Result<(Graph, DigitMapValue), DigitMapError> {
    let mut timers = [None; 4];
    let mut rest = text;
    while let Some((field, after)) = rest.split_once(',') {
        let read = |(letter, time): (&str, &str)| {
            let index =
                ["T", "S", "L", "Z"].iter().position(|name| name.eq_ignore_ascii_case(letter.trim()))?;
            Some((index, time.trim().parse().ok().filter(|time| *time <= 99u8)?))
        };
        let Some((index, time)) = field.split_once(':').and_then(read) else {
            let expected = "`|` between patterns, or a timer such as T:10 before the comma";
            return Err(DigitMapError::new(text.len() - rest.len(), expected));
        };
        timers[index] = Some(time);
        rest = after;
    }
    let skipped = text.len() - rest.len();
    let graph = patterns(rest).map_err(|error| DigitMapError::new(error.offset + skipped, error.expected))?;
    let spell = |character| match character {
        '*' => Some('E'),
        '#' => Some('F'),
        '(' | ')' => None,
        other => Some(other).filter(|other: &char| !other.is_whitespace()),
    };
    let body = format!("({})", rest.chars().filter_map(spell).collect::<String>());
    let mut value = DigitMapValue::from_checked(body);
    [value.start_timer, value.short_timer, value.long_timer, value.duration_timer] = timers;
    Ok((graph, value))
}

pub(super) fn patterns(text: &str) -> Result<Graph, DigitMapError> {
    let characters = text.char_indices().filter(|(_, character)| !character.is_whitespace());
    let mut parser = Parser { characters: characters.peekable(), end: text.len(), positions: Vec::new() };
    let enclosed = parser.eat('(');
    parser.pattern()?;
    while parser.eat('|') {
        parser.pattern()?;
    }
    if enclosed && !parser.eat(')') {
        return Err(parser.error("a symbol, `|` or `)`"));
    }
    match parser.peek() {
        None => Ok(Graph::of_patterns(parser.positions)),
        Some(_) => Err(parser.error(if enclosed { "nothing after `)`" } else { "a symbol or `|`" })),
    }
}

struct Parser<I: Iterator> {
    characters: std::iter::Peekable<I>,
    end: usize,
    positions: Vec<Position>,
}

impl<I: Iterator<Item = (usize, char)>> Parser<I> {
    fn peek(&mut self) -> Option<char> {
        self.characters.peek().map(|(_, character)| character.to_ascii_uppercase())
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.characters.next_if(|(_, character)| character.eq_ignore_ascii_case(&wanted)).is_some()
    }

    fn error(&mut self, expected: &'static str) -> DigitMapError {
        DigitMapError::new(self.characters.peek().map_or(self.end, |(offset, _)| *offset), expected)
    }

    fn symbol(&mut self) -> Option<u32> {
        let bit = symbol_bit(self.peek()?)?;
        self.characters.next();
        Some(bit)
    }

    fn pattern(&mut self) -> Result<(), DigitMapError> {
        const SYMBOL: &str = "a digit, a letter from A to K, `x` or `[`";
        let (mut timer, mut empty, mut pauses) = (None, true, false);
        let mut before_letter = 0;
        loop {
            if self.positions.len() == MAX_DIGIT_MAP_POSITIONS {
                return Err(self.error("at most 16384 positions"));
            }
            let letters = [('S', Some(Timer::Short)), ('L', Some(Timer::Long)), ('T', None)];
            if let Some((_, named)) = letters.into_iter().find(|(letter, _)| self.eat(*letter)) {
                (timer, empty, pauses) = (named.or(timer), false, true);
                before_letter = self.positions.len();
                self.eat('.');
                continue;
            }
            let long = self.eat('Z');
            let symbols = if self.eat('X') {
                ANY_DIGIT
            } else if self.eat('[') {
                self.set()?
            } else if let Some(bit) = self.symbol() {
                bit
            } else if long || empty {
                return Err(self.error(SYMBOL));
            } else {
                self.spread(timer, before_letter);
                self.positions.push(Position { timer, pauses, ..Position::default() });
                return Ok(());
            };
            let repeats = self.eat('.');
            if !repeats {
                self.spread(timer, std::mem::take(&mut before_letter));
            }
            self.positions.push(Position { symbols, repeats, long, timer, pauses, ..Position::default() });
            (empty, pauses) = (false, false);
        }
    }

    /// Gives a timer to the repeating positions that end at `end`: the wait after `x.` is one wait, whether
    /// another digit comes or the pattern goes on. Called once for each run of them, to keep reading linear.
    fn spread(&mut self, timer: Option<Timer>, end: usize) {
        let open = self.positions[..end].iter_mut().rev().take_while(|position| position.repeats);
        open.for_each(|position| position.timer = timer);
    }

    /// After `[`.
    fn set(&mut self) -> Result<u32, DigitMapError> {
        let mut symbols = 0;
        loop {
            // The grammar lets the letters for timers into a set, where they select nothing.
            if "SLTZ".chars().any(|letter| self.eat(letter)) {
                continue;
            }
            let Some(low) = self.symbol() else {
                let closed = symbols != 0 && self.eat(']');
                return if closed {
                    Ok(symbols)
                } else {
                    Err(self.error("a digit, a letter from A to K, or `]`"))
                };
            };
            symbols |= low;
            if self.eat('-') {
                let error = self.error("the upper end of a range");
                let high = self.symbol().filter(|high| *high >= low).ok_or(error)?;
                symbols |= (high - low) | high;
            }
        }
    }
}
