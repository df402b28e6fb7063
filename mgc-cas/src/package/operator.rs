//! Winks, and the signals of operator and emergency services (H.248.25 clauses 8 to 10).

/// Robbed bit signalling (H.248.25 clause 8).
pub mod rbs {
    mgc_core::package! {
        package("rbs", 0x0040), version 1;
        enums {
            /// What went wrong.
            Failure {
                /// A pulse did not come in time.
                PulseTimeout("PSTO", 1),
            }
        }
        properties {
            /// Milliseconds that a pulse from the gateway lasts.
            PulseLength("psgen", 1): u32, TerminationState, ReadWrite;
            /// Milliseconds of the shortest pulse that is detected.
            ShortestPulse("minpsdet", 2): u32, TerminationState, ReadWrite;
            /// Milliseconds of the longest pulse that is detected.
            LongestPulse("maxpsdet", 3): u32, TerminationState, ReadWrite;
        }
        events {
            /// The far end went off-hook and back: a wink.
            OffHookPulse("psoff", 1) {
                request { required {
                    /// Milliseconds to wait for it; 0 is for ever.
                    timeout("psto", 1): u32,
                } }
            }
            /// The far end went on-hook and back: a flash.
            OnHookPulse("pson", 2) {
                request { required {
                    /// Milliseconds to wait for it; 0 is for ever.
                    timeout("psto", 1): u32,
                } }
            }
            /// Robbed bit signalling has failed.
            RbsFailure("rbsfail", 3) { observed { required { code("ec", 1): Failure, } } }
        }
        signals {
            /// A wink.
            OffHookPulse("psoff", 1): Brief {}
            /// A flash.
            OnHookPulse("pson", 2): Brief {}
        }
    }
}

/// Operator services and emergency services (H.248.25 clause 9).
pub mod oses {
    mgc_core::package! {
        package("oses", 0x0041), version 1;
        events {
            /// The operator calls the caller back.
            RingBack("rgbk", 1) {}
        }
        signals {
            /// Has the caller called back.
            RingBack("rgbk", 1): Brief {}
        }
    }
}

/// Operator services extension (H.248.25 clause 10).
pub mod osext {
    mgc_core::package! {
        package("osext", 0x0042), version 1, extends super::oses::PACKAGE;
        events {
            /// The far end flashes for the operator.
            Recall("rcl", 2) {}
            /// The coins are to be kept.
            CoinCollect("cc", 3) {}
            /// The coins are to be given back.
            CoinReturn("cr", 4) {}
            /// An operator has joined the call.
            OperatorAttached("oa", 5) {}
            /// The operator has left the call.
            OperatorReleased("or", 6) {}
        }
        signals {
            /// Flashes for the operator.
            Recall("rcl", 2): Brief {}
            /// Has the coins kept.
            CoinCollect("cc", 3): Brief {}
            /// Has the coins given back.
            CoinReturn("cr", 4): Brief {}
            /// Says that an operator has joined the call.
            OperatorAttached("oa", 5): Brief {}
            /// Says that the operator has left the call.
            OperatorReleased("or", 6): Brief {}
        }
    }
}
