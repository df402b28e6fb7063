//! What can be played to the party of a call.

use std::time::Duration;

use mgc_codec::message::{Completion, InvalidText, ItemName, Name, Parameter, Signal, Text};
use mgc_codec::package::{an, cg, srvtn, xcg};

use super::keypad::Keypad;

/// How long a tone is given that ends by itself.
const BRIEF: Duration = Duration::from_secs(1);
/// From the start of one DTMF key to the next.
const KEY_TIME: Duration = Duration::from_millis(250);

/// A tone. A gateway that lacks one plays the substitute that is named here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tone {
    /// `cg/dt`
    Dial,
    /// `srvtn/mwt`: a message is waiting. Otherwise dial tone.
    StutterDial,
    /// `srvtn/rdt`: after a hook flash. Otherwise dial tone.
    RecallDial,
    /// `xcg/spec`: a service such as forwarding is in force. Otherwise dial tone.
    SpecialDial,
    /// `cg/rt`
    Ringback,
    /// `cg/bt`
    Busy,
    /// `cg/ct`. Otherwise busy tone.
    Congestion,
    /// `cg/sit`. Otherwise busy tone.
    Information,
    /// `cg/wt`, once.
    Warning,
    /// `xcg/roh`: the handset has been left off. Otherwise congestion tone.
    Howler,
    /// `srvtn/conf`, once. Otherwise a second of dial tone.
    Confirmation,
    /// `srvtn/ht`. Otherwise ringback tone.
    OnHold,
    /// `andisp/err`, once. Otherwise a second of congestion tone.
    WrongInput,
}

impl Tone {
    #[doc(hidden)]
    pub fn signal(self) -> Signal {
        Signal::new(match self {
            Self::Dial => cg::signal::Dial::NAME,
            Self::StutterDial => srvtn::signal::MessageWaiting::NAME,
            Self::RecallDial => srvtn::signal::RecallDial::NAME,
            Self::SpecialDial => xcg::signal::SpecialDial::NAME,
            Self::Ringback => cg::signal::Ringback::NAME,
            Self::Busy => cg::signal::Busy::NAME,
            Self::Congestion => cg::signal::Congestion::NAME,
            Self::Information => cg::signal::SpecialInformation::NAME,
            Self::Warning => cg::signal::Warning::NAME,
            Self::Howler => xcg::signal::Howler::NAME,
            Self::Confirmation => srvtn::signal::Confirmation::NAME,
            Self::OnHold => srvtn::signal::OnHold::NAME,
            Self::WrongInput => ItemName::from_static("andisp/err"),
        })
    }

    fn substitute(self) -> Option<Self> {
        match self {
            Self::StutterDial | Self::RecallDial | Self::SpecialDial | Self::Confirmation => Some(Self::Dial),
            Self::Howler | Self::WrongInput => Some(Self::Congestion),
            Self::Congestion | Self::Information => Some(Self::Busy),
            Self::OnHold => Some(Self::Ringback),
            _ => None,
        }
    }
}

/// A [`Tone`], an announcement, or any [`Signal`], with what to play on a gateway that lacks it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sound {
    pub(crate) signal: Signal,
    /// The controller stops it after this long.
    pub(crate) lasts: Option<Duration>,
    pub(crate) substitute: Option<Box<Sound>>,
}

impl Sound {
    /// An announcement by the name that the gateway has for it (`an/apf`), played this many times, or with 0 until it is
    /// stopped. A gateway without announcements plays two seconds of the information tone, unless it is given
    /// [another](Self::or) substitute.
    pub fn announcement(name: &str, times: u32) -> Result<Self, InvalidText> {
        let signal = an::signal::Fixed::new().name(name.parse()?).cycles(times).build();
        Ok(Self::from(signal).or(Self::from(Tone::Information).lasting(2 * BRIEF)))
    }

    /// It is stopped after this long, and so is its substitute.
    pub fn lasting(self, time: Duration) -> Self {
        let substitute = self.substitute.map(|it| it.lasting(time).into());
        Self { lasts: Some(time), substitute, ..self }
    }

    /// What to play if the gateway lacks it.
    pub fn or(self, substitute: impl Into<Sound>) -> Self {
        Self { substitute: Some(Box::new(substitute.into())), ..self }
    }

    /// One DTMF key. A CAS trunk without `dg` can send it as an address.
    pub(crate) fn key(key: char, is_trunk: bool) -> Option<Self> {
        let timed = |signal| Self { signal, lasts: Some(KEY_TIME), substitute: None };
        let address = Signal::new(ItemName::from_static("bcasaddr/addr"))
            .with(Parameter::new(Name::from_static("ds"), Text::lossy(&Keypad::symbol(key).to_string())))
            .with(Parameter::new(Name::from_static("ac"), Text::lossy("DTMF")));
        Some(Self { substitute: is_trunk.then(|| timed(address).into()), ..timed(Keypad::signal(key)?) })
    }

    /// Whether the gateway is to report its end.
    pub(crate) fn ends_by_itself(&self) -> bool {
        !self.signal.notify_completion.is_empty()
    }
}

impl From<Tone> for Sound {
    fn from(tone: Tone) -> Self {
        let substitute = tone.substitute().map(|it| Box::new(it.into()));
        let sound = Self { signal: tone.signal(), lasts: None, substitute };
        let is_brief = matches!(tone, Tone::Warning | Tone::Confirmation | Tone::WrongInput);
        if is_brief { sound.lasting(BRIEF) } else { sound }
    }
}

/// It plays until the gateway says that it has ended.
impl From<Signal> for Sound {
    fn from(mut signal: Signal) -> Self {
        signal.notify_completion = vec![Completion::TimeOut, Completion::OtherReason];
        signal.keep_active = false;
        Self { signal, lasts: None, substitute: None }
    }
}

/// How a [`Sound`] has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Played {
    /// It has played to its end.
    Whole,
    /// Its substitute has.
    Substitute,
    /// It was stopped, or another has taken its place.
    Stopped,
}
