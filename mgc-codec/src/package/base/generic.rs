//! Packages for any termination, and for the gateway as a whole.

/// Generic (H.248.1 E.1).
pub mod g {
    use crate::message::{ItemName, Text};

    crate::package! {
        package("g", 0x0001), version 1;
        enums {
            /// The class of a failure.
            GeneralCause {
                NormalRelease("NR", 1),
                UnavailableResources("UR", 2),
                TemporaryFailure("FT", 3),
                PermanentFailure("FP", 4),
                InterworkingError("IW", 5),
                Unsupported("UN", 6),
            }
            /// How a signal ended.
            Ending {
                /// By itself.
                Completed("TO", 1),
                /// An event stopped it.
                Event("EV", 2),
                /// A new Signals descriptor stopped it.
                Signals("SD", 3),
                /// For another reason, or it never started.
                NotCompleted("NC", 4),
            }
        }
        events {
            /// Something failed.
            Cause("cause", 1) {
                observed { optional {
                    general("Generalcause", 1): GeneralCause,
                    /// The cause as the bearer's own protocol gave it.
                    failure("Failurecause", 2): Text,
                } }
            }
            /// A signal ended in a way that its NotifyCompletion names.
            SignalCompletion("sc", 2) {
                observed {
                    required { signal("SigID", 1): ItemName, ending("Meth", 2): Ending, }
                    optional {
                        /// The list that the signal was in.
                        list("SLID", 3): u32,
                    }
                }
            }
        }
    }
}

/// Base root (H.248.1 E.2).
pub mod root {
    crate::package! {
        package("root", 0x0002), version 2;
        properties {
            /// Contexts that can exist at once.
            MaxContexts("maxNumberOfContexts", 1): u64, TerminationState, ReadOnly;
            /// Terminations that one context can hold.
            MaxTerminationsPerContext("maxTerminationsPerContext", 2): u32, TerminationState, ReadOnly;
            /// Milliseconds within which the gateway should reply.
            GatewayExecutionTime("normalMGExecutionTime", 3): u32, TerminationState, ReadWrite;
            /// Milliseconds within which the controller should reply.
            ControllerExecutionTime("normalMGCExecutionTime", 4): u32, TerminationState, ReadWrite;
            /// Milliseconds after which the gateway sends Pending.
            GatewayPendingTime("MGProvisionalResponseTimerValue", 5): u32, TerminationState, ReadWrite;
            /// Milliseconds after which the controller sends Pending.
            ControllerPendingTime("MGCProvisionalResponseTimerValue", 6): u32, TerminationState, ReadWrite;
            /// Pendings that the controller may send for one transaction.
            ControllerPendingLimit("MGCOriginatedPendingLimit", 7): u32, TerminationState, ReadWrite;
            /// Pendings that the gateway may send for one transaction.
            GatewayPendingLimit("MGOriginatedPendingLimit", 8): u32, TerminationState, ReadWrite;
        }
    }
}

/// Inactivity timer (H.248.14).
///
/// The names and the event's id come from other implementations, not from the Recommendation's text.
pub mod it {
    use crate::package::Bounded;

    crate::package! {
        package("it", 0x0045), version 1;
        events {
            /// The controller has been silent for too long. ROOT only.
            InactivityTimeout("ito", 1) {
                request { optional {
                    /// The longest silence, in tens of milliseconds.
                    max_inactivity("mit"): Bounded<0, 65535>,
                } }
            }
        }
    }
}

/// Overload control (H.248.11). The event's name and id are **unconfirmed**.
pub mod ocp {
    crate::package! {
        package("ocp", 0x0051), version 1;
        events {
            /// An Add has come while the gateway was overloaded. ROOT only.
            Overload("mg_overload", 1) {}
        }
    }
}

/// MGC information (H.248.45).
pub mod mgcinfo {
    crate::package! {
        package("MGCInfo", 0x00a0), version 1;
        properties {
            /// Up to 128 octets of the controller's own, which the gateway keeps while the termination is in a
            /// context.
            DataBlock("db", 1): crate::package::Octets, LocalControl, ReadWrite;
        }
    }
}
