//! Setting the fields of a profile in one expression.

use std::collections::BTreeMap;
use std::time::Duration;

use mgc_codec::ber::Names;
use mgc_codec::message::{ItemName, ProfileName, TerminationId, Version};
use mgc_codec::sdp::Sdp;

use super::profile::{Dialect, EmptySignals, Encoding, Profile, Timing, TrunkDigits};

macro_rules! setters {
    ($($with:ident, $field:ident: $type:ty;)*) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](Self::", stringify!($field), ").")]
        #[must_use]
        pub fn $with(mut self, $field: $type) -> Self {
            self.$field = $field;
            self
        }
    )*};
}

impl Profile {
    /// Sets [`lacks`](Self::lacks).
    #[must_use]
    pub fn with_lacks(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.lacks = names.into_iter().map(Into::into).collect();
        self
    }

    /// Sets [`codecs`](Self::codecs).
    #[must_use]
    pub fn with_codecs(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.codecs = names.into_iter().map(Into::into).collect();
        self
    }

    setters! {
        with_dialect, dialect: Dialect;
        with_service_profiles, service_profiles: Vec<ProfileName>;
        with_rtp_name, rtp_name: TerminationId;
        with_version, version: Version;
        with_encoding, encoding: Encoding;
        with_binary_names, binary_names: Names;
        with_empty_signals, empty_signals: EmptySignals;
        with_window, window: usize;
        with_transactions_per_message, transactions_per_message: usize;
        with_message_size, message_size: usize;
        with_digit_map_size, digit_map_size: usize;
        with_follows_service_change_address, follows_service_change_address: bool;
        with_local_sdp, local_sdp: Sdp;
        with_echo_cancellation, echo_cancellation: Option<bool>;
        with_inactivity_timeout, inactivity_timeout: Option<Duration>;
        with_signal_lists, signal_lists: bool;
        with_trunk_digits, trunk_digits: TrunkDigits;
        with_mf_letters, mf_letters: [char; 8];
        with_winks_by_itself, winks_by_itself: bool;
        with_stimulus_hook, stimulus_hook: bool;
        with_extended_digits, extended_digits: bool;
        with_item_names, item_names: BTreeMap<ItemName, ItemName>;
        with_data_block_limit, data_block_limit: usize;
        with_audits_packages, audits_packages: bool;
        with_overload_reports, overload_reports: bool;
        with_timing, timing: Timing;
    }
}

impl Timing {
    setters! {
        with_initial_retransmission, initial_retransmission: Duration;
        with_min_retransmission, min_retransmission: Duration;
        with_max_retransmission, max_retransmission: Duration;
        with_give_up, give_up: Duration;
        with_give_up_pending, give_up_pending: Duration;
        with_keep_replies, keep_replies: Duration;
        with_heartbeat, heartbeat: Duration;
        with_keep_calls, keep_calls: Duration;
    }
}
