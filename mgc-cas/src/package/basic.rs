//! Line signals and addresses (H.248.25 clauses 6 and 7).

/// Basic CAS (H.248.25 clause 6).
///
/// The signals are changes of the line's state, which lasts until the next (6.5.3). The events `sz`, `ans`
/// and `idle` are reported at once if the far end is already in that state.
pub mod bcas {
    mgc_core::package! {
        package("bcas", 0x003f), version 2;
        enums {
            /// The last line signal from one end.
            ///
            /// The English spellings are **unconfirmed**: the edition at hand translates them. Any case is
            /// accepted, and so are the numbers 1 to 4.
            LineState { Idle("Idle", 1), Seize("Seize", 2), SeizeAck("SeizeAck", 3), Answer("Answer", 4), }
            /// What went wrong with the line signals.
            Failure {
                /// A line signal that does not fit the circuit's state.
                UnexpectedLineSignal("ULS", 1),
                /// A line signal did not come in time.
                LineSignalTimeout("LTO", 2),
                /// A fault in the gateway's own state machine.
                StateMachine("SME", 4),
                /// The far end did not go idle within the guard time.
                IdleGuardTimeout("IDLTO", 5),
            }
        }
        properties {
            /// The last line signal that the controller applied. It outlives Subtract (6.5.4).
            NearEnd("nels", 2): LineState, TerminationState, ReadOnly;
            /// The last line signal that the gateway detected, reported or not. It outlives Subtract (6.5.4).
            FarEnd("fels", 3): LineState, TerminationState, ReadOnly;
        }
        events {
            /// The far end has seized the circuit. On a circuit that is being seized, this is glare (6.5.1).
            Seize("sz", 1) {}
            /// The far end is ready for digits: the end of its wink, or at once on immediate start.
            SeizeAck("sza", 2) {}
            /// The far end has gone off-hook on an outgoing call.
            Answer("ans", 3) {}
            /// The far end is idle.
            Idle("idle", 4) {
                request { optional {
                    /// Whether to report `IDLTO` if it is not idle within the gateway's guard time.
                    guard("idlgt", 1): bool,
                } }
            }
            /// Signalling has failed.
            CasFailure("casf", 5) { observed { required { code("ec", 1): Failure, } } }
        }
        signals {
            /// Seizes the circuit.
            Seize("sz", 1): Brief {}
            /// Acknowledges a seizure: the wink.
            SeizeAck("sza", 2): Brief {}
            /// Answers.
            Answer("ans", 3): Brief {}
            /// Releases, in either direction.
            Idle("idle", 4): Brief {}
        }
    }
}

/// Basic CAS addressing (H.248.25 clause 7).
pub mod bcasaddr {
    use mgc_core::message::Text;
    use mgc_core::package::dd::Method;

    mgc_core::package! {
        package("bcasaddr", 0x006d), version 1, extends super::bcas::PACKAGE;
        enums {
            /// How digits are received. Its binary values differ from those of [`SendCoding`].
            ReceiveCoding { Mf("MF", 1), Dtmf("DTMF", 2), Pulse("DP", 3), }
            /// How digits are sent.
            SendCoding { Dtmf("DTMF", 1), Mf("MF", 2), Pulse("DP", 3), }
            /// What went wrong with the address, beside what [`bcas::Failure`](super::bcas::Failure) covers.
            Failure {
                /// The digits did not come in time.
                RegisterTimeout("RTO", 3),
                /// The digits could not be sent.
                Outpulsing("ADR", 6),
            }
        }
        events {
            /// The digit map has completed. The request needs a digit map.
            Address("addr", 6) {
                request { optional { codings("ac", 1): Vec<ReceiveCoding>, } }
                observed { required { digits("ds", 1): Text, method("meth", 2): Method, } }
            }
            /// `bcas/casf`, with further codes.
            CasFailure("casf", 5) { observed { required { code("ec", 1): Failure, } } }
        }
        signals {
            /// Sends digits.
            Address("addr", 5): Brief {
                required { digits("ds", 1): crate::package::Symbols, }
                optional {
                    /// Milliseconds to wait first.
                    delay("ad", 2): u32,
                    coding("ac", 3): SendCoding,
                }
            }
        }
    }
}
