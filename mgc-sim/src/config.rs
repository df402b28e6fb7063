//! What a gateway and its trunks are provisioned with.

use std::net::SocketAddr;
use std::time::{Duration, SystemTime};

use mgc_core::message::{Mid, Parameters, Signal, Version};
use mgc_core::text::Style;

use crate::lack::{Lack, Refusing};
use crate::r2::R2Variant;

pub(crate) const MAX_DATA_BLOCK_OCTETS: usize = 128;

/// [`SimGatewayBuilder`](crate::SimGatewayBuilder) explains each field.
#[derive(Clone, Debug)]
pub(crate) struct Config {
    pub(crate) mid: Mid,
    pub(crate) controller: SocketAddr,
    pub(crate) version: Version,
    pub(crate) exact_version: bool,
    pub(crate) registers: bool,
    pub(crate) seed: u64,
    pub(crate) clock: SystemTime,
    pub(crate) style: Style,
    pub(crate) binary: Option<(mgc_core::package::Registry, mgc_core::ber::Names)>,
    pub(crate) orders_notifies: bool,
    pub(crate) ignores_command_on_glare: bool,
    pub(crate) lacks: Vec<(Lack, Refusing)>,
    pub(crate) omitted_packages: Vec<String>,
    pub(crate) renamed_items: Vec<(String, String)>,
    pub(crate) is_cskt_read_only: bool,
    pub(crate) has_forced_release: bool,
    pub(crate) has_signal_lists: bool,
    pub(crate) has_line_states: bool,
    pub(crate) winks_by_itself: bool,
    pub(crate) has_stimulus_hook: bool,
    pub(crate) has_extended_digits: bool,
    pub(crate) data_block_limit: usize,
    pub(crate) has_wildcard_audits: bool,
    pub(crate) has_individual_audits: bool,
    pub(crate) standbys: Vec<SocketAddr>,
    pub(crate) segment_size: Option<usize>,
    pub(crate) max_contexts: u32,
    pub(crate) max_terminations_per_context: u16,
    pub(crate) formats: Vec<u8>,
    pub(crate) announcements: Vec<(String, Duration)>,
    pub(crate) rtp_capacity: usize,
    pub(crate) execution_time: Duration,
}

impl Config {
    pub(crate) fn new(mid: Mid, controller: SocketAddr) -> Self {
        Self {
            mid,
            controller,
            version: Version::V3,
            exact_version: false,
            registers: true,
            seed: 0,
            clock: SystemTime::UNIX_EPOCH + Duration::from_secs(946_684_800),
            style: Style::COMPACT,
            binary: None,
            orders_notifies: true,
            ignores_command_on_glare: false,
            lacks: Vec::new(),
            omitted_packages: Vec::new(),
            renamed_items: Vec::new(),
            is_cskt_read_only: false,
            has_forced_release: false,
            has_signal_lists: true,
            has_line_states: true,
            winks_by_itself: false,
            has_stimulus_hook: false,
            has_extended_digits: false,
            data_block_limit: MAX_DATA_BLOCK_OCTETS,
            has_wildcard_audits: true,
            has_individual_audits: true,
            standbys: Vec::new(),
            segment_size: None,
            max_contexts: 4_000_000,
            max_terminations_per_context: 8,
            formats: vec![0, 8, 18],
            announcements: Vec::new(),
            rtp_capacity: usize::MAX,
            execution_time: Duration::ZERO,
        }
    }

    /// The position of the announcement that a signal names.
    pub(crate) fn announcement(&self, signal: &Signal) -> Option<usize> {
        let wanted = signal.parameters.value("an")?.as_str();
        self.announcements.iter().rposition(|(name, _)| name.eq_ignore_ascii_case(wanted))
    }
}

/// How digits are coded on a trunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tones {
    /// R1 multi-frequency: `0` to `9` and `A` to `H`. Which letter is which KP or ST is UNCONFIRMED; an
    /// exchange takes `A` to `D` for the start of a field and `E` to `H` for its end.
    Mf,
    /// `0` to `9` and `A` to `F`, where `E` is `*` and `F` is `#`.
    Dtmf,
    /// Dial pulses: `0` to `9`. Only `bcasaddr/addr` detects them.
    Pulse,
}

impl Tones {
    pub(crate) const fn symbols(self) -> &'static str {
        match self {
            Self::Mf => "0123456789ABCDEFGH",
            Self::Dtmf => "0123456789ABCDEF",
            Self::Pulse => "0123456789",
        }
    }

    pub(crate) fn has(self, symbol: char) -> bool {
        self.symbols().contains(symbol.to_ascii_uppercase())
    }

    /// The symbols of those keys that this coding has.
    pub(crate) fn encode(self, keys: &str) -> impl Iterator<Item = char> {
        let symbols = keys.chars().map(|key| match key {
            '*' => 'E',
            '#' => 'F',
            other => other.to_ascii_uppercase(),
        });
        symbols.filter(move |symbol| self.has(*symbol))
    }

    /// The time that one symbol takes, with the pause that goes with it.
    pub(crate) fn time_of(self, symbol: char) -> Duration {
        Duration::from_millis(match (self, symbol.to_digit(10)) {
            (Self::Mf, _) => 136,
            (Self::Dtmf, _) => 100,
            (Self::Pulse, Some(pulses @ 1..)) => 600 + 100 * u64::from(pulses),
            (Self::Pulse, _) => 1600,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    Wink,
    Immediate,
    DelayDial,
}

/// The signalling of a trunk: when digits may start, and how they are coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrunkKind {
    pub(crate) start: Start,
    pub(crate) tones: Tones,
    pub(crate) controls_glare: bool,
    pub(crate) r2: Option<R2Variant>,
    pub(crate) is_bearer: bool,
    pub(crate) names_by_number: bool,
}

impl TrunkKind {
    /// Wink start: digits follow the called end's wink.
    pub fn wink(tones: Tones) -> Self {
        Self {
            start: Start::Wink,
            tones,
            controls_glare: false,
            r2: None,
            is_bearer: false,
            names_by_number: false,
        }
    }

    /// Immediate start: digits follow the seizure.
    pub fn immediate(tones: Tones) -> Self {
        Self { start: Start::Immediate, ..Self::wink(tones) }
    }

    /// Delay dial: digits follow the end of the called end's delay signal.
    pub fn delay_dial(tones: Tones) -> Self {
        Self { start: Start::DelayDial, ..Self::wink(tones) }
    }

    /// Digital R2: the line signals of Q.421 and compelled register signals, by either annex of H.248.29.
    pub fn r2(variant: R2Variant) -> Self {
        Self { r2: Some(variant), ..Self::wink(Tones::Dtmf) }
    }

    /// No line signalling, as under ISUP or ISDN. The far party always talks and listens.
    pub fn bearer() -> Self {
        Self { is_bearer: true, ..Self::immediate(Tones::Dtmf) }
    }

    /// With `true` each category and result of H.248.29 Annex A stands for its signal in Q.441, whatever that means in
    /// the variant. By default it stands for the variant's signal of that meaning.
    #[must_use]
    pub fn names_by_number(self, names_by_number: bool) -> Self {
        Self { names_by_number, ..self }
    }

    /// With `true` the gateway is the controlling switch in glare (H.248.25 6.5.1): it waits 4 s for the far
    /// end to yield, and reports `bcas/sz` only if that does not. By default it reports `bcas/sz` at once.
    /// R2 has no controlling end.
    #[must_use]
    pub fn controls_glare(self, controls_glare: bool) -> Self {
        Self { controls_glare, ..self }
    }
}
