//! Packages that generate and detect tones.

/// Tone generator (H.248.1 E.3). It exists to be extended.
pub mod tonegen {
    use crate::message::Name;

    crate::package! {
        package("tonegen", 0x0003), version 1;
        signals {
            /// Plays tones one after another.
            PlayTone("pt", 1): Brief {
                required { tones("tl", 1): Vec<Name>, }
                optional {
                    /// Milliseconds between two tones.
                    gap("ind", 2): u32,
                }
            }
        }
    }
}

/// Tone detection (H.248.1 E.4). It exists to be extended; the tone id `*` is any tone.
pub mod tonedet {
    use crate::message::Name;

    crate::package! {
        package("tonedet", 0x0004), version 1;
        events {
            /// A tone has started.
            StartTone("std", 1) {
                request { optional { tones("tl", 1): Vec<Name>, } }
                observed { optional { tone("tid", 3): Name, } }
            }
            /// A tone has ended.
            EndTone("etd", 2) {
                request { optional { tones("tl", 1): Vec<Name>, } }
                observed { optional {
                    tone("tid", 3): Name,
                    /// In milliseconds.
                    duration("dur", 2): u32,
                } }
            }
            /// A tone has lasted for some time.
            LongTone("ltd", 3) {
                request { optional {
                    tones("tl", 1): Vec<Name>,
                    /// In milliseconds.
                    duration("dur", 2): u32,
                } }
                observed { optional { tone("tid", 3): Name, } }
            }
        }
    }
}

/// DTMF generator (H.248.1 E.5).
pub mod dg {
    crate::package! {
        package("dg", 0x0005), version 1, extends super::tonegen::PACKAGE;
        signals {
            Digit0("d0", 0x10): Brief {}
            Digit1("d1", 0x11): Brief {}
            Digit2("d2", 0x12): Brief {}
            Digit3("d3", 0x13): Brief {}
            Digit4("d4", 0x14): Brief {}
            Digit5("d5", 0x15): Brief {}
            Digit6("d6", 0x16): Brief {}
            Digit7("d7", 0x17): Brief {}
            Digit8("d8", 0x18): Brief {}
            Digit9("d9", 0x19): Brief {}
            DigitA("da", 0x1a): Brief {}
            DigitB("db", 0x1b): Brief {}
            DigitC("dc", 0x1c): Brief {}
            DigitD("dd", 0x1d): Brief {}
            Star("ds", 0x20): Brief {}
            Hash("do", 0x21): Brief {}
        }
    }
}

/// DTMF detection (H.248.1 E.6). In a digit map `E` is `*` and `F` is `#`.
pub mod dd {
    use crate::message::Text;

    crate::package! {
        package("dd", 0x0006), version 1, extends super::tonedet::PACKAGE;
        enums {
            /// How a digit map completed.
            Method {
                /// A pattern matched, and no further digit could.
                Unambiguous("UM", 1),
                /// A timer or a stray digit ended it before any pattern matched.
                Partial("PM", 2),
                /// A timer or a stray digit ended it after a pattern matched.
                Full("FM", 3),
            }
        }
        events {
            /// The digit map has completed. The request needs a digit map.
            Completion("ce", 4) { observed { required { digits("ds", 1): Text, method("Meth", 3): Method, } } }
            Digit0("d0", 0x10) {}
            Digit1("d1", 0x11) {}
            Digit2("d2", 0x12) {}
            Digit3("d3", 0x13) {}
            Digit4("d4", 0x14) {}
            Digit5("d5", 0x15) {}
            Digit6("d6", 0x16) {}
            Digit7("d7", 0x17) {}
            Digit8("d8", 0x18) {}
            Digit9("d9", 0x19) {}
            DigitA("da", 0x1a) {}
            DigitB("db", 0x1b) {}
            DigitC("dc", 0x1c) {}
            DigitD("dd", 0x1d) {}
            Star("ds", 0x20) {}
            Hash("do", 0x21) {}
        }
    }
}

/// Call progress tone generator (H.248.1 E.7).
pub mod cg {
    crate::package! {
        package("cg", 0x0007), version 1, extends super::tonegen::PACKAGE;
        signals {
            Dial("dt", 0x30): TimeOut {}
            Ringback("rt", 0x31): TimeOut {}
            Busy("bt", 0x32): TimeOut {}
            Congestion("ct", 0x33): TimeOut {}
            SpecialInformation("sit", 0x34): TimeOut {}
            Warning("wt", 0x35): TimeOut {}
            PayphoneRecognition("prt", 0x36): TimeOut {}
            CallWaiting("cw", 0x37): TimeOut {}
            CallerWaiting("cr", 0x38): TimeOut {}
        }
    }
}

/// Call progress tone detection (H.248.1 E.8).
pub mod cd {
    crate::package! {
        package("cd", 0x0008), version 1, extends super::tonedet::PACKAGE;
        events {
            Dial("dt", 0x30) {}
            Ringback("rt", 0x31) {}
            Busy("bt", 0x32) {}
            Congestion("ct", 0x33) {}
            SpecialInformation("sit", 0x34) {}
            Warning("wt", 0x35) {}
            PayphoneRecognition("prt", 0x36) {}
            CallWaiting("cw", 0x37) {}
            CallerWaiting("cr", 0x38) {}
        }
    }
}

/// MF detection (H.248.24).
///
/// H.248.25 confirms the name `mfd/ce`, and a real gateway lists the other events. That `ce` has the
/// parameters of `dd/ce` is **unconfirmed**, and no binary id of an item is known.
pub mod mfd {
    use super::dd::Method;
    use crate::message::Text;

    crate::package! {
        package("mfd", 0x003e), version 1, extends super::tonedet::PACKAGE;
        events {
            /// The digit map has completed. The request needs a digit map.
            Completion("ce") { observed { required { digits("ds"): Text, method("Meth"): Method, } } }
            Digit0("mf0") {}
            Digit1("mf1") {}
            Digit2("mf2") {}
            Digit3("mf3") {}
            Digit4("mf4") {}
            Digit5("mf5") {}
            Digit6("mf6") {}
            Digit7("mf7") {}
            Digit8("mf8") {}
            Digit9("mf9") {}
            LetterA("mfa") {}
            LetterB("mfb") {}
            LetterC("mfc") {}
            LetterD("mfd") {}
            LetterE("mfe") {}
            LetterF("mff") {}
            LetterG("mfg") {}
            LetterH("mfh") {}
        }
    }
}
