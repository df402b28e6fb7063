//! The one table of what a gateway need not have. `docs/gateways.md` gives each row's substitute at length.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

use mgc_codec::message::{ItemName, Signal};

/// What doing without a form costs a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cost {
    /// Little, so it is left out at the first doubt.
    Small,
    /// A feature, so it is left out only after it has been refused in a command of its own.
    Feature,
}

macro_rules! forms {
    ($($form:ident $name:literal $cost:ident $substitute:literal)*) => {
        /// An optional form of a command, or an optional item of a package.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Form {
            $(#[doc = concat!("`", $name, "`. Without it, ", $substitute, ".")] $form,)*
        }

        const TABLE: &[(Form, &str, Cost, &str)] = &[$((Form::$form, $name, Cost::$cost, $substitute),)*];
    };
}

// Where several forms are suspected and none can be tried by itself, the first in this order is blamed first.
forms! {
    Move "move" Small "a termination is subtracted and added"
    SignalKeepActive "keep_active_on_signals" Small "signals are started again, and metering at its next pulse"
    Duration "duration" Small "the controller stops the signal"
    SignalLists "signal_lists" Small "each field is sent when the one before has ended"
    BareSignals "bare_signals" Small "an empty Signals descriptor has braces"
    BracedSignals "braced_signals" Small "an empty Signals descriptor has no braces"
    SeveralActions "several_actions" Small "each action is a transaction of its own"
    EmbeddedSignals "embedded_signals" Small "the controller plays the signal when the event is reported"
    Embedding "embedding" Small "the controller asks for the next events when the event is reported"
    EventKeepActive "keep_active_on_events" Small "signals that an event has stopped are started again"
    StrictState "strict_state" Small "both hook events are asked for"
    StrictFailWrong "strict_fail_wrong" Small "a pulse can cross a hang-up"
    BothHookEvents "both_hook_events" Small "only the next hook event is asked for"
    IdleGuard "idle_guard" Small "the controller times the far end's release"
    LongDigitMap "long_digit_map" Small "a map has at most 120 bytes, and the controller judges the number"
    MediumDigitMap "medium_digit_map" Small "a map has at most 56 bytes"
    ShortDigitMap "short_digit_map" Small "a map has at most 24 bytes"
    DataBlock "MGCInfo/db" Small "calls cannot be recovered"
    LongDataBlock "long_data_block" Small "a block leaves out the application's data"
    TelephoneEvent "telephone_event" Small "DTMF travels in the audio"
    ReserveValue "reserve_value" Small "codecs are offered one after another"
    SignalsInAdd "signals_in_add" Small "signals follow an Add in a Modify"
    EventsInAdd "events_in_add" Small "events follow an Add in a Modify"
    SeveralTerminations "several_terminations" Small "idle terminations are set up one to a transaction"
    SeveralTransactions "several_transactions" Small "each transaction is a message of its own"
    Acknowledgements "acknowledgements" Small "a reply is acknowledged only if it asks for that"
    TerminationWildcard "termination_wildcard" Small "terminations are named one by one"
    ContextWildcard "context_wildcard" Small "contexts are asked about one by one"
    SharedContext "shared_context" Feature "two calls of one gateway are connected over RTP"
    EchoControl "tdmc/ec" Small "echo cancellation is left to the gateway"
    SignalCompletion "g/sc" Small "the controller times the end of a signal"
    DataTones "ctyp/dtone" Small "fax machines and modems are not detected"
    Keys "dd/d0" Small "keys are not reported during a call"
    Flash "al/fl" Small "there is no hook flash"
    PulseReports "amet/pr" Small "pulses are not reported during a call"
    AddressFailure "bcasaddr/casf" Small "failures are reported by bcas/casf"
    CasFailure "bcas/casf" Small "the controller's timers find a failure"
    PulseFailure "rbs/rbsfail" Small "the controller times a wink"
    TrunkFlash "rbs/pson" Small "a hook flash on a trunk is not detected"
    ClearBack "icas/cb" Small "a clear back is detected as bcas/idle"
    ReleaseSignals "icas" Small "clear forward and release guard are bcas/idle"
    Blocking "casblk" Small "blocking is neither signalled nor detected"
    EmergencySignals "oses" Small "an operator cannot ring back"
    OperatorSignals "osext" Small "there is no recall and no coin control"
    DialTone "cg/dt" Feature "there is no dial tone"
    RingbackTone "cg/rt" Feature "there is no ringback tone"
    BusyTone "cg/bt" Feature "there is no busy tone"
    CongestionTone "cg/ct" Feature "congestion gets busy tone"
    InformationTone "cg/sit" Feature "a wrong number gets busy tone"
    WaitingTone "cg/cw" Feature "call waiting uses alert/cw"
    Ringing "al/ri" Feature "lines are rung with alert/ri"
    RingPatterns "alert/ri" Feature "there is no distinctive ringing"
    WaitingPatterns "alert/cw" Feature "call waiting uses cg/cw"
    CallerId "andisp/dwa" Feature "there is no caller ID"
    AnswerSupervision "xal/las" Feature "there is no answer supervision"
    NetworkDisconnect "xal/nd" Feature "there is no network disconnect"
    PeriodicPulses "amet/em" Feature "there is no periodic metering"
    Bursts "amet/mpb" Feature "there are no metering bursts"
    ContinuityTone "ct/ct" Feature "a continuity test fails with an error"
    ContinuityResult "ct/cmp" Small "a continuity test fails with an error"
    ContinuityLoop "ct/rsp" Feature "a circuit cannot be looped back"
}

impl Form {
    /// Its name in configurations, snapshots and logs.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    pub(crate) fn named(name: &str) -> Option<Self> {
        TABLE.iter().find(|row| row.1.eq_ignore_ascii_case(name)).map(|row| row.0)
    }

    pub(crate) fn substitute(self) -> &'static str {
        TABLE[self as usize].3
    }

    /// The package that it belongs to, if it is an item.
    pub(crate) fn package(self) -> Option<&'static str> {
        let whole = Forms::rows(Self::ReleaseSignals, Self::OperatorSignals).has(self).then(|| self.name());
        self.name().split_once('/').map(|(package, _)| package).or(whole)
    }

    /// The signal that is played in place of this one.
    pub(crate) fn stand_in(self) -> Option<Self> {
        match self {
            Self::CongestionTone | Self::InformationTone => Some(Self::BusyTone),
            Self::Ringing => Some(Self::RingPatterns),
            Self::WaitingTone => Some(Self::WaitingPatterns),
            _ => None,
        }
    }

    /// The event that is asked for in place of this one.
    pub(crate) fn plainer_event(self) -> Option<ItemName> {
        match self {
            Self::AddressFailure => Some(ItemName::from_static("bcas/casf")),
            Self::ClearBack | Self::ReleaseSignals => Some(ItemName::from_static("bcas/idle")),
            _ => None,
        }
    }

    /// The form of an optional signal.
    pub(crate) fn of_signal(name: &ItemName) -> Option<Self> {
        Some(match name.as_str() {
            "cg/dt" => Self::DialTone,
            "cg/rt" => Self::RingbackTone,
            "cg/bt" => Self::BusyTone,
            "cg/ct" => Self::CongestionTone,
            "cg/sit" => Self::InformationTone,
            "cg/cw" => Self::WaitingTone,
            "al/ri" => Self::Ringing,
            "alert/ri" => Self::RingPatterns,
            "alert/cw" => Self::WaitingPatterns,
            "andisp/dwa" => Self::CallerId,
            "xal/las" => Self::AnswerSupervision,
            "xal/nd" => Self::NetworkDisconnect,
            "amet/em" => Self::PeriodicPulses,
            "amet/mpb" => Self::Bursts,
            "ct/ct" => Self::ContinuityTone,
            "ct/rsp" => Self::ContinuityLoop,
            "casblk/blk" | "casblk/ublk" => Self::Blocking,
            _ => return None,
        })
    }

    /// That of a signal's NotifyCompletion. The signals of `icascgen` have an event of their own for it, and need it.
    pub(crate) fn of_completion(signal: &Signal) -> Option<Self> {
        (!signal.notify_completion.is_empty() && signal.name.package() != "icascgen")
            .then_some(Self::SignalCompletion)
    }

    /// The form of an optional event.
    pub(crate) fn of_event(name: &ItemName) -> Option<Self> {
        Some(match name.as_str() {
            "g/sc" => Self::SignalCompletion,
            "al/fl" | "stimal/pulsedsig" => Self::Flash,
            "ctyp/dtone" => Self::DataTones,
            "amet/pr" => Self::PulseReports,
            "ct/cmp" => Self::ContinuityResult,
            "bcasaddr/casf" => Self::AddressFailure,
            "bcas/casf" => Self::CasFailure,
            "rbs/rbsfail" => Self::PulseFailure,
            "rbs/pson" => Self::TrunkFlash,
            "icas/cb" => Self::ClearBack,
            "icas/cf" | "icas/rlg" => Self::ReleaseSignals,
            "casblk/blk" | "casblk/ublk" => Self::Blocking,
            name if name.starts_with("dd/d") => Self::Keys,
            name if name.starts_with("oses/") => Self::EmergencySignals,
            name if name.starts_with("osext/") => Self::OperatorSignals,
            _ => return None,
        })
    }
}

/// A set of forms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Forms(u64);

impl Forms {
    pub(crate) const NONE: Self = Self(0);
    /// Those that cost a call little to do without.
    pub(crate) const SMALL: Self = {
        let (mut bits, mut index) = (0, 0);
        while index < TABLE.len() {
            bits |= (matches!(TABLE[index].2, Cost::Small) as u64) << index;
            index += 1;
        }
        Self(bits)
    };

    /// The forms from `first` to `last` in the table.
    pub(crate) const fn rows(first: Form, last: Form) -> Self {
        Self((2 << last as u64) - (1 << first as u64))
    }

    pub(crate) const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) const fn of(forms: &[Form]) -> Self {
        let (mut bits, mut index) = (0, 0);
        while index < forms.len() {
            bits |= 1 << forms[index] as u64;
            index += 1;
        }
        Self(bits)
    }

    pub(crate) fn all() -> impl Iterator<Item = Form> {
        TABLE.iter().map(|row| row.0)
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn has(self, form: Form) -> bool {
        self.0 >> form as u64 & 1 == 1
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Form> {
        let rest = std::iter::successors(Some(self.0), |bits| Some(bits & bits.wrapping_sub(1)));
        rest.take_while(|bits| *bits != 0).map(|bits| TABLE[bits.trailing_zeros() as usize].0)
    }
}

impl From<Form> for Forms {
    fn from(form: Form) -> Self {
        Self(1 << form as u64)
    }
}

impl FromIterator<Form> for Forms {
    fn from_iter<I: IntoIterator<Item = Form>>(forms: I) -> Self {
        forms.into_iter().fold(Self::NONE, BitOr::bitor)
    }
}

impl<T: Into<Forms>> BitOr<T> for Forms {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<Forms>> BitOrAssign<T> for Forms {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl<T: Into<Forms>> Sub<T> for Forms {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        Self(self.0 & !other.into().0)
    }
}

impl<T: Into<Forms>> SubAssign<T> for Forms {
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}

impl BitAnd for Forms {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}
