//! The controller (MGC) side of H.248/Megaco: run analog lines and CAS trunks on any media gateway.
//!
//! You write *dial, answer, release*. Registration, retransmission, dial tone, digit collection, glare and
//! the clean-up after every failure happen underneath.
//!
//! ```no_run
//! use mgc::{Controller, Digits, GatewayConfig, LineConfig, Lines, Signalling, TrunkGroup, Udp, bridge};
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let controller = Controller::builder("<mgc.example.net>").transport(Udp::bind("0.0.0.0:2944").await?).start()?;
//! let agw = controller.add_gateway(GatewayConfig::new("[192.0.2.10]:2944")?)?;
//! let tgw = controller.add_gateway(GatewayConfig::new("[192.0.2.20]:2944")?)?;
//!
//! let lines = Lines::attach(&agw, "aln/{1..48}", LineConfig::new("9xxxxxxx")?)?;
//! let pstn = TrunkGroup::attach(&tgw, "ds/1/{1..24}", Signalling::wink(Digits::Mf))?;
//!
//! while let Some(incoming) = lines.incoming().await {
//!     let outgoing = pstn.dial(incoming.address().clone()); // hunts, and retries after glare
//!     tokio::spawn(bridge(incoming, outgoing)); // audio, ringback, answer, release
//! }
//! # Ok(()) }
//! ```
//!
//! # Calls
//!
//! A [`Call`] is one leg: one line or one circuit. Every kind has the same operations and
//! [events](CallEvent), so one routing loop serves all.
//!
//! | | Incoming | Outgoing |
//! |---|---|---|
//! | Comes from | [`Lines::incoming`], [`TrunkGroup::incoming`] | [`Lines::dial`], [`TrunkGroup::dial`] |
//! | Ringing | You call [`Call::alert`] | [`CallEvent::Alerting`] on a line, [`CallEvent::Progress`] on a trunk |
//! | Answer | You call [`Call::answer`] | [`CallEvent::Answered`] |
//! | Speech with no answer | You call [`Call::cut_through`] | [`CallEvent::CutThrough`] |
//! | End | [`Call::release`], dropping the call, or [`CallEvent::Released`] | The same |
//!
//! Dialling never fails by itself. A busy line, a full trunk group or a dead gateway ends the call with a
//! Q.850 [`Cause`], like any other release; [`Call::placed`] tells at once whether a circuit was free.
//! [`Call::finished`] gives the [`CallRecord`].
//!
//! # Audio
//!
//! [`bridge`] joins two calls for their whole life, and [`connect`] joins only their audio. A leg that is
//! not on a gateway, such as SIP, needs only SDP: [`Call::local_sdp`] is an offer for it and
//! [`Call::set_remote_sdp`] takes its answer, while [`Call::answer_offer`] answers an offer of its own.
//! `docs/sip.md` has the rest.
//!
//! # During a call
//!
//! A call can [play](Call::play), [collect digits](Call::collect), [send keys](Call::send_keys) and be
//! [held](Call::hold). A second [`connect`] transfers it. [`services`] has the types for that, three-way calls, and
//! [`Bridge`](services::Bridge), which shows a bridged call's events. `docs/services.md` has the rest.
//!
//! # Signalling of your own
//!
//! A [`BearerGroup`] has circuits with no line signalling, for a program with its own ISUP or ISDN stack.
//!
//! # Gateways
//!
//! Only [configured](GatewayConfig) gateways are believed, unless you [admit](Controller::applicants) others.
//! Lines and trunks can be attached before their gateway is there; [`Gateway::ready`] waits for it.
//! A [`Profile`] holds the ways in which gateways differ.
//!
//! # Recovery
//!
//! With [`recovery::Recovery`] started, a controller that is killed at any instant gets its answered calls back
//! from the gateways, and releases all else.
//!
//! # Operations
//!
//! [`Controller::snapshot`] shows what every line and circuit is doing. With the feature `metrics`, counters and
//! histograms for each gateway and group go to the recorder of the `metrics` crate that was installed when the
//! controller started; `docs/operations.md` lists them.
//!
//! Gateways, lines and trunks can be blocked, drained and removed while other calls go on, and [`Lines::configure`] and
//! [`TrunkGroup::configure`] change their settings. [`Controller::calls`] lists the calls, and [`Controller::release`] ends one.
//!
//! # Below calls
//!
//! [`Gateway::transact`] sends any command that leaves lines and calls unharmed, built from the [`message`] model and the typed items of
//! [`package`](mod@package), or read from [`text`]. [`package!`] declares a package of your own, and
//! [`transport::Transport`] carries messages in a way of your own.
//!
//! # Storing and sending values
//!
//! Records, events, snapshots and addresses implement serde's `Serialize` and `Deserialize`, for formats that describe
//! themselves, such as JSON and CBOR. The library's [details](Detail) go with them. The value of an H.248 parameter is
//! stored without its quotes, and gets them back only if it needs them.
//!
//! # Which name is which
//!
//! | For | Names |
//! |---|---|
//! | The controller | [`Controller`], [`ControllerBuilder`], [`Shutdown`], [`Udp`], [`Tcp`], [`TcpConfig`] |
//! | A gateway | [`Gateway`], [`GatewayConfig`], [`GatewayStatus`], [`GatewayEvent`], [`GatewayEvents`], [`Applicant`], [`Applicants`], [`Packages`], [`MissingPackage`] |
//! | Its [`Profile`] | [`Dialect`], [`Encoding`], [`EmptySignals`], [`Timing`], [`TrunkDigits`] |
//! | A call | [`Call`], [`CallState`], [`CallEvent`], [`Direction`], [`Address`], [`Number`], [`Charging`], [`Supervision`], [`Detail`], [`Special`], [`Key`] |
//! | Its end | [`Release`], [`Cause`], [`Party`], [`CallRecord`], [`BridgeRecord`], [`Evidence`], [`RefusedCalls`] |
//! | Lines | [`Lines`], [`LineConfig`], [`LineStatus`], [`LineState`], [`Flash`], [`OnHold`], [`RingPattern`] |
//! | Setting trunks up | [`TrunkGroup`], [`TrunkConfig`], [`Hunt`], [`Traffic`], [`Signalling`], [`Stage`], [`Digits`], [`Services`] |
//! | Trunks in use | [`Circuit`], [`CircuitState`], [`LineStates`], [`LineSignal`], [`LineCheck`], [`Operator`] |
//! | Monitoring | [`Snapshot`], [`GatewaySnapshot`], [`GroupSnapshot`], [`TerminationSnapshot`], [`DialectSnapshot`], [`LiveCall`], [`Activity`], [`GroupKind`], [`Counters`], [`GatewayCounters`], [`Tapped`], [`Flow`] |
//! | Errors | [`ConfigError`] in setting up, and [`Error`] afterwards |
//!
//! Some names look alike, because telephony uses one word for several things:
//!
//! | Name | Is | Is not |
//! |---|---|---|
//! | [`LineStatus`] | One analog line, with its number, its call and its [`LineState`], such as ringing | About trunks, which have [`Circuit`] and [`CircuitState`] |
//! | [`LineStates`] | The *line signals* of a trunk circuit: one [`LineSignal`], such as seize, from each end. [`LineCheck`] compares them with the gateway's | About analog lines |
//! | [`Activity`] | A coarser state that fits both lines and circuits, in a snapshot | The state of a call, which is [`CallState`] |
//! | [`Digits`] | How a trunk sends digits: MF, DTMF or pulses | The digits, which are a [`Number`], or the event that collects them, which is [`TrunkDigits`] |
//! | [`Flow`] | Whether a [`Tapped`] message was sent or received | Who placed a call ([`Direction`]), which way a trunk group carries calls ([`Traffic`]), or a trunk's call flow (a list of [`Stage`]) |
//! | [`Services`] | Whether a trunk has the signals of emergency or operator services | The module [`services`], for tones, transfers and fax in any call |
//! | [`display::Block`] | Data for a phone's display | [`recovery::Block`], which a gateway stores for a call, or [`TrunkGroup::block`], which keeps calls off circuits |
//! | [`Profile`] | The ways in which a gateway differs | The profile of a ServiceChange, which is [`message::ProfileName`] |
//! | [`Packages`] | What a gateway has said that it implements | Their definitions, which are in [`package`](mod@package) |
//! | [`Party`] | Who ended a call | A caller, who is in an [`Address`] |
//! | [`Special`] | A [`Detail`] of any type, as an event or a request | A kind of call |
//!
//! # Testing
//!
//! The `mgc-sim` crate is a strict simulated gateway with phones, exchanges and a faulty network. On a
//! [`transport::MemoryNetwork`] under tokio's paused clock, hours of calls take milliseconds, and a
//! [seed](ControllerBuilder::seed) repeats them exactly.

pub use mgc_analog::{
    Flash, Key, LineConfig, LineState, LineStatus, Lines, OnHold, RingPattern, display, metering,
};
pub use mgc_cas::{
    BearerConfig, BearerGroup, Circuit, CircuitState, Digits, Hunt, LineCheck, LineSignal, LineStates,
    Operator, Services, Signalling, Stage, Traffic, TrunkConfig, TrunkGroup, mf, r2,
};
#[doc(inline)]
pub use mgc_core::package::support::declare as package;
#[doc(inline)]
pub use mgc_core::services;
pub use mgc_core::transport::{Tcp, TcpConfig, Udp};
pub use mgc_core::{
    Activity, Address, Applicant, Applicants, BridgeRecord, Call, CallEvent, CallRecord, CallState, Cause,
    Charging, ConfigError, Controller, ControllerBuilder, Counters, Detail, Dialect, DialectSnapshot,
    Direction, EmptySignals, Encoding, Error, Evidence, Flow, Gateway, GatewayConfig, GatewayCounters,
    GatewayEvent, GatewayEvents, GatewaySnapshot, GatewayStatus, GroupKind, GroupSnapshot, LiveCall,
    MissingPackage, Number, Packages, Party, Profile, RefusedCalls, Release, Shutdown, Snapshot, Special,
    Supervision, Tapped, TerminationSnapshot, Timing, TrunkDigits, Uuid, ber, bridge, connect, digit_map,
    limits, message, sdp, text, transport,
};
#[doc(inline)]
pub use mgc_recovery as recovery;

/// Packages: the properties, events, signals and statistics that gateways implement.
///
/// Each package's module holds typed builders in `event`, `signal` and `property`, and typed readers in
/// `observed`, `property` and `statistic`. Declare another with [`package!`](crate::package!). Items of
/// packages that nobody declared pass through untouched.
pub mod package {
    pub use mgc_analog::package::{alert, amet, andisp, stimal, xal, xdd};
    pub use mgc_cas::package::{
        Decimal, Instalment, Symbols, bcas, bcasaddr, casblk, icas, icasc, icasce, icascgen, icasco, oses,
        osext, rbs,
    };
    #[doc(hidden)]
    pub use mgc_core::package::support;
    pub use mgc_core::package::{
        Access, Bounded, EnumValue, EventDefinition, Kind, Octets, Package, PackageError,
        ParameterDefinition, Place, PropertyDefinition, Registry, SignalDefinition, StatisticDefinition,
        ValueType, al, an, cd, cg, ct, ctyp, dd, dg, g, ipfax, it, mfd, mgcinfo, nt, ocp, root, rtp, srvtn,
        tdmc, tonedet, tonegen, xcg,
    };

    /// Every package of this library, for [a controller](crate::ControllerBuilder::packages) or for a
    /// [binary codec](crate::ber::Codec) that is used without one.
    pub fn all() -> Registry {
        let trunks = [&bcasaddr::PACKAGE, &rbs::PACKAGE, &osext::PACKAGE, &icas::PACKAGE, &casblk::PACKAGE];
        let registers = [&icasc::PACKAGE, &icasco::PACKAGE, &icasce::PACKAGE, &icascgen::PACKAGE];
        let lines = [&andisp::PACKAGE, &xal::PACKAGE, &amet::PACKAGE, &stimal::PACKAGE, &xdd::PACKAGE];
        let mut registry = Registry::default();
        trunks.into_iter().chain(registers).chain(lines).for_each(|package| _ = registry.add(package));
        registry
    }
}

/// Compiles the program in the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
