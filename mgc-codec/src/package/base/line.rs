//! Packages for physical lines and circuits.

/// Analog line supervision (H.248.1 E.9).
pub mod al {
    crate::package! {
        package("al", 0x0009), version 1;
        enums {
            /// What happens if the hook is already in the state that is asked for.
            Strict {
                /// Nothing: only a transition counts.
                Exact("exact", 0),
                /// The event is reported at once.
                State("state", 1),
                /// The command fails with error 540.
                FailWrong("failWrong", 2),
            }
        }
        events {
            /// The handset is put down.
            OnHook("on", 4) {
                request { optional { strict("strict", 1): Strict, } }
                observed { optional {
                    /// It was already down when the event was asked for.
                    initial("init", 2): bool,
                } }
            }
            /// The handset is lifted.
            OffHook("of", 5) {
                request { optional { strict("strict", 1): Strict, } }
                observed { optional {
                    /// It was already up when the event was asked for.
                    initial("init", 2): bool,
                } }
            }
            /// A hook flash.
            Flash("fl", 6) {
                request { optional {
                    /// In milliseconds.
                    min_duration("mindur", 4): u32,
                    /// In milliseconds.
                    max_duration("maxdur", 5): u32,
                } }
            }
        }
        signals {
            /// Ringing.
            Ring("ri", 2): TimeOut {
                optional {
                    /// Milliseconds on, off, on and so forth, for one cycle.
                    cadence("cad", 6): Vec<u32>,
                    /// In hertz.
                    frequency("freq", 7): u32,
                }
            }
        }
    }
}

/// Basic continuity (H.248.1 E.10).
pub mod ct {
    crate::package! {
        package("ct", 0x000a), version 1;
        enums {
            /// The result of a test.
            Outcome { Success("success", 1), Failure("failure", 0), }
        }
        events {
            /// The test has ended.
            Completion("cmp", 5) { observed { required { outcome("res", 8): Outcome, } } }
        }
        signals {
            /// Sends the test tone.
            Test("ct", 3): TimeOut {}
            /// Answers the far end's test.
            Respond("rsp", 4): OnOff {}
        }
    }
}
