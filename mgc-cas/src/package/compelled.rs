//! Compelled register signalling that the gateway runs (H.248.29 Annex A).

/// International CAS compelled, en bloc (H.248.29 A.1).
pub mod icasc {
    use crate::package::Decimal;

    mgc_core::package! {
        package("icasc", 0x007d), version 1;
        enums {
            /// How the called number stands against the digit map.
            CalledEnd { Unambiguous("UM", 1), Partial("PM", 2), }
            /// What ended the calling number.
            CallingEnd { EndSignal("EP", 1), MaximumLength("ML", 2), Timeout("TO", 3), }
            /// A calling party's category. All but two stand for a signal of group II.
            Category {
                Ordinary("NNPS", 1),
                Priority("NPRS", 2),
                Maintenance("NMNT", 3),
                Operator("NOPR", 4),
                Data("NDT", 5),
                International("ISOPR", 6),
                InternationalOperator("IOPRF", 7),
                InternationalData("IDT", 8),
                InternationalPriority("IPRS", 9),
                /// A subscriber with a meter.
                Metered("NSMTR", 0x0a),
                /// A subscriber with international direct dialling.
                DirectDialling("SIDD", 0x0b),
                II4("NATL1", 0x0c),
                II11("NATL2", 0x0d),
                II12("NATL3", 0x0e),
                II13("NATL4", 0x0f),
                II14("NATL5", 0x10),
                II15("NATL6", 0x11),
            }
            /// The need for echo suppressors.
            Echo {
                /// An outgoing half suppressor is to be inserted.
                OutgoingRequired("OGRQ", 1),
                NotRequired("NRQ", 2),
                /// The outgoing half suppressor is in place.
                OutgoingInserted("OGINS", 3),
                /// An incoming half suppressor is to be inserted.
                IncomingRequired("ICRQ", 4),
            }
            /// The language digit, or the discriminating digit of an automatic call.
            Language {
                Automatic("DISC", 1),
                French("FR", 2),
                English("EN", 3),
                German("GR", 4),
                Russian("RU", 5),
                Spanish("SP", 6),
                I6("OT1", 7),
                I7("OT2", 8),
                I8("OT3", 9),
                I9("OT4", 0x0a),
                /// A call from automatic test equipment.
                Test("TCI", 0x0b),
            }
            /// Whether the connection so far has a satellite link.
            Circuit { Satellite("SATINC", 1), Terrestrial("SATNOINC", 2), }
            /// A position that the call is for.
            Access { IncomingOperator("INC", 1), DelayOperator("DEL", 2), TestEquipment("TST", 3), }
            /// What went wrong with the register signals.
            Failure {
                Timeout("RTO", 1),
                Outpulsing("ADR", 2),
                /// The far end has broken the compelled sequence.
                Sequence("ERR", 3),
                /// The far end has asked for something that the controller did not give.
                Incomplete("INC", 4),
                /// The controller did not give the result within `cskt`.
                KeepAlive("CSKT", 5),
                StateMachine("SME", 6),
            }
            /// The state of the called line.
            LineStatus {
                Unallocated("UN", 1),
                Busy("SLB", 2),
                FreeCharged("SLFC", 3),
                FreeUncharged("SLFNOC", 4),
                OutOfOrder("SOO", 5),
                InformationTone("SIT", 6),
                /// Not known; speech is connected.
                Unknown("NK", 7),
                B1("NATL1", 8),
                B9("NATL2", 9),
                B10("NATL3", 0x0a),
                B11("NATL4", 0x0b),
                B12("NATL5", 0x0c),
                B13("NATL6", 0x0d),
                B14("NATL7", 0x0e),
                B15("NATL8", 0x0f),
            }
            /// Where the congestion is.
            Location { National("NATL", 1), International("INTL", 2), }
        }
        properties {
            /// The most digits of a calling number to collect; 0 is any number.
            CallingLength("snl", 1): u32, TerminationState, ReadWrite;
            /// Milliseconds for which the caller is kept waiting for the result. A.1.1.2 makes it read-only
            /// and A.3.5.2 sets it, so a gateway may refuse it with error 534.
            KeepAlive("cskt", 2): u32, TerminationState, ReadWrite;
        }
        events {
            /// An address has been collected. Without a digit map, only I-15 ends the called number.
            Address("addr", 1) {
                observed { optional {
                    /// A partial report of `icasco` may lack it.
                    called("di", 1): Decimal,
                    called_end("dimeth", 2): CalledEnd,
                    calling("si", 3): Decimal,
                    calling_end("simeth", 4): CallingEnd,
                    /// The reply to A-3.
                    final_category("sc1", 5): Category,
                    echo("es", 6): Echo,
                    country_code("cc", 7): Decimal,
                    language("disc", 8): Language,
                    circuit("noc", 9): Circuit,
                    access("ai", 0x0a): Access,
                    /// The reply to A-5.
                    category("sc2", 0x0b): Category,
                } }
            }
            /// Register signalling has failed.
            CasFailure("casf", 2) { observed { required { code("ec", 1): Failure, } } }
            /// The far end has given the state of the called line.
            Status("cprs", 3) { observed { required { status("lsts", 1): LineStatus, } } }
            /// The far end is congested.
            Congestion("cng", 4) { observed { optional { location("loc" | "oc", 1): Location, } } }
        }
        signals {
            /// Sends an address, as far as the far end asks for it.
            Address("addr", 1): TimeOut {
                required { called("di", 1): Decimal, }
                optional {
                    calling("si", 2): Decimal,
                    final_category("sc1", 3): Category,
                    echo("es", 4): Echo,
                    country_code("cc", 5): Decimal,
                    language("disc", 6): Language,
                    circuit("noc", 7): Circuit,
                    access("ai", 8): Access,
                    category("sc2", 9): Category,
                }
            }
            /// Ends the sequence with the state of the called line.
            Status("cprs", 2): TimeOut { required { status("lsts", 1): LineStatus, } }
            /// Ends the sequence with congestion.
            Congestion("cng", 3): TimeOut { optional { location("loc" | "oc", 1): Location, } }
        }
    }
}

/// International CAS compelled, with overlap (H.248.29 A.2).
pub mod icasco {
    use super::icasc::{Access, Category, Circuit, Echo, Language};
    use crate::package::{Decimal, Instalment};
    use crate::r2::Sequence;

    mgc_core::package! {
        package("icasco", 0x007e), version 1, extends super::icasc::PACKAGE;
        enums {
            /// A part of an address.
            Part {
                Calling("SI", 1),
                FinalCategory("SC1", 2),
                CountryCode("CC", 3),
                Echo("ES", 4),
                Language("DISC", 5),
                Circuit("NOC", 6),
                Access("AI", 7),
                Category("SC2", 8),
            }
        }
        events {
            /// `icasc/addr`, in a given order and in several reports. Read them as that event.
            Address("addr", 1) { request { optional { sequence("seq", 1): Sequence, } } }
            /// The far end asks for a part that the address signal lacks.
            BackwardRequest("reqback", 5) { observed { required { part("cat", 1): Part, } } }
        }
        signals {
            /// `icasc/addr`, whose called number goes on until an explicit `F`.
            Address("addr", 1): TimeOut {
                required { called("di", 1): Instalment, }
                optional {
                    calling("si", 2): Decimal,
                    final_category("sc1", 3): Category,
                    echo("es", 4): Echo,
                    country_code("cc", 5): Decimal,
                    language("disc", 6): Language,
                    circuit("noc", 7): Circuit,
                    access("ai", 8): Access,
                    category("sc2", 9): Category,
                }
            }
            /// Adds to the address signal, which must stand beside it with KeepActive.
            Delta("delta", 4): Brief {
                optional {
                    called("di", 1): Instalment,
                    calling("si", 2): Decimal,
                    final_category("sc1", 3): Category,
                    echo("es", 4): Echo,
                    country_code("cc", 5): Decimal,
                    language("disc", 6): Language,
                    circuit("noc", 7): Circuit,
                    access("ai", 8): Access,
                    category("sc2", 9): Category,
                }
            }
        }
    }
}

/// International CAS compelled, end to end (H.248.29 A.3).
pub mod icasce {
    use crate::r2::Sequence;

    mgc_core::package! {
        package("icasce", 0x007f), version 1, extends super::icasco::PACKAGE;
        enums {
            /// What the caller is asked to send again, to the next exchange.
            Repeat {
                /// Digit n-1.
                LastButOne("LB1", 1),
                /// Digit n-2.
                LastButTwo("LB2", 2),
                /// Digit n-3.
                LastButThree("LB3", 3),
                /// What A-9 means in the country.
                A9("NATL1", 4),
                /// What A-10 means in the country.
                A10("NATL2", 5),
            }
        }
        events {
            /// `icasco/addr`. Under this name it may replace an earlier request while `cskt` runs (A.3.5.2).
            Address("addr", 1) { request { optional { sequence("seq", 1): Sequence, } } }
        }
        signals {
            /// Leaves the sequence to the next exchange. It completes when the forward signal has stopped.
            Back("back", 5): TimeOut { required { repeat("sig", 1): Repeat, } }
        }
    }
}
