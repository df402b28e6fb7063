//! The `seq` parameter: what an address event collects, and in which order (A.2.5.1).

use std::sync::Arc;

use mgc_core::digit_map::DigitMap;
use mgc_core::message::{DigitMapDescriptor, ErrorCode, Parameters, RequestedEvent};

use crate::error::{Checked, refuse};
use crate::gateway::digits::Definition;
use crate::gateway::{Gateway, Index};

const MAX_ELEMENTS: usize = 64;

/// What the gateway collects when it is given no order.
const PROVISIONED: &str = "di/sc2/si/disc/noc/sc1";

#[derive(Clone)]
pub(super) enum Element {
    /// `di`. Without a map it runs to I-15.
    Called(Option<DigitMap>),
    /// `si`
    Calling,
    /// `sc1`
    FinalCategory,
    /// `sc2`
    Category,
    /// `cc`
    CountryCode,
    /// `es`
    Echo,
    /// `disc`
    Language,
    /// `noc`
    Nature,
    /// `ai`
    Access,
    /// `N`
    Notify,
}

#[derive(Clone)]
pub(crate) struct Sequence {
    pub(super) elements: Arc<[Element]>,
    /// The provisioned order asks for international items only after a country code.
    pub(super) is_provisioned: bool,
}

fn malformed<T>(what: &str) -> Checked<T> {
    refuse(ErrorCode::UNSUPPORTED_VALUE, format_args!("seq: {what}"))
}

impl Gateway {
    pub(crate) fn compile_sequence(
        &self,
        index: Index,
        event: &RequestedEvent,
        defined: Option<&Definition>,
    ) -> Checked<Sequence> {
        let own = event.digit_map.as_ref().map(|map| self.resolve_map(index, map, defined)).transpose()?;
        let given = event.parameters.value("seq").map(|seq| seq.as_str()).filter(|seq| !seq.is_empty());
        let mut elements: Vec<Element> = Vec::new();
        for token in given.unwrap_or(PROVISIONED).split('/').map(str::trim) {
            let (name, argument) =
                token.split_once('(').map_or((token, None), |(name, rest)| (name, Some(rest)));
            let element = match (name.to_ascii_lowercase().as_str(), argument) {
                ("di", None) => Element::Called(own.clone()),
                ("di", Some(argument)) => Element::Called(Some(self.map_argument(index, argument, defined)?)),
                ("si", None) => Element::Calling,
                // The example of A.2.5.1 has `sc`.
                ("sc1" | "sc", None) => Element::FinalCategory,
                ("sc2", None) => Element::Category,
                ("cc", None) => Element::CountryCode,
                ("es", None) => Element::Echo,
                ("disc", None) => Element::Language,
                ("noc", None) => Element::Nature,
                ("ai", None) => Element::Access,
                ("n", None) => Element::Notify,
                _ => return malformed(token),
            };
            let is_repeated =
                elements.iter().map(std::mem::discriminant).any(|it| it == std::mem::discriminant(&element));
            if is_repeated && !matches!(element, Element::Called(_) | Element::Notify) {
                return malformed("only di and N may be repeated");
            }
            if elements.len() == MAX_ELEMENTS {
                return malformed("too many elements");
            }
            elements.push(element);
        }
        Ok(Sequence { elements: elements.into(), is_provisioned: given.is_none() })
    }

    /// What follows `di(`: a name or a value in braces, and the closing parenthesis.
    fn map_argument(&self, index: Index, argument: &str, defined: Option<&Definition>) -> Checked<DigitMap> {
        let Some(inner) = argument.strip_suffix(')').map(str::trim) else { return malformed(argument) };
        match inner.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')) {
            Some(value) => value.parse().or_else(|_| malformed(value)),
            None => {
                let name = Some(inner.parse().or_else(|_| malformed(inner))?);
                self.resolve_map(index, &DigitMapDescriptor { name, value: None }, defined)
            }
        }
    }
}
