//! Typed values from one TOML table, with errors that point into the file.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Choice;
use crate::diagnostic::Diagnostic;
use crate::source::Source;

pub(super) type Checked<T> = Result<T, Diagnostic>;

pub(super) struct Table<'a> {
    source: &'a Source,
    /// As the file heads it: `[[lines]]`.
    title: String,
    heading: Range<usize>,
    entries: &'a DeTable<'a>,
    known: &'static [&'static str],
}

impl<'a> Table<'a> {
    pub(super) fn root(
        source: &'a Source,
        entries: &'a DeTable<'a>,
        known: &'static [&'static str],
    ) -> Checked<Self> {
        Self { source, title: "the file".into(), heading: 0..0, entries, known }.without_unknown_keys()
    }

    /// Comes before any other check, since a misspelt key also looks like a missing one.
    fn without_unknown_keys(self) -> Checked<Self> {
        let unknown = self.entries.keys().filter(|key| !self.known.contains(&key.get_ref().as_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(self) };
        let hint = hint(key.get_ref(), self.known.iter().copied());
        let message = format!("unknown key `{}` in {}; {hint}", key.get_ref(), self.title);
        Err(Diagnostic::error(message).at(self.source, key.span()))
    }

    fn child(
        &self,
        title: &str,
        value: &'a Spanned<DeValue<'a>>,
        known: &'static [&'static str],
    ) -> Option<Checked<Self>> {
        let entries = value.get_ref().as_table()?;
        Some(
            Self { source: self.source, title: title.into(), heading: value.span(), entries, known }
                .without_unknown_keys(),
        )
    }

    /// `[key]`
    pub(super) fn table(&self, key: &str, known: &'static [&'static str]) -> Checked<Self> {
        let title = format!("[{key}]");
        let value = self.entries.get(key).ok_or_else(|| self.lacks(&title))?;
        self.child(&title, value, known)
            .ok_or_else(|| self.error(key, format_args!("write it as {title}")))?
    }

    pub(super) fn optional_table(&self, key: &str, known: &'static [&'static str]) -> Checked<Option<Self>> {
        self.entries.get(key).map(|_| self.table(key, known)).transpose()
    }

    /// Every `[[key]]`.
    pub(super) fn tables(&self, key: &str, known: &'static [&'static str]) -> Checked<Vec<Self>> {
        let title = format!("[[{key}]]");
        let wrong = || self.error(key, format_args!("write it as {title}"));
        let Some(value) = self.entries.get(key) else { return Ok(Vec::new()) };
        let items = value.get_ref().as_array().ok_or_else(wrong)?;
        items.iter().map(|item| self.child(&title, item, known).ok_or_else(wrong)?).collect()
    }

    /// Where the heading and the value of each key are.
    pub(super) fn places(&self) -> impl Iterator<Item = (&'static str, Range<usize>)> {
        let given = self.known.iter().filter_map(|key| Some((*key, self.entries.get(*key)?.span())));
        given.chain([("", self.heading.clone())])
    }

    fn span(&self, key: &str) -> Range<usize> {
        self.entries.get(key).map_or(self.heading.clone(), Spanned::span)
    }

    pub(super) fn line(&self, key: &str) -> usize {
        self.source.line_of(self.span(key).start).0
    }

    pub(super) fn error(&self, key: &str, message: impl Display) -> Diagnostic {
        Diagnostic::error(format_args!("`{key}`: {message}")).at(self.source, self.span(key))
    }

    pub(super) fn lacks(&self, what: impl Display) -> Diagnostic {
        Diagnostic::error(format_args!("{} lacks {what}", self.title)).at(self.source, self.heading.clone())
    }

    fn typed<T>(
        &self,
        key: &str,
        expected: &str,
        convert: impl FnOnce(&'a DeValue<'a>) -> Option<T>,
    ) -> Checked<Option<T>> {
        let Some(value) = self.entries.get(key).map(Spanned::get_ref) else { return Ok(None) };
        let article = if matches!(value, DeValue::Integer(_) | DeValue::Array(_)) { "an" } else { "a" };
        let wrong =
            || self.error(key, format_args!("expected {expected}, found {article} {}", value.type_str()));
        convert(value).map(Some).ok_or_else(wrong)
    }

    pub(super) fn optional_text(&self, key: &str) -> Checked<Option<&'a str>> {
        self.typed(key, "a string in quotes", |value| value.as_str().map(str::trim))
    }

    pub(super) fn text(&self, key: &str) -> Checked<&'a str> {
        self.optional_text(key)?.ok_or_else(|| self.lacks(format_args!("`{key}`")))
    }

    /// A required string, as `parse` reads it.
    pub(super) fn parsed<T, E: Display>(
        &self,
        key: &str,
        parse: impl FnOnce(&'a str) -> Result<T, E>,
    ) -> Checked<T> {
        parse(self.text(key)?).map_err(|error| self.error(key, error))
    }

    pub(super) fn optional_parsed<T, E: Display>(
        &self,
        key: &str,
        parse: impl FnOnce(&'a str) -> Result<T, E>,
    ) -> Checked<Option<T>> {
        self.optional_text(key)?.map(|_| self.parsed(key, parse)).transpose()
    }

    /// Off unless it is given.
    pub(super) fn flag(&self, key: &str) -> Checked<bool> {
        Ok(self.optional_flag(key)?.unwrap_or(false))
    }

    pub(super) fn optional_flag(&self, key: &str) -> Checked<Option<bool>> {
        self.typed(key, "true or false", DeValue::as_bool)
    }

    pub(super) fn number(&self, key: &str, range: RangeInclusive<usize>) -> Checked<Option<usize>> {
        let Some(integer) = self.typed(key, "a whole number", DeValue::as_integer)? else { return Ok(None) };
        let number =
            usize::from_str_radix(integer.as_str(), integer.radix()).ok().filter(|it| range.contains(it));
        let wrong =
            || self.error(key, format_args!("expected a number from {} to {}", range.start(), range.end()));
        number.map(Some).ok_or_else(wrong)
    }

    /// Up to one day.
    pub(super) fn milliseconds(&self, key: &str) -> Checked<Option<Duration>> {
        Ok(self.number(key, 0..=86_400_000)?.map(|count| Duration::from_millis(count as u64)))
    }

    pub(super) fn choice<T: Choice>(&self, key: &str) -> Checked<T> {
        Ok(self.optional_choice(key)?.unwrap_or(T::ALL[0].1))
    }

    pub(super) fn optional_choice<T: Choice>(&self, key: &str) -> Checked<Option<T>> {
        self.optional_text(key)?.map(|text| self.word(key, text)).transpose()
    }

    pub(super) fn choices<T: Choice>(&self, key: &str) -> Checked<Option<Vec<T>>> {
        let texts =
            |value: &'a DeValue<'a>| value.as_array()?.iter().map(|it| it.get_ref().as_str()).collect();
        let texts: Option<Vec<&str>> = self.typed(key, "a list of strings", texts)?;
        texts.map(|texts| texts.iter().map(|text| self.word(key, text.trim())).collect()).transpose()
    }

    /// The entries of an inline table, each as `read` makes of it. Its errors point at the entry.
    pub(super) fn entries<T>(
        &self,
        key: &str,
        read: impl Fn(&Self, &'a str) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        let Some(entries) = self.typed(key, "a table in braces", DeValue::as_table)? else {
            return Ok(Vec::new());
        };
        let inner =
            Self { source: self.source, title: key.into(), heading: self.span(key), entries, known: &[] };
        let mut keys: Vec<_> = entries.keys().collect();
        keys.sort_by_key(|key| key.span().start);
        keys.into_iter().map(|key| read(&inner, key.get_ref())).collect()
    }

    pub(super) fn word<T: Choice>(&self, key: &str, text: &str) -> Checked<T> {
        let found = T::ALL.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|(_, value)| *value);
        let words = T::ALL.iter().map(|(word, _)| *word);
        found.ok_or_else(|| self.error(key, format_args!("unknown value {text:?}; {}", hint(text, words))))
    }

    /// The index of the `kind` of thing that the key names.
    pub(super) fn reference<'n>(
        &self,
        key: &str,
        kind: &str,
        names: impl Iterator<Item = &'n str> + Clone,
    ) -> Checked<usize> {
        let name = self.text(key)?;
        let found = names.clone().position(|known| known.eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            self.error(key, format_args!("no {kind} is named {name:?}; {}", hint(name, names)))
        })
    }
}

/// The known word that was probably meant, or else the first few of them.
fn hint<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> String {
    const LISTED: usize = 12;
    let known: Vec<&str> = known.collect();
    let word = word.to_lowercase();
    let is_part = |other: &str| word.len() >= 4 && other.starts_with(&word);
    let distances =
        known.iter().map(|other| (if is_part(other) { 1 } else { distance(&word, other) }, other));
    match distances.min_by_key(|(distance, _)| *distance) {
        Some((distance, nearest)) if distance <= (nearest.len() / 3).max(1) => {
            format!("did you mean `{nearest}`?")
        }
        Some(_) if known.len() > LISTED => format!("expected one of {}, ...", known[..LISTED].join(", ")),
        Some(_) => format!("expected one of {}", known.join(", ")),
        None => "the file has none".into(),
    }
}

/// Levenshtein's.
fn distance(a: &str, b: &str) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (index, from) in a.bytes().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], index + 1);
        for (column, to) in b.bytes().enumerate() {
            let best = (diagonal + usize::from(from != to)).min(row[column] + 1).min(row[column + 1] + 1);
            diagonal = std::mem::replace(&mut row[column + 1], best);
        }
    }
    row[b.len()]
}
