//! Packages for services during a call. Their Recommendations were not at hand, so the items follow drafts and other
//! implementations, and are **unconfirmed**. Only those that calls use are declared.

/// Generic announcements (H.248.7).
pub mod an {
    use crate::message::{Name, Text};

    crate::package! {
        package("an", 0x001d), version 1;
        signals {
            /// An announcement that the gateway has been provisioned with.
            Fixed("apf", 1): TimeOut {
                optional {
                    /// A word in the text encoding. In binary it is a number, which only the gateway's provisioning has.
                    name("an", 1): Name,
                    cycles("noc", 2): u32,
                    variant("av", 3): Text,
                }
            }
        }
    }
}

/// Call type discrimination (H.248.2).
pub mod ctyp {
    crate::package! {
        package("ctyp", 0x0011), version 1;
        enums {
            /// A tone of a fax machine, a modem or a text telephone.
            DataTone {
                /// A fax machine is calling.
                Calling("CNG", 1),
                /// The flags with which a fax machine starts its first message.
                FaxFlags("V21flag", 2),
                Xci("XCI", 3), V18Txp1("V18txp1", 4), V18Txp2("V18txp2", 5), BellHigh("BellHi", 6), BellLow("BellLo", 7),
                Baudot45("Baudot45", 8), Baudot50("Baudot50", 9), Edt("Edt", 10), Dtmf("DTMF", 11), Signal("Sig", 12),
                ModemCalling("CT", 13), V21High("V21hi", 14), V21Low("V21lo", 15), V23High("V23hi", 16),
                V23Low("V23lo", 17), CallIndicator("CI", 18),
                /// The answer tone of a fax machine or a modem.
                Answer("ANS", 19),
                /// The same with phase reversals, which ask for the echo cancellers to be turned off.
                AnswerReversed("ANSbar", 20),
                /// The answer tone of V.8.
                AnswerModulated("ANSAM", 21),
                /// The same with phase reversals.
                AnswerModulatedReversed("ANSAMbar", 22),
                CallMenu("CM", 23), CallMenuEnd("CJ", 24), JointMenu("JM", 25), End("ENDOFSIG", 26), V8Bis("V8BIS", 27),
                Ctm("CTM", 28),
            }
        }
        events {
            /// Such a tone has been detected.
            Detected("dtone", 1) { observed { required { tone("dtt", 1): DataTone, } } }
        }
    }
}

/// Fax over IP (H.248.2).
pub mod ipfax {
    crate::package! {
        package("ipfax", 0x0013), version 1;
        enums {
            /// How far a fax has come.
            Stage {
                Idle("Idle", 1), Preparing("Prepare", 2), Negotiating("Negotiating", 3), TrainingReceiver("TrainR", 4),
                TrainingSender("TrainT", 5), Connected("Connected", 6), EndOfPage("EOP", 7),
                Interrupted("ProcInterrupt", 8), EndOfFax("EOF", 9), PriorityInterrupt("PI", 10),
                Disconnected("Disconnect", 11),
            }
        }
        events {
            /// A fax has reached another stage.
            Change("faxconnchange", 1) { observed { required { stage("faxconnchng", 1): Stage, } } }
        }
    }
}

/// Expanded call progress tones (Q.1950).
pub mod xcg {
    crate::package! {
        package("xcg", 0x0024), version 1, extends crate::package::tonegen::PACKAGE;
        signals {
            /// For a handset that has been left off its hook.
            Howler("roh", 0x4b): TimeOut {}
            /// Dial tone on a line with a service in force, such as forwarding.
            SpecialDial("spec", 0x4e): TimeOut {}
        }
    }
}

/// Basic services tones (Q.1950).
pub mod srvtn {
    crate::package! {
        package("srvtn", 0x0025), version 1, extends crate::package::tonegen::PACKAGE;
        signals {
            /// Dial tone after a hook flash.
            RecallDial("rdt", 0x4f): TimeOut {}
            /// A request has been carried out.
            Confirmation("conf", 0x50): Brief {}
            /// The call is on hold.
            OnHold("ht", 0x51): TimeOut {}
            /// Stutter dial tone: a message is waiting.
            MessageWaiting("mwt", 0x52): TimeOut {}
        }
    }
}
