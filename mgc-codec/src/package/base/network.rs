//! Packages for bearers.

/// Network (H.248.1 E.11).
pub mod nt {
    use crate::message::Text;
    use crate::package::Bounded;

    crate::package! {
        package("nt", 0x000b), version 1;
        properties {
            /// The largest jitter buffer, in milliseconds.
            MaxJitterBuffer("jit", 7): u32, LocalControl, ReadWrite;
        }
        events {
            /// The bearer has failed.
            NetworkFailure("netfail", 5) { observed { optional { cause("cs", 1): Text, } } }
            /// The loss of quality has passed a threshold.
            QualityAlert("qualert", 6) {
                request { optional {
                    /// In percent.
                    threshold("th", 1): Bounded<0, 99>,
                } }
                observed { optional {
                    /// In percent.
                    loss("th", 1): Bounded<0, 99>,
                } }
            }
        }
        statistics {
            /// Milliseconds in the context.
            Duration("dur", 1): u64;
            /// Octets sent.
            OctetsSent("os", 2): u64;
            /// Octets received.
            OctetsReceived("or", 3): u64;
        }
    }
}

/// RTP (H.248.1 E.12).
pub mod rtp {
    use crate::message::Name;

    crate::package! {
        package("rtp", 0x000c), version 1, extends super::nt::PACKAGE;
        events {
            /// The payload format has changed.
            PayloadTransition("pltrans", 1) { observed { optional { encodings("rtppltype", 1): Vec<Name>, } } }
        }
        statistics {
            /// Packets sent.
            PacketsSent("ps", 4): u64;
            /// Packets received.
            PacketsReceived("pr", 5): u64;
            /// The present rate of loss, in percent.
            PacketLoss("pl", 6): f64;
            /// Interarrival jitter.
            Jitter("jit", 7): f64;
            /// Propagation delay, in timestamp units.
            Delay("delay", 8): f64;
        }
    }
}

/// TDM circuit (H.248.1 E.13).
pub mod tdmc {
    crate::package! {
        package("tdmc", 0x000d), version 1, extends super::nt::PACKAGE;
        properties {
            /// Whether echo is cancelled.
            EchoCancellation("ec", 8): bool, LocalControl, ReadWrite;
            /// In decibels; -1 (0xffffffff) is automatic.
            Gain("gain", 0x0a): i32, LocalControl, ReadWrite;
        }
    }
}
