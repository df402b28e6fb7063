//! R2 line signals and blocking (H.248.28).

/// International CAS (H.248.28).
///
/// The names of its items are **unconfirmed**, and their binary ids are not known: the text of H.248.28 was
/// not at hand. [`Profile::item_names`](mgc_core::Profile::item_names) replaces the names.
pub mod icas {
    mgc_core::package! {
        package("icas", 0x007b), version 2, extends crate::package::bcas::PACKAGE;
        events {
            /// The caller has released.
            ClearForward("cf") {}
            /// The called party has hung up.
            ClearBack("cb") {}
            /// The far end has released in its turn, and the circuit is free.
            ReleaseGuard("rlg") {}
        }
        signals {
            /// Releases an outgoing call.
            ClearForward("cf"): Brief {}
            /// Asks the caller to release.
            ClearBack("cb"): Brief {}
            /// Frees the circuit after a clear forward.
            ReleaseGuard("rlg"): Brief {}
        }
    }
}

/// CAS blocking (H.248.28). Its items are as **unconfirmed** as those of [`icas`].
pub mod casblk {
    mgc_core::package! {
        package("casblk", 0x007c), version 1;
        events {
            /// The far end has blocked the circuit.
            Block("blk") {}
            /// It has unblocked it.
            Unblock("ublk") {}
        }
        signals {
            /// Keeps the far end from seizing the circuit.
            Block("blk"): Brief {}
            /// Lets it again.
            Unblock("ublk"): Brief {}
        }
    }
}
