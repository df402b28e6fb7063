//! Values, parameters and properties.

use super::list::append;
use super::parser::{Parsed, Parser};
use crate::message::{Parameter, ParameterValue, Text, Value, is_safe_char};

const PROPERTY: &str = "a property, as package/name";

impl<const STRICT: bool> Parser<'_, STRICT> {
    /// At the opening quote.
    pub(super) fn quoted(&mut self) -> Parsed<Text> {
        self.word_start = self.position;
        let start = self.position + 1;
        let Some(length) = memchr::memchr(b'"', &self.bytes[start..]) else {
            return self.reject("a closing quote for this string");
        };
        let inside = &self.bytes[start..start + length];
        let printable = |&byte: &u8| byte == b'\t' || (b' '..=b'~').contains(&byte);
        self.require(|| inside.iter().all(printable), "a string of printable ASCII")?;
        self.position = start + length + 1;
        Ok(Text::lossy(&self.slice(start, start + length)))
    }

    /// `VALUE`
    #[inline]
    pub(super) fn value(&mut self) -> Parsed<Value> {
        if self.peek() == b'"' {
            return self.quoted().map(Value::from);
        }
        self.pass_word();
        if self.position == self.word_start {
            return self.reject("a value");
        }
        Ok(self.with_word(Value::from_checked))
    }

    /// A value outside any list. Gateways leave such things as IPv6 addresses and `#` unquoted there.
    #[inline(always)]
    fn lone_value(&mut self) -> Parsed<Value> {
        let needs_quotes = |byte: u8| byte == b':' || byte == b'#' || !byte.is_ascii();
        if !STRICT && self.peek() != b'"' {
            self.pass_word();
            let goes_on = needs_quotes(self.input.byte(self.position));
            if !goes_on && self.position > self.word_start {
                return Ok(self.with_word(Value::from_checked));
            }
            self.unread();
            if goes_on {
                self.run(|byte| is_safe_char(byte) || needs_quotes(byte));
                return Ok(Text::lossy(&self.slice(self.word_start, self.position)).into());
            }
        }
        self.value()
    }

    /// `parmValue`, if one follows.
    #[inline]
    pub(super) fn maybe_parameter_value(&mut self) -> Parsed<Option<ParameterValue>> {
        if self.value_follows() { self.parameter_value().map(Some) } else { Ok(None) }
    }

    /// `parmValue`
    #[inline(always)]
    pub(super) fn parameter_value(&mut self) -> Parsed<ParameterValue> {
        if let [b'=', first] = self.input.bytes(self.position)
            && is_safe_char(first)
        {
            self.position += 1;
            return self.lone_value().map(ParameterValue::Value);
        }
        self.any_parameter_value()
    }

    #[inline(never)]
    fn any_parameter_value(&mut self) -> Parsed<ParameterValue> {
        let relation = match self.peek() {
            b'=' => None,
            b'>' => Some(ParameterValue::Greater as fn(Value) -> ParameterValue),
            b'<' => Some(ParameterValue::Less as _),
            b'#' => Some(ParameterValue::NotEqual as _),
            _ => return self.fail("`=`"),
        };
        self.position += 1;
        match (relation, self.peek()) {
            (Some(relation), _) => self.value().map(relation),
            (None, b'{') => self.braced_list(Self::value).map(ParameterValue::Alternatives),
            (None, b'[') => self.list_or_range(),
            (None, _) => self.lone_value().map(ParameterValue::Value),
        }
    }

    fn list_or_range(&mut self) -> Parsed<ParameterValue> {
        let start = self.position;
        self.expect(b'[')?;
        if !STRICT && self.eat(b']') {
            return Ok(ParameterValue::List(Vec::new()));
        }
        let low = self.value()?;
        if self.eat(b':') {
            self.unspaced(true, true)?;
            let high = self.value()?;
            self.expect(b']')?;
            return Ok(ParameterValue::Range(Box::new([low, high])));
        }
        self.position = start;
        self.bracketed_list(Self::value).map(ParameterValue::List)
    }

    /// `propertyParm`
    #[inline]
    pub(super) fn property(&mut self) -> Parsed<Parameter> {
        let name = self.item_name(PROPERTY)?.into();
        Ok(Parameter { name, value: self.parameter_value()? })
    }

    /// Takes the word just read as the name of a property, and appends that property.
    pub(super) fn property_just_read(&mut self, properties: &mut Vec<Parameter>) -> Parsed<()> {
        let name = self.item_name_just_read(PROPERTY)?.into();
        self.parameter_value().map(|value| append(properties, Parameter { name, value }))
    }

    /// Takes the word just read as the name of a package's parameter, and appends that parameter.
    #[inline]
    pub(super) fn other_parameter(&mut self, parameters: &mut Vec<Parameter>) -> Parsed<()> {
        let name = self.name_just_read("a parameter")?;
        self.require(|| parameters.iter().all(|other| other.name != name), "each parameter at most once")?;
        append(parameters, Parameter { name, value: self.parameter_value()? });
        Ok(())
    }
}
