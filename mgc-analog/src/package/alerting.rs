//! Ringing and display data (H.248.23).

/// Enhanced alerting (H.248.23 clause 5).
pub mod alert {
    /// One of the gateway's cadences.
    pub type Pattern = mgc_core::package::Bounded<1, 256>;

    mgc_core::package! {
        package("alert", 0x003b), version 2;
        enums {
            /// Where a signal goes.
            Direction {
                /// Towards the line.
                External("ext", 1),
                /// Into the context.
                Internal("int", 2),
                Both("both", 3),
            }
        }
        signals {
            /// Ringing.
            Ring("ri", 1): TimeOut { optional { pattern("pattern", 1): Pattern, direction("btd", 2): Direction, } }
            /// One short ring.
            Splash("rs", 2): Brief { optional { direction("btd", 1): Direction, } }
            /// The call waiting tone, once.
            CallWaiting("cw", 3): Brief { optional { pattern("pattern", 1): Pattern, direction("btd", 2): Direction, } }
        }
    }
}

/// Analog display signalling (H.248.23 clause 6). The [`display`](crate::display) module makes its blocks.
pub mod andisp {
    use mgc_core::package::Octets;

    use super::alert::{Direction, Pattern};

    mgc_core::package! {
        package("andisp", 0x003c), version 2, extends super::alert::PACKAGE;
        enums {
            /// How a terminal is told that data is coming. Off-hook, the second and third act as the first.
            TerminalAlert {
                DualTone("dt", 1),
                RingPulse("rp", 2),
                /// A line reversal, and then the dual tone.
                LineReversal("lr", 3),
                None("nt", 4),
            }
        }
        signals {
            /// Ringing or the call waiting tone, as the hook has it, with data.
            DisplayWithAlerting("dwa", 4): Brief {
                optional {
                    block("ddb", 1): Octets,
                    /// 6.3.1.1.2 has its default both as 1 and as no alerting, so always give it.
                    pattern("pattern", 2): Pattern,
                    direction("btd", 3): Direction,
                }
            }
            /// Data, without ringing.
            Data("data", 5): Brief {
                optional { block("db", 1): Octets, alert("tas", 2): TerminalAlert, direction("btd", 3): Direction, }
            }
            /// The tone for a wrong input.
            Error("err", 6): Brief { optional { direction("btd", 1): Direction, } }
        }
    }
}
