//! Hands TOML values to serde, so that every error names its line and key, and suggests the word that was meant.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;

use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, Visitor};
use toml::Spanned;
use toml::de::{DeArray, DeValue};

use crate::diagnostic::Diagnostic;
use crate::error::ConfigError;
use crate::source::Source;

pub(super) type Checked<T> = Result<T, ConfigError>;

/// A value of the file.
#[derive(Clone)]
pub(super) struct Node<'a> {
    source: &'a Source,
    /// Empty for the whole file.
    key: &'a str,
    value: &'a DeValue<'a>,
    span: Range<usize>,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Value,
    /// The key itself is read.
    Key,
    /// One of a list.
    Item,
}

impl<'a> Node<'a> {
    pub(super) fn root(source: &'a Source, value: &'a DeValue<'a>) -> Self {
        Self { source, key: "", value, span: 0..0, role: Role::Value }
    }

    fn child(&self, key: &'a str, value: &'a Spanned<DeValue<'a>>, role: Role) -> Self {
        let is_in_place = role != Role::Item || value.get_ref().is_table();
        let span = if is_in_place { value.span() } else { self.span.clone() };
        Self { source: self.source, key, value: value.get_ref(), span, role }
    }

    pub(super) fn get(&self, key: &str) -> Option<Self> {
        let (key, value) = self.value.as_table()?.get_key_value(key)?;
        Some(self.child(key.get_ref(), value, Role::Value))
    }

    /// `[key]`
    pub(super) fn table(&self, key: &str) -> Checked<Option<Self>> {
        match self.get(key) {
            Some(node) if !node.value.is_table() => Err(self.error(key, format_args!("write it as [{key}]"))),
            node => Ok(node),
        }
    }

    /// Every `[[key]]`.
    pub(super) fn tables(&self, key: &str) -> Checked<Vec<Self>> {
        let tables = self.get(key).map_or(Some(Vec::new()), |list| list.items());
        let tables = tables.filter(|all| all.iter().all(|it| it.value.is_table()));
        tables.ok_or_else(|| self.error(key, format_args!("write it as [[{key}]]")))
    }

    fn items(&self) -> Option<Vec<Self>> {
        Some(self.value.as_array()?.iter().map(|item| self.child(self.key, item, Role::Item)).collect())
    }

    /// Reads a table that has only the keys of `T`.
    pub(super) fn read<T: Deserialize<'a>>(&self) -> Checked<T> {
        self.allow(&[keys::<T>()])?;
        self.read_part()
    }

    /// Reads those of a table's keys that `T` has.
    pub(super) fn read_part<T: Deserialize<'a>>(&self) -> Checked<T> {
        let read = |entries| T::deserialize(de::value::MapAccessDeserializer::new(entries));
        self.entries().and_then(read).map_err(|fault| self.place(fault))
    }

    /// Reads the table with these values in place of its own. A key that is given again makes a list. The error has
    /// no place, since the values are from another file.
    pub(super) fn overlaid<T>(
        &self,
        given: &[(String, String)],
        read: impl FnOnce(&Node) -> Checked<T>,
    ) -> Result<T, String> {
        let mut table = self.value.as_table().cloned().unwrap_or_default();
        for (key, last) in given {
            let string = |text: &String| DeValue::String(text.clone().into());
            let mut list = DeArray::new();
            given
                .iter()
                .filter(|it| it.0 == *key)
                .for_each(|it| list.push(Spanned::new(0..0, string(&it.1))));
            let value = if list.len() == 1 { string(last) } else { DeValue::Array(list) };
            table.insert(Spanned::new(0..0, key.clone().into()), Spanned::new(0..0, value));
        }
        let (nowhere, table) = (Source::verbatim("", Vec::new()), DeValue::Table(table));
        read(&Node::root(&nowhere, &table)).map_err(|it| it.0.title.trim_start_matches(":1:1: ").into())
    }

    /// The keys of a table with their values, in a form that does not depend on the layout of the file.
    pub(super) fn written_entries(&self) -> BTreeMap<String, String> {
        let keys = self.value.as_table().into_iter().flat_map(|table| table.keys());
        keys.filter_map(|key| Some((key.get_ref().to_string(), self.get(key.get_ref())?.written()))).collect()
    }

    /// The same for any value.
    pub(super) fn written(&self) -> String {
        match (self.value, self.items()) {
            (_, Some(items)) => format!("{:?}", items.iter().map(Self::written).collect::<Vec<_>>()),
            (DeValue::Table(_), _) => format!("{:?}", self.written_entries()),
            (value, _) => format!("{value:?}"),
        }
    }

    /// Refuses any other key. This comes before all other checks, since a misspelt key also looks like a missing one.
    pub(super) fn allow(&self, known: &[&[&str]]) -> Checked<()> {
        let known = || known.iter().copied().flatten().copied();
        let given = self.value.as_table().into_iter().flat_map(|table| table.keys());
        let unknown = given.filter(|key| !known().any(|it| it == key.get_ref()));
        let Some(key) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let message = format!("unknown key `{key}` in {}; {}", self.title(), hint(key.get_ref(), known()));
        Err(ConfigError(Diagnostic::error(message).at(self.source, key.span())))
    }

    /// Where a key's value is; or the table's heading, if the key is left to its default.
    fn span_of(&self, key: &str) -> Range<usize> {
        self.get(key).map_or(self.span.clone(), |node| node.span)
    }

    pub(super) fn line(&self, key: &str) -> usize {
        self.source.line_of(self.span_of(key).start).0
    }

    pub(super) fn error(&self, key: &str, message: impl Display) -> ConfigError {
        ConfigError(Diagnostic::error(format_args!("`{key}`: {message}")).at(self.source, self.span_of(key)))
    }

    pub(super) fn lacks(&self, what: impl Display) -> ConfigError {
        let error = Diagnostic::error(format_args!("{} lacks {what}", self.title()));
        ConfigError(error.at(self.source, self.span.clone()))
    }

    fn title(&self) -> String {
        match (self.key, self.role) {
            ("", _) => "the file".into(),
            (key, Role::Item) => format!("[[{key}]]"),
            (key, _) => format!("[{key}]"),
        }
    }

    fn place(&self, fault: Fault) -> ConfigError {
        match fault {
            Fault::Placed(error) => error,
            Fault::Missing(key) => self.lacks(format_args!("`{key}`")),
            Fault::Wrong(message) => self.error(self.key, message),
        }
    }

    fn expected(&self, what: &str) -> Fault {
        let article = if matches!(self.value, DeValue::Integer(_) | DeValue::Array(_)) { "an" } else { "a" };
        Fault::Wrong(format!("expected {what}, found {article} {}", self.value.type_str()))
    }

    /// The keys and the values of a table by turns, in the order of the file.
    fn entries(&self) -> Result<Nodes<'a>, Fault> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table in braces"))?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let nodes = entries.into_iter().flat_map(|(key, value)| {
            [Role::Key, Role::Value].map(|role| self.child(key.get_ref(), value, role))
        });
        Ok(Nodes(nodes.collect::<Vec<_>>().into_iter()))
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("{0}")]
    Wrong(String),
    #[error("{0} is missing")]
    Missing(&'static str),
    #[error(transparent)]
    Placed(#[from] ConfigError),
}

impl de::Error for Fault {
    fn custom<T: Display>(message: T) -> Self {
        Self::Wrong(message.to_string())
    }

    fn missing_field(key: &'static str) -> Self {
        Self::Missing(key)
    }
}

impl<'a> Deserializer<'a> for Node<'a> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        let text = if self.role == Role::Key { Some(self.key) } else { self.value.as_str().map(str::trim) };
        visitor.visit_borrowed_str(text.ok_or_else(|| self.expected("a string in quotes"))?)
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        let value = self.value.as_bool().or_else(|| self.value.as_str()?.trim().to_lowercase().parse().ok());
        visitor.visit_bool(value.ok_or_else(|| self.expected("true or false"))?)
    }

    /// A number that does not fit is given as one that no key allows.
    fn deserialize_u64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        if let Some(number) = self.value.as_str().and_then(|quoted| quoted.trim().parse().ok()) {
            return visitor.visit_u64(number);
        }
        let integer = self.value.as_integer().ok_or_else(|| self.expected("a whole number"))?;
        visitor.visit_u64(u64::from_str_radix(integer.as_str(), integer.radix()).unwrap_or(u64::MAX))
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_seq(Nodes(self.items().ok_or_else(|| self.expected("a list in brackets"))?.into_iter()))
    }

    /// A list, for which one value may stand.
    fn deserialize_newtype_struct<V: Visitor<'a>>(self, _: &str, visitor: V) -> Result<V::Value, Fault> {
        let items = Nodes(self.items().unwrap_or_else(|| vec![self]).into_iter());
        visitor.visit_newtype_struct(de::value::SeqAccessDeserializer::new(items))
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_map(self.entries()?)
    }

    fn deserialize_struct<V: Visitor<'a>>(self, _: &str, keys: Keys, visitor: V) -> Result<V::Value, Fault> {
        self.allow(&[keys])?;
        self.deserialize_map(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! { <V: Visitor<'a>>
        i8 i16 i32 i64 u8 u16 u32 f32 f64 char str string bytes byte_buf unit unit_struct tuple
        tuple_struct enum identifier
    }
}

struct Nodes<'a>(std::vec::IntoIter<Node<'a>>);

impl<'a> de::SeqAccess<'a> for Nodes<'a> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'a>>(&mut self, seed: T) -> Result<Option<T::Value>, Fault> {
        let read = |node: Node<'a>| seed.deserialize(node.clone()).map_err(|fault| node.place(fault));
        Ok(self.0.next().map(read).transpose()?)
    }
}

impl<'a> de::MapAccess<'a> for Nodes<'a> {
    type Error = Fault;

    fn next_key_seed<T: DeserializeSeed<'a>>(&mut self, seed: T) -> Result<Option<T::Value>, Fault> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<T: DeserializeSeed<'a>>(&mut self, seed: T) -> Result<T::Value, Fault> {
        self.next_key_seed(seed)?.ok_or(Fault::Missing("a value"))
    }
}

type Keys = &'static [&'static str];

/// The keys of a table's struct.
pub(super) fn keys<'a, T: Deserialize<'a>>() -> Keys {
    struct Asker<'k>(&'k mut Keys);

    impl<'a> Deserializer<'a> for Asker<'_> {
        type Error = Fault;

        fn deserialize_any<V: Visitor<'a>>(self, _: V) -> Result<V::Value, Fault> {
            Err(Fault::Missing("a value"))
        }

        fn deserialize_struct<V: Visitor<'a>>(self, _: &str, keys: Keys, to: V) -> Result<V::Value, Fault> {
            *self.0 = keys;
            self.deserialize_any(to)
        }

        serde::forward_to_deserialize_any! { <V: Visitor<'a>>
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
            newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut keys: Keys = &[];
    T::deserialize(Asker(&mut keys)).ok();
    keys
}

/// The known word that was probably meant, or else the first few of them.
pub(super) fn hint<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> String {
    const LISTED: usize = 12;
    let known: Vec<&str> = known.collect();
    let word = word.to_lowercase();
    let is_part = |other: &str| word.len() >= 4 && other.starts_with(&word);
    let distance = |other| if is_part(other) { 1 } else { strsim::levenshtein(&word, other) };
    match known.iter().map(|other| (distance(other), other)).min_by_key(|(distance, _)| *distance) {
        Some((distance, nearest)) if distance <= (nearest.chars().count() / 3).max(1) => {
            format!("did you mean `{nearest}`?")
        }
        Some(_) if known.len() > LISTED => format!("expected one of {}, ...", known[..LISTED].join(", ")),
        Some(_) => format!("expected one of {}", known.join(", ")),
        None => "the file has none".into(),
    }
}
