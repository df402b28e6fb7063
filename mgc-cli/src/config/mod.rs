//! The configuration of a switch and its gateways, checked and typed. `docs/configuration.md` describes the file.

mod groups;
mod lines;
mod r2;
mod read;
mod recovery;
mod table;
mod trunks;

use std::collections::HashMap;
use std::fmt::Display;
use std::net::SocketAddr;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use mgc::message::{Mid, TerminationId};
use mgc::{Digits, Hunt, Traffic};

pub(crate) use self::trunks::apply;
use crate::diagnostic::Diagnostic;
use crate::source::{ReadError, Source};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ConfigError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("{0}")]
    Invalid(Diagnostic),
}

/// The lists are in the order of the file.
#[derive(Debug)]
pub(crate) struct Config {
    pub(crate) controller: Controller,
    pub(crate) recovery: recovery::Recovery,
    /// At least one.
    pub(crate) gateways: Vec<Gateway>,
    pub(crate) lines: Vec<Lines>,
    pub(crate) trunks: Vec<Trunks>,
    pub(crate) routes: Vec<Route>,
    source: Source,
    places: Places,
}

/// Where each key's value is in the file. The empty key stands for its table's heading.
type Places = HashMap<(Section, &'static str), Range<usize>>;

/// One table of the file, by its index in its list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Section {
    Controller,
    Gateway(usize),
    Lines(usize),
    Trunks(usize),
    Route(usize),
}

impl Config {
    pub(crate) fn load(path: &Path) -> Result<Self, ConfigError> {
        Self::parse(Source::read(path)?)
    }

    /// Also warns on stderr of keys that have no effect.
    pub(crate) fn parse(source: Source) -> Result<Self, ConfigError> {
        let config = read::config(source).map_err(ConfigError::Invalid)?;
        for (index, trunks) in config.trunks.iter().enumerate() {
            let section = Section::Trunks(index);
            let (basic_keys, r2_keys) = trunks::keys_by_signalling();
            let (keys, reason) = match trunks.signalling {
                Signalling::R2 => (basic_keys, "has no effect with signalling = \"r2\""),
                _ => (r2_keys, "has an effect only with signalling = \"r2\""),
            };
            keys.iter()
                .filter(|key| {
                    config.is_set(section, key) && (**key != "digits" || trunks.digits != Digits::Mf)
                })
                .for_each(|key| config.warn(section, key, reason));
        }
        Ok(config)
    }

    /// Whether the file gives the key, and does not leave it to its default.
    pub(crate) fn is_set(&self, section: Section, key: &'static str) -> bool {
        self.places.contains_key(&(section, key))
    }

    /// Prints `file:line:column: key: message` on stderr. It points at the key's value, or at the table's
    /// heading if the key is left to its default.
    pub(crate) fn warn(&self, section: Section, key: &'static str, message: impl Display) {
        self.place(Diagnostic::warning(format_args!("`{key}`: {message}")), section, key).emit();
    }

    /// The same as an error, for a fault that shows only when the configuration is put to use.
    pub(crate) fn error(&self, section: Section, key: &'static str, message: impl Display) -> ConfigError {
        ConfigError::Invalid(self.place(Diagnostic::error(format_args!("`{key}`: {message}")), section, key))
    }

    fn place(&self, diagnostic: Diagnostic, section: Section, key: &'static str) -> Diagnostic {
        let span = self.places.get(&(section, key)).or_else(|| self.places.get(&(section, "")));
        diagnostic.at(&self.source, span.cloned().unwrap_or_default())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Controller {
    pub(crate) listen: SocketAddr,
    pub(crate) mid: Mid,
    /// It sends a gateway nothing until that has turned to it.
    pub(crate) is_standby: bool,
    /// The controller to which SIGTERM sends the gateways.
    pub(crate) hand_off_to: Option<Mid>,
    /// Where `mgc switch` serves metrics and snapshots.
    pub(crate) monitor: Option<SocketAddr>,
}

#[derive(Clone, Debug)]
pub(crate) struct Gateway {
    pub(crate) name: String,
    pub(crate) mid: Mid,
    /// Where to reach it before it has registered, and whom to believe.
    pub(crate) address: SocketAddr,
    pub(crate) transport: Transport,
    pub(crate) encoding: Encoding,
    /// But for the encoding.
    pub(crate) profile: mgc::Profile,
}

#[derive(Clone, Debug)]
pub(crate) struct Terminations {
    /// As written: `aln/{1..8}`.
    pub(crate) pattern: String,
    pub(crate) ids: Vec<TerminationId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Lines {
    /// An index into [`Config::gateways`].
    pub(crate) gateway: usize,
    pub(crate) terminations: Terminations,
    /// The number of each termination, in the same order.
    pub(crate) numbers: Vec<String>,
    pub(crate) features: lines::Features,
}

#[derive(Clone, Debug)]
pub(crate) struct Trunks {
    pub(crate) name: String,
    /// An index into [`Config::gateways`].
    pub(crate) gateway: usize,
    pub(crate) terminations: Terminations,
    pub(crate) signalling: Signalling,
    pub(crate) system: System,
    /// Not for R2.
    pub(crate) digits: Digits,
    pub(crate) hunt: Hunt,
    pub(crate) traffic: Traffic,
    pub(crate) guard_time: Option<Duration>,
    pub(crate) quarantine_time: Option<Duration>,
    /// Only for R2.
    pub(crate) variant: Variant,
}

/// A group's signalling with every key applied.
#[derive(Clone, Debug)]
pub(crate) enum System {
    Basic(mgc::Signalling),
    R2(mgc::r2::R2),
}

#[derive(Clone, Debug)]
pub(crate) struct Route {
    /// Digits, `*` and `#`. The empty prefix matches every number.
    pub(crate) prefix: String,
    /// Of the whole number, the prefix included; greater than `strip`.
    pub(crate) length: Option<usize>,
    /// How many leading digits are not sent; at most those of the prefix.
    pub(crate) strip: usize,
    /// An index into [`Config::trunks`].
    pub(crate) trunks: usize,
    /// In place of that of the caller's line.
    pub(crate) tariff: Option<mgc::metering::Tariff>,
}

/// A key's possible values.
trait Choice: Copy + 'static {
    /// The first is the default.
    const ALL: &[(&str, Self)];
}

macro_rules! choices {
    ($($type:ident { $($value:ident $word:literal),* })*) => {$(
        /// Displays as the file spells it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $type {
            $($value,)*
        }

        impl Choice for $type {
            const ALL: &[(&str, Self)] = &[$(($word, Self::$value),)*];
        }

        impl Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$value => $word,)*
                })
            }
        }
    )*};
}

choices! {
    Transport { Udp "udp", Tcp "tcp" }
    Encoding { Compact "compact", Pretty "pretty", Ber "ber" }
    CallerId { None "none", Mdmf "mdmf", Sdmf "sdmf", Etsi "etsi" }
    Signalling {
        Wink "wink", Immediate "immediate", DelayDial "delay-dial", Fgd "fgd", FgdTandem "fgd-tandem",
        Eaoss "eaoss", EaossTandem "eaoss-tandem", Cama "cama", Emergency "emergency", Operator "operator", R2 "r2"
    }
    Register { EnBloc "en-bloc", Overlap "overlap", EndToEnd "end-to-end", Generic "generic" }
    Variant {
        Itu "itu", Brazil "brazil", Mexico "mexico", Argentina "argentina", China "china", Colombia "colombia",
        Venezuela "venezuela"
    }
    Collect { Accept "accept", Refuse "refuse", DoubleAnswer "double-answer" }
}

/// The same for the library's own types.
macro_rules! words {
    ($($type:ty { $($value:ident $word:literal),* })*) => {$(
        impl Choice for $type {
            const ALL: &[(&str, Self)] = &[$(($word, Self::$value),)*];
        }
    )*};
}

words! {
    Digits { Mf "mf", Dtmf "dtmf", Pulse "pulse" }
    Hunt { Ascending "ascending", Descending "descending", RoundRobin "round-robin", LongestIdle "longest-idle" }
    Traffic { TwoWay "two-way", Incoming "incoming", Outgoing "outgoing" }
    mgc::Services { None "none", Emergency "emergency", Operator "operator" }
    mgc::TrunkDigits { ToneDetection "tones", CasAddress "bcasaddr" }
    mgc::EmptySignals { Adaptive "adaptive", Bare "bare", Braces "braces" }
    mgc::Flash { Ignore "ignore", Hold "hold", Report "recall" }
    mgc::r2::Pace { Sequence "sequence", Section "section", Tone "tone" }
    mgc::r2::LineSignals { International "icas", Basic "bcas" }
    mgc::r2::Category {
        Ordinary "ordinary", Priority "priority", Maintenance "maintenance", Operator "operator", Data "data",
        International "international", InternationalData "international-data",
        InternationalPriority "international-priority", InternationalOperator "international-operator",
        Payphone "payphone", LongDistancePayphone "long-distance-payphone", Collect "collect",
        Transferred "transferred", Metered "metered", DirectDialling "direct-dialling"
    }
    mgc::r2::Meaning {
        EndOfCalled "end-of-called", EndOfCalling "end-of-calling", Withheld "withheld", NextDigit "next-digit",
        LastButOne "last-but-one", LastButTwo "last-but-two", LastButThree "last-but-three", Restart "restart",
        SendCategory "send-category", SendCalling "send-calling", SendIndicator "send-indicator",
        SendLanguage "send-language", SendCircuit "send-circuit", SendEcho "send-echo", ToGroupB "to-group-b",
        Accept "accept", NationalCongestion "national-congestion",
        InternationalCongestion "international-congestion", GroupCSendCalling "group-c-send-calling",
        GroupCNextDigit "group-c-next-digit", GroupCToGroupB "group-c-to-group-b",
        GroupCCongestion "group-c-congestion", FreeCharged "free-charged", FreeUncharged "free-uncharged",
        Busy "busy", Unallocated "unallocated", OutOfOrder "out-of-order", InformationTone "information-tone",
        NumberChanged "number-changed", Congestion "congestion"
    }
    mgc::Stage {
        Called "called", Ani "ani", CamaAni "cama-ani", PseudoAni "pseudo-ani", Routing "routing",
        Wink "wink", OffHook "off-hook", WinkOrHold "wink-or-hold"
    }
}

#[cfg(test)]
mod tests;
