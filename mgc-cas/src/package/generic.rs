//! Compelled register signalling that the controller runs (H.248.29 Annex B).

/// Generic CAS compelled register signalling (H.248.29 B.1).
///
/// `mc1` to `mc15` are the single tones, forward or backward as the register's direction has it.
/// [`Tone`](crate::r2::Tone) converts to and from them.
pub mod icascgen {
    use mgc_core::message::Text;

    use crate::r2::maps::{EventMap, EventString, SignalMap};

    mgc_core::package! {
        package("icascgen", 0x0094), version 1;
        enums {
            /// How far the signalling is compelled.
            Mode { Compelled("CO", 1), SemiCompelled("SC", 2), NotCompelled("NC", 3), }
            /// Which end of the call the register is.
            Direction { Incoming("IC", 1), Outgoing("OG", 2), }
            /// How an event map ended.
            Method {
                Unambiguous("UM", 1),
                /// A tone did not match, and nothing had matched in full.
                Partial("PM", 2),
                /// A tone did not match, after a full match.
                Full("FM", 3),
                PartialTimeout("PMT", 4),
                FullTimeout("FMT", 5),
            }
            /// How a signal ended.
            Ending {
                Completed("NT", 1),
                /// The backward signal was not the one expected.
                Event("EV", 2),
                Signals("SD", 3),
                NotCompleted("NC", 4),
            }
            /// What went wrong.
            Failure {
                Sequence("ERR", 1),
                /// An open part of a map was longer than `donl`.
                NumberTooLong("NOL", 2),
                /// `ikat`, `okat` or `oect` ran out.
                Timeout("TO", 3),
            }
            /// A way of sending a tone outside the compelled cycle.
            Treatment {
                /// As a pulse, after a pause (B.1.7).
                Pulsed("PwP", 1),
            }
        }
        properties {
            /// The most digits that an open part of a map takes; 0 is any number.
            OpenLength("donl", 1): u32, TerminationState, ReadWrite;
            /// The kind of register signalling.
            CompelledMode("cmode", 2): Mode, TerminationState, ReadOnly;
            /// The register's direction, which must not change while it works.
            RegisterDirection("rsdir", 3): Direction, TerminationState, ReadWrite;
            /// Milliseconds for which forward tones are ignored around a pulsed backward one.
            NonRecognition("inrt", 4): u32, TerminationState, ReadWrite;
            /// The most milliseconds that a backward tone is sent for.
            IncomingKeepAlive("ikat", 5): u32, TerminationState, ReadWrite;
            /// The most milliseconds that a forward tone waits for its reply.
            OutgoingKeepAlive("okat", 6): u32, TerminationState, ReadWrite;
            /// The most milliseconds that the end of that reply is waited for.
            EndOfCycle("oect", 7): u32, TerminationState, ReadWrite;
        }
        events {
            Mc1("mc1", 1) {}
            Mc2("mc2", 2) {}
            Mc3("mc3", 3) {}
            Mc4("mc4", 4) {}
            Mc5("mc5", 5) {}
            Mc6("mc6", 6) {}
            Mc7("mc7", 7) {}
            Mc8("mc8", 8) {}
            Mc9("mc9", 9) {}
            Mc10("mc10", 10) {}
            Mc11("mc11", 11) {}
            Mc12("mc12", 12) {}
            Mc13("mc13", 13) {}
            Mc14("mc14", 14) {}
            Mc15("mc15", 15) {}
            /// Forward tones have been collected. The last has had no reply, unless a timer ran out.
            Digits("gdi", 0x10) {
                request { optional { map("dem", 1): EventMap, } }
                observed { required { tones("des", 2): EventString, } optional { method("meth", 3): Method, } }
            }
            /// A signal of this package has ended.
            Completion("sc", 0x11) {
                request { optional { reference("scref", 1): Text, } }
                observed {
                    required {
                        /// As much of a map as was sent, as an [`EventString`], or the name of a single signal.
                        sent("gss", 2): Text,
                        ending("Meth", 3): Ending,
                        reference("scref", 4): Text,
                    }
                }
            }
            /// Register signalling has failed.
            CasFailure("icascgenf", 0x12) { observed { required { code("ec", 1): Failure, } } }
        }
        signals {
            Mc1("mc1", 1): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc2("mc2", 2): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc3("mc3", 3): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc4("mc4", 4): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc5("mc5", 5): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc6("mc6", 6): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc7("mc7", 7): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc8("mc8", 8): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc9("mc9", 9): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc10("mc10", 10): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc11("mc11", 11): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc12("mc12", 12): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc13("mc13", 13): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc14("mc14", 14): Brief { optional { treatment("er2t", 1): Treatment, } }
            Mc15("mc15", 15): Brief { optional { treatment("er2t", 1): Treatment, } }
            /// Sends forward tones for as long as the replies are those of the map.
            Digits("gdi", 0x10): Brief { required { map("gsm", 1): SignalMap, } }
        }
    }
}
