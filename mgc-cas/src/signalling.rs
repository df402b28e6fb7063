//! What is said on a circuit of H.248.25 to set up a call.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use mgc_core::{Address, Cause, ConfigError, Direction};

use crate::mf::Routing;

/// Stages in one flow.
const MAX_STAGES: usize = 16;

/// How the digits of an address travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Digits {
    /// Multi-frequency tones, in fields from KP to ST.
    Mf,
    /// The tones of a telephone's keys.
    Dtmf,
    /// Dial pulses.
    Pulse,
}

/// One thing that passes on a circuit after the seizure has been acknowledged. A flow is a list of them:
/// fields from the calling end, and signals from the called end for which the calling end waits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The called number.
    Called,
    /// Two information digits (II), and the calling number.
    Ani,
    /// One information digit, and the calling number.
    CamaAni,
    /// The [number that stands for the caller's place](crate::mf::MfAddress::with_pseudo_ani).
    PseudoAni,
    /// The [carrier](Routing) that a tandem is to reach.
    Routing,
    /// The called end winks (`rbs/psoff`).
    Wink,
    /// The called end goes off-hook (`bcas/ans`) to ask for what follows. It is not an answer.
    OffHook,
    /// The called end acknowledges with a wink, or goes off-hook to hold the call. It comes last.
    WinkOrHold,
}

impl Stage {
    pub(crate) fn is_field(self) -> bool {
        !matches!(self, Self::Wink | Self::OffHook | Self::WinkOrHold)
    }
}

/// The operator signals that a trunk carries during a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Services {
    /// None.
    None,
    /// Ringing back (`oses`).
    Emergency,
    /// Also recall, coin control, and operator attached and released (`osext`).
    Operator,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    Wink,
    Immediate,
    DelayDial,
}

type Check = dyn Fn(&Address) -> Result<(), Cause> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Screen(pub(crate) Arc<AssertUnwindSafe<Box<Check>>>);

impl fmt::Debug for Screen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Screen")
    }
}

/// The signalling of a trunk group under H.248.25. The same flow serves calls in both directions, unless
/// [another](Self::incoming_flow) is given for those that come in.
///
/// ```
/// use mgc_cas::{Digits, Services, Signalling, Stage};
///
/// // An emergency trunk that also sends where a mobile caller is.
/// let wireless = Signalling::wink(Digits::Mf)
///     .flow([Stage::Called, Stage::OffHook, Stage::Ani, Stage::PseudoAni])
///     .holds(true)
///     .services(Services::Emergency);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Signalling {
    pub(crate) start: Start,
    pub(crate) digits: Digits,
    pub(crate) outgoing: Vec<Stage>,
    pub(crate) incoming: Vec<Stage>,
    pub(crate) holds: bool,
    pub(crate) services: Services,
    pub(crate) routing: Option<Routing>,
    pub(crate) wink_timeout: Duration,
    pub(crate) address_delay: Option<Duration>,
    pub(crate) pulse_length: Option<Duration>,
    pub(crate) pulse_detection: Option<[Duration; 2]>,
    pub(crate) flashes: bool,
    pub(crate) screen: Option<Screen>,
}

impl Signalling {
    fn new(start: Start, digits: Digits) -> Self {
        Self {
            start,
            digits,
            outgoing: vec![Stage::Called],
            incoming: vec![Stage::Called],
            holds: false,
            services: Services::None,
            routing: None,
            wink_timeout: Duration::from_secs(if start == Start::DelayDial { 20 } else { 10 }),
            address_delay: None,
            pulse_length: None,
            pulse_detection: None,
            flashes: false,
            screen: None,
        }
    }

    /// Wink start, with the called number alone (H.248.25 I.1).
    pub fn wink(digits: Digits) -> Self {
        Self::new(Start::Wink, digits)
    }

    /// Immediate start, with the called number alone (I.1).
    pub fn immediate(digits: Digits) -> Self {
        Self::new(Start::Immediate, digits)
    }

    /// Delay dial, with the called number alone (I.1).
    pub fn delay_dial(digits: Digits) -> Self {
        Self::new(Start::DelayDial, digits)
    }

    /// CAMA: the called number, an off-hook that asks for ANI, and ANI (I.2).
    pub fn cama() -> Self {
        Self::wink(Digits::Mf).flow([Stage::Called, Stage::OffHook, Stage::CamaAni])
    }

    /// The same to or from an emergency centre, which holds the call and can ring back.
    pub fn emergency() -> Self {
        Self::cama().holds(true).services(Services::Emergency)
    }

    /// The same to or from the telephone company's operator, with every operator signal (I.2).
    pub fn operator() -> Self {
        Self::cama().holds(true).services(Services::Operator)
    }

    /// Feature Group D, direct to the carrier: ANI, the called number, and a wink.
    pub fn fgd() -> Self {
        Self::wink(Digits::Mf).flow([Stage::Ani, Stage::Called, Stage::Wink])
    }

    /// Feature Group D through a tandem: the carrier and a second wink, and then as [`fgd`](Self::fgd).
    pub fn fgd_tandem() -> Self {
        Self::wink(Digits::Mf).flow([Stage::Routing, Stage::Wink, Stage::Ani, Stage::Called, Stage::Wink])
    }

    /// EAOSS, direct to the carrier's operator: ANI, the called number, and a wink or a hold (I.5, I.6).
    pub fn eaoss() -> Self {
        Self::wink(Digits::Mf)
            .flow([Stage::Ani, Stage::Called, Stage::WinkOrHold])
            .services(Services::Operator)
    }

    /// EAOSS through a tandem: the carrier and a second wink, and then as [`eaoss`](Self::eaoss) (I.3, I.4,
    /// and I.7 for calls that come in).
    pub fn eaoss_tandem() -> Self {
        Self::eaoss().flow([Stage::Routing, Stage::Wink, Stage::Ani, Stage::Called, Stage::WinkOrHold])
    }

    /// Replaces the flow in both directions. It starts with a field, has the called number, and has no
    /// field twice. Nothing but the called number can be sent in DTMF or pulses.
    pub fn flow(mut self, stages: impl IntoIterator<Item = Stage>) -> Self {
        self.outgoing = stages.into_iter().collect();
        self.incoming = self.outgoing.clone();
        self
    }

    /// Replaces the flow of incoming calls alone. A carrier that takes calls in Feature Group D sends its
    /// own with just `[Stage::Called]`.
    pub fn incoming_flow(mut self, stages: impl IntoIterator<Item = Stage>) -> Self {
        self.incoming = stages.into_iter().collect();
        self
    }

    /// Whether the called end holds every call: [`Stage::OffHook`] then also takes control of the release,
    /// and incoming calls get the off-hook of [`Stage::WinkOrHold`]. Without this they get it only if the
    /// application's first reaction, within two seconds, is [`Hold`](mgc_core::Supervision::Hold).
    pub fn holds(mut self, holds: bool) -> Self {
        self.holds = holds;
        self
    }

    /// The operator signals that are detected and sent.
    pub fn services(mut self, services: Services) -> Self {
        self.services = services;
        self
    }

    /// The carrier of calls whose address [names none](crate::mf::MfAddress::with_routing).
    pub fn routing(mut self, routing: Routing) -> Self {
        self.routing = Some(routing);
        self
    }

    /// How long the far end has for each wink or off-hook, beside the time that the digits take. Default:
    /// 10 s, and 20 s with delay dial. Keep it above the 4 s that a gateway waits in glare (H.248.25 6.5.1).
    pub fn wink_timeout(mut self, timeout: Duration) -> Self {
        self.wink_timeout = timeout;
        self
    }

    /// The pause before each field (`ad`). Default: the gateway's.
    pub fn address_delay(mut self, delay: Duration) -> Self {
        self.address_delay = Some(delay);
        self
    }

    /// How long the winks after the first last (`rbs/psgen`). Default: the gateway's.
    pub fn pulse_length(mut self, length: Duration) -> Self {
        self.pulse_length = Some(length);
        self
    }

    /// What counts as a wink after the first (`rbs/minpsdet`, `rbs/maxpsdet`). Default: the gateway's.
    pub fn pulse_detection(mut self, shortest: Duration, longest: Duration) -> Self {
        self.pulse_detection = Some([shortest, longest]);
        self
    }

    /// Whether a hook flash passes as an on-hook pulse (`rbs/pson`), as on a tie line. It is sent for
    /// [`Recall`](mgc_core::Supervision::Recall), and comes as that. Default: no.
    pub fn flashes(mut self, flashes: bool) -> Self {
        self.flashes = flashes;
        self
    }

    /// Decides whether an incoming call gets the signal that asks for its next field (I.7). It is given the fields so far,
    /// and an error turns the call down with that cause. It runs in the controller's task, so it must be quick.
    pub fn screen(mut self, check: impl Fn(&Address) -> Result<(), Cause> + Send + Sync + 'static) -> Self {
        self.screen = Some(Screen(Arc::new(AssertUnwindSafe(Box::new(check)))));
        self
    }

    /// The flow of the calls in one direction.
    pub fn stages(&self, direction: Direction) -> &[Stage] {
        if direction == Direction::Incoming { &self.incoming } else { &self.outgoing }
    }

    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        let require = |holds, setting, requirement| {
            if holds { Ok(()) } else { Err(ConfigError::setting(setting, requirement)) }
        };
        for flow in [&self.outgoing, &self.incoming] {
            let require = |holds, requirement| require(holds, "a flow", requirement);
            let is_repeat = |at: usize| flow[at] != Stage::Wink && flow[..at].contains(&flow[at]);
            let mut after_off_hook = flow.iter().skip_while(|stage| **stage != Stage::OffHook).skip(1);
            require(flow.len() <= MAX_STAGES, "must have at most 16 stages")?;
            require(flow.contains(&Stage::Called), "must have the called number")?;
            require(flow[0].is_field(), "must start with a field")?;
            require(!(0..flow.len()).any(is_repeat), "must have no stage but a wink twice")?;
            require(
                !flow[..flow.len() - 1].contains(&Stage::WinkOrHold),
                "must have nothing after a wink or hold",
            )?;
            require(after_off_hook.all(|stage| stage.is_field()), "must have only fields after an off-hook")?;
            require(
                flow.windows(2).all(|pair| pair[0].is_field() || pair[1].is_field()),
                "must have a field between two signals",
            )?;
            require(self.digits == Digits::Mf || flow.len() == 1, "of more than the called number needs MF")?;
        }
        require(!self.wink_timeout.is_zero(), "wink_timeout", "must be above zero")?;
        require(
            self.pulse_detection.is_none_or(|[shortest, longest]| shortest <= longest),
            "pulse_detection",
            "must have the shortest first",
        )
    }
}
