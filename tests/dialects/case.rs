//! One run: a scenario, and what its gateways lack.

use std::fmt;
use std::time::Duration;

use mgc_sim::{Lack, Refusing};

use crate::secs;

/// Its text is the scenario, any options, and each lack with its way of refusing: `waiting plain move,silence`.
#[derive(Clone, Default)]
pub(crate) struct Case {
    pub(crate) scenario: String,
    pub(crate) lacks: Vec<(Lack, Refusing)>,
    /// `plain`: the controller is given `Dialect::Plain`.
    pub(crate) is_plain: bool,
    /// `pcma=0`: this gateway has PCMA alone.
    pub(crate) pcma: Option<usize>,
    /// `busy=command:511`: the gateways refuse everything for 100 ms at each answer, flash and hang-up.
    pub(crate) busy: Option<Refusing>,
}

impl Case {
    pub(crate) fn parse(text: &str) -> Self {
        let mut words = text.split_whitespace();
        let mut case = Self { scenario: words.next().expect("a scenario").into(), ..Self::default() };
        for word in words {
            match (word.split_once(','), word.split_once('=')) {
                (Some((lack, way)), _) => case.lacks.push((lack.parse().unwrap(), way.parse().unwrap())),
                (_, Some(("pcma", gateway))) => case.pcma = Some(gateway.parse().unwrap()),
                (_, Some(("busy", way))) => case.busy = Some(way.parse().unwrap()),
                _ if word == "plain" => case.is_plain = true,
                _ => panic!("{word} is neither an option nor a lack with its way of refusing"),
            }
        }
        case
    }

    /// Whether the text of some lack has this in it.
    pub(crate) fn mentions(&self, part: &str) -> bool {
        self.lacks.iter().any(|(lack, _)| lack.to_string().contains(part))
    }

    pub(crate) fn loses_replies(&self) -> bool {
        self.lacks.iter().any(|(_, way)| matches!(way, Refusing::LostReply))
    }

    pub(crate) fn lines_have(&self, item: &str) -> bool {
        let package = item.split('/').next().unwrap();
        let names = [format!("package={package}"), format!("item={package}/*"), format!("item={item}")];
        self.lacks
            .iter()
            .all(|(lack, _)| !names.iter().any(|it| it == lack.to_string().trim_end_matches("@lines")))
    }

    /// How much longer than usual the first call may take, in all.
    pub(crate) fn allowance(&self) -> Duration {
        let of = |(_, way): &(Lack, Refusing)| match way {
            // None of these names the transaction that has failed.
            Refusing::Silence | Refusing::Ignoring | Refusing::LostReply | Refusing::Message(_) => secs(10),
            _ => secs(3),
        };
        self.lacks.iter().map(of).sum::<Duration>().min(secs(120))
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.scenario, if self.is_plain { " plain" } else { "" })?;
        self.pcma.iter().try_for_each(|gateway| write!(f, " pcma={gateway}"))?;
        self.busy.iter().try_for_each(|way| write!(f, " busy={way}"))?;
        self.lacks.iter().try_for_each(|(lack, way)| write!(f, " {lack},{way}"))
    }
}
