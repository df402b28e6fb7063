//! What a gateway does without, and how it says so.

use std::fmt;
use std::str::FromStr;

use mgc_core::message::ErrorCode;

use crate::error::SimError;

macro_rules! lacks {
    ($($(#[$doc:meta])* $plain:ident $name:literal,)* ; $($(#[$more:meta])* $valued:ident($type:ty) $key:literal,)*) => {
        /// Something that H.248 leaves optional, or that gateways get wrong. Give it to
        /// [`SimGatewayBuilder::lacks`](crate::SimGatewayBuilder::lacks).
        ///
        /// Its text form is the name that each variant shows, as in `move`, `item=al/ri` or `package=MGCInfo@rtp`.
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Lack {
            $(#[doc = concat!("`", $name, "`:")] $(#[$doc])* $plain,)*
            $(#[doc = concat!("`", $key, "=…`:")] $(#[$more])* $valued($type),)*
            /// `…@lines`: a lack of lines alone.
            OnLines(Box<Lack>),
            /// `…@trunks`: a lack of CAS, R2 and bearer circuits alone.
            OnTrunks(Box<Lack>),
            /// `…@rtp`: a lack of RTP terminations alone.
            OnRtp(Box<Lack>),
        }

        impl fmt::Display for Lack {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$plain => f.write_str($name),)*
                    $(Self::$valued(value) => write!(f, "{}={value}", $key),)*
                    Self::OnLines(lack) => write!(f, "{lack}@lines"),
                    Self::OnTrunks(lack) => write!(f, "{lack}@trunks"),
                    Self::OnRtp(lack) => write!(f, "{lack}@rtp"),
                }
            }
        }

        impl Lack {
            fn everywhere(text: &str) -> Option<Self> {
                match text.split_once('=').map_or((text, None), |(key, value)| (key, Some(value))) {
                    $(($name, None) => Some(Self::$plain),)*
                    $(($key, Some(value)) if !value.is_empty() => value.parse().ok().map(Self::$valued),)*
                    _ => None,
                }
            }
        }
    };
}

lacks! {
    /// a second request, reply or acknowledgement in a message.
    SeveralTransactions "several_transactions",
    /// TransactionResponseAck. The gateway asks for none, and any error is one of the whole message.
    Acknowledgements "acknowledgements",
    /// a second action in a transaction.
    SeveralActions "several_actions",
    /// commands for a second termination in one action on the null context.
    SeveralTerminations "several_terminations",
    /// Embed, whatever it holds.
    Embedding "embedding",
    /// an embedded Events descriptor.
    EmbeddedEvents "embedded_events",
    /// an embedded Signals descriptor.
    EmbeddedSignals "embedded_signals",
    /// KeepActive, on events and on signals.
    KeepActive "keep_active",
    /// KeepActive on an event.
    KeepActiveOnEvents "keep_active_on_events",
    /// KeepActive on a signal.
    KeepActiveOnSignals "keep_active_on_signals",
    /// signal lists.
    SignalLists "signal_lists",
    /// the Duration of a signal.
    Duration "duration",
    /// the parameter `strict` of the hook events.
    Strict "strict",
    /// `strict=exact`.
    StrictExact "strict_exact",
    /// `strict=state`.
    StrictState "strict_state",
    /// `strict=failWrong`.
    StrictFailWrong "strict_fail_wrong",
    /// waiting for a change of the hook. Every hook event behaves as with `strict=state`, and nothing is refused.
    HookTransitions "hook_transitions",
    /// a true `init`. Every off-hook is reported with `init=on`, and nothing is refused.
    TrueInit "true_init",
    /// the parameter `idlgt` of `bcas/idle`.
    IdleGuard "idle_guard",
    /// the command Move.
    Move "move",
    /// `*` in a termination id.
    TerminationWildcard "termination_wildcard",
    /// `Context = *`.
    ContextWildcard "context_wildcard",
    /// a wildcard or ROOT in `Context = *`, whose reply grows with the calls. One termination can be looked for.
    ContextListing "context_listing",
    /// two lines or circuits in one context.
    SharedContext "shared_context",
    /// a Signals descriptor in an Add.
    SignalsInAdd "signals_in_add",
    /// an Events descriptor in an Add.
    EventsInAdd "events_in_add",
    /// an empty Signals descriptor without braces.
    BareSignals "bare_signals",
    /// an empty Signals descriptor with braces.
    BracedSignals "braced_signals",
    /// ReserveValue.
    ReserveValue "reserve_value",
    /// `telephone-event` in Local or Remote.
    TelephoneEvent "telephone_event",
    /// `Add = $`. An RTP termination must be asked for as `rtp/$`.
    BareChoose "bare_choose",
    /// the comma between two actions of a reply. Nothing is refused.
    ActionComma "action_comma",
    /// audio as the first stream. Local has an `m=image` line before it, and nothing is refused.
    AudioFirst "audio_first",
    /// a Local or Remote of T.38 alone. Among alternatives, T.38 is passed over.
    T38 "t38",
    /// a port for T.38. Such a Local is answered with port 0, and nothing is refused.
    T38Port "t38_port",
    /// time stamps. Notify and ServiceChange have none, and nothing is refused.
    Timestamps "timestamps",
    ;
    /// a digit map of more than this many bytes.
    DigitMapOver(usize) "digit_map_over",
    /// an `MGCInfo/db` of more than this many octets.
    DataBlockOver(usize) "data_block_over",
    /// a package, which the audit of packages leaves out too.
    Package(String) "package",
    /// an item such as `al/ri`, or with `al/*` all of a package's. The audit still lists the package.
    Item(String) "item",
    /// a package's place in the audit of packages. Its items work, and nothing is refused.
    Unlisted(String) "unlisted",
}

impl FromStr for Lack {
    type Err = SimError;

    fn from_str(text: &str) -> Result<Self, SimError> {
        let (name, place) = text.split_once('@').map_or((text, None), |(name, place)| (name, Some(place)));
        match (Self::everywhere(name), place) {
            (Some(lack), None) => Ok(lack),
            (Some(lack), Some("lines")) => Ok(Self::OnLines(lack.into())),
            (Some(lack), Some("trunks")) => Ok(Self::OnTrunks(lack.into())),
            (Some(lack), Some("rtp")) => Ok(Self::OnRtp(lack.into())),
            _ => Err(SimError::UnknownName(format!("lack `{text}`"))),
        }
    }
}

/// What a gateway does with a request that uses something which it lacks.
///
/// Its text form is the name that each variant shows, with the code after a colon: `command:444`, `silence`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusing {
    /// `command`: the command fails. Those before it have run.
    Command(ErrorCode),
    /// `first_command`: nothing of the transaction runs, and its first command gets the blame.
    FirstCommand(ErrorCode),
    /// `action`: nothing of the action runs. The actions before it have run.
    Action(ErrorCode),
    /// `transaction`: nothing of the transaction runs.
    Transaction(ErrorCode),
    /// `message`: nothing of the message is read, and the error names no transaction.
    Message(ErrorCode),
    /// `silence`: nothing of the message is read, and nothing is sent.
    Silence,
    /// `ignoring`: the rest runs as if that part were not there. A whole command is answered, and does nothing.
    Ignoring,
    /// `lost_reply`: the transaction runs once, in full, and no copy of it is answered.
    LostReply,
}

impl fmt::Display for Refusing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Command(code) => write!(f, "command:{}", code.0),
            Self::FirstCommand(code) => write!(f, "first_command:{}", code.0),
            Self::Action(code) => write!(f, "action:{}", code.0),
            Self::Transaction(code) => write!(f, "transaction:{}", code.0),
            Self::Message(code) => write!(f, "message:{}", code.0),
            Self::Silence => f.write_str("silence"),
            Self::Ignoring => f.write_str("ignoring"),
            Self::LostReply => f.write_str("lost_reply"),
        }
    }
}

impl FromStr for Refusing {
    type Err = SimError;

    fn from_str(text: &str) -> Result<Self, SimError> {
        // The grammar allows a code four digits.
        let code = text.split_once(':').and_then(|(_, code)| code.parse().ok()).filter(|code| *code <= 9999);
        let errors = [Self::Command, Self::FirstCommand, Self::Action, Self::Transaction, Self::Message];
        let errors = errors.into_iter().filter_map(|way| code.map(ErrorCode).map(way));
        let mut ways = errors.chain([Self::Silence, Self::Ignoring, Self::LostReply]);
        let unknown = || SimError::UnknownName(format!("way of refusing `{text}`"));
        ways.find(|way| way.to_string() == text).ok_or_else(unknown)
    }
}
