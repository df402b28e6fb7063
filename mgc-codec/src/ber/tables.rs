//! The enumerations, named bits and alternatives of Annex A. An entry's index is its number.

use crate::message::{
    BufferControl, Completion as C, DescriptorKind as K, Method as M, Mode, Name, SelectLogic, ServiceState,
    SignalDirection as D, SignalType, TopologyDirection as T, Verb as V,
};

pub(super) const VERBS: &[V] = &[
    V::Add,
    V::Move,
    V::Modify,
    V::Subtract,
    V::AuditCapability,
    V::AuditValue,
    V::Notify,
    V::ServiceChange,
];
pub(super) const KINDS: &[K] = &[
    K::Mux,
    K::Modem,
    K::Media,
    K::Events,
    K::Signals,
    K::DigitMap,
    K::Statistics,
    K::ObservedEvents,
    K::Packages,
    K::EventBuffer,
];
pub(super) const TOPOLOGIES: &[T] = &[T::Bothway, T::Isolate, T::Oneway];
pub(super) const REFINEMENTS: &[T] = &[T::OnewayExternal, T::OnewayBoth];
pub(super) const LOGICS: &[SelectLogic] = &[SelectLogic::And, SelectLogic::Or];
pub(super) const MODES: &[Mode] =
    &[Mode::SendOnly, Mode::ReceiveOnly, Mode::SendReceive, Mode::Inactive, Mode::Loopback];
pub(super) const BUFFERS: &[BufferControl] = &[BufferControl::Off, BufferControl::LockStep];
pub(super) const STATES: &[ServiceState] =
    &[ServiceState::Test, ServiceState::OutOfService, ServiceState::InService];
pub(super) const SIGNAL_TYPES: &[SignalType] = &[SignalType::Brief, SignalType::OnOff, SignalType::TimeOut];
/// `both` is 2 to Wireshark and 3 to Erlang/OTP. Either is read, and 2 is written.
pub(super) const DIRECTIONS: &[D] = &[D::Internal, D::External, D::Both, D::Both];
pub(super) const COMPLETIONS: &[C] =
    &[C::TimeOut, C::InterruptedByEvent, C::InterruptedBySignals, C::OtherReason, C::Iteration];
pub(super) static METHODS: [M; 6] =
    [M::Failover, M::Forced, M::Graceful, M::Restart, M::Disconnected, M::HandOff];

macro_rules! names {
    ($($name:literal)*) => { [$(Name::from_static($name)),*] };
}
pub(super) static MUXES: [Name; 5] = names!("H221" "H223" "H226" "V76" "Nx64Kservice");
pub(super) static MODEMS: [Name; 9] = names!("V18" "V22" "V22b" "V32" "V32b" "V34" "V90" "V91" "SynchISDN");
