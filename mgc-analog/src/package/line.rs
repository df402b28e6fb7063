//! Line supervision and metering (H.248.26).

/// Extended analog line supervision (H.248.26 clause 5).
pub mod xal {
    mgc_core::package! {
        package("xal", 0x0043), version 1, extends mgc_core::package::al::PACKAGE;
        signals {
            /// Shows that the called party has answered, usually by reversing the polarity.
            AnswerSupervision("las", 3): OnOff {}
            /// Shows that the other party has gone, usually by a short break in the feed.
            NetworkDisconnect("nd", 4): Brief {}
        }
    }
}

/// Automatic metering (H.248.26 clause 6).
pub mod amet {
    /// An integer above zero.
    pub type Positive = mgc_core::package::Bounded<1, 0x7fff_ffff>;

    mgc_core::package! {
        package("amet", 0x0044), version 1;
        events {
            /// `pcslr` has reached the period, and starts again from zero.
            PeriodicReport("pr", 1) { request { required { pulses("rp", 1): Positive, } } }
        }
        signals {
            /// Clears both statistics and starts the pulses, the first at once. With KeepActive it clears
            /// nothing, and a new interval applies after the next pulse.
            EnableMetering("em", 1): OnOff {
                required {
                    /// Milliseconds from pulse to pulse, or with a count, for all of them.
                    interval("pri", 2): Positive,
                }
                optional {
                    /// Above zero, the signal's type must be set to Brief.
                    count("pc", 1): u32,
                }
            }
            /// Pulses beside the periodic ones; one unless it says otherwise.
            Burst("mpb", 2): Brief { optional { count("bpc", 1): Positive, } }
        }
        statistics {
            /// Pulses of both signals since `em` was started.
            Count("cpc", 1): u32;
            /// Those since then, or since the last periodic report.
            CountSinceReport("pcslr", 2): u32;
        }
    }
}
