//! How one gateway differs from others.

use std::collections::BTreeMap;
use std::time::Duration;

use mgc_codec::message::{ItemName, ProfileName, TerminationId, Version};
use mgc_codec::sdp::Sdp;
use mgc_codec::sdp::stream::{TELEPHONE_EVENT, payload_type};

use super::error::ConfigError;

/// The ways in which gateways differ. Start from the default, which suits most, and change fields or call their setters.
/// The values are checked when the gateway is added.
///
/// ```
/// # use std::time::Duration;
/// # use mgc_core::{Encoding, Profile, Timing};
/// let profile = Profile::default()
///     .with_encoding(Encoding::Ber)
///     .with_codecs(["PCMA", "G729"])
///     .with_timing(Timing::default().with_heartbeat(Duration::from_secs(10)));
/// assert_eq!(profile.codecs, ["PCMA", "G729"]);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// Whether optional forms of commands are tried. Default: they are, and what the gateway lacks is learned.
    pub dialect: Dialect,
    /// Forms and items that the gateway is known to lack, so that they are never tried. The names are those of
    /// `docs/gateways.md`, such as `move` and `amet/pr`. Default: none.
    pub lacks: Vec<String>,
    /// The ServiceChange profiles that the controller supports, in order of preference. A gateway that registers with
    /// another is answered with the first of these (H.248.1 7.2.8). Default: none, so any is accepted.
    pub service_profiles: Vec<ProfileName>,
    /// What an Add names to create an RTP termination, such as `rtp/$`. Default: `$`.
    pub rtp_name: TerminationId,
    /// The codecs that the gateway may use, in order of preference, by their names in SDP: `PCMU`, `PCMA`, `G729`
    /// and the other static types of RFC 3551. They replace those of [`local_sdp`](Self::local_sdp), and an offer is
    /// answered with these alone. Default: none, so any codec of an offer.
    pub codecs: Vec<String>,
    /// The highest version to agree to. Default: 3.
    pub version: Version,
    /// How messages are written. Once the gateway has sent one, binary is answered with binary and text with text.
    /// Default: compact text.
    pub encoding: Encoding,
    /// Its termination ids in the binary encoding, and the ids of items whose declarations have none.
    pub binary_names: mgc_codec::ber::Names,
    /// How an empty Signals descriptor is written. Default: adaptive.
    pub empty_signals: EmptySignals,
    /// Transactions that may await a reply at once. Default: 64.
    pub window: usize,
    /// Transactions in one message, if the gateway takes several. Default: 10.
    pub transactions_per_message: usize,
    /// Bytes up to which transactions share a message. Default: 1400.
    pub message_size: usize,
    /// The most bytes in the digit map of a line or trunk. A longer dial plan is sent as a coarser map, and the
    /// controller judges the number. Default: 400; at least 32.
    pub digit_map_size: usize,
    /// Whether requests go to the ServiceChangeAddress that the gateway gives, as H.248.1 7.2.8 requires.
    /// Turn it off for a gateway behind address translation. Default: on.
    pub follows_service_change_address: bool,
    /// The Local descriptor with which an RTP termination is created when there is no offer to answer.
    /// Default: G.711 in both laws and DTMF events, on IPv4.
    pub local_sdp: Sdp,
    /// `tdmc/ec` on every line or circuit in a call. Default: left to the gateway.
    pub echo_cancellation: Option<bool>,
    /// Asks the gateway, with `it/ito`, to notice a controller that has been silent for this long. The
    /// heartbeat then keeps silences to under half of it. Default: not asked.
    pub inactivity_timeout: Option<Duration>,
    /// Whether signals that follow each other may go in a signal list, which a gateway need not support
    /// (H.248.1 7.1.11). Default: on.
    pub signal_lists: bool,
    /// The event that collects MF and DTMF digits on a trunk. Default: that of the tone package.
    pub trunk_digits: TrunkDigits,
    /// The gateway's letters for KP, KP′, KP″, KP‴, ST, ST′, ST″ and ST‴. The default, `A` to `H` in that
    /// order, is **unconfirmed**.
    pub mf_letters: [char; 8],
    /// Whether the gateway winks at a seizure by itself, so that `bcas/sza` is not sent. Default: no.
    pub winks_by_itself: bool,
    /// Whether lines report their hook with `stimal` (H.248.34) in place of `al`. That does not tell the
    /// state that a line is already in, so every line is taken to be on-hook at first. Default: no.
    pub stimulus_hook: bool,
    /// Whether lines collect digits with `xdd/xce` (H.248.16) in place of `dd/ce`. Default: no.
    pub extended_digits: bool,
    /// The gateway's own names for the items whose names are **unconfirmed**: those of `icas`, `casblk`,
    /// `stimal` and `xdd`. Each is under the name that this library declares. Default: none.
    pub item_names: BTreeMap<ItemName, ItemName>,
    /// The most octets of `MGCInfo/db`, which a profile may set below 128 (H.248.45 5.1.1). Default: 128.
    pub data_block_limit: usize,
    /// Whether each group's packages are audited at every registration; see
    /// [`Gateway::packages`](crate::Gateway::packages). Default: on.
    pub audits_packages: bool,
    /// Whether the gateway is asked to report overload (H.248.11), which thins its new calls as error 511 does. The
    /// event's name, `ocp/mg_overload`, is **unconfirmed**. Default: no.
    pub overload_reports: bool,
    /// The timers.
    pub timing: Timing,
}

impl Default for Profile {
    fn default() -> Self {
        Self {
            dialect: Dialect::Learn,
            lacks: Vec::new(),
            service_profiles: Vec::new(),
            rtp_name: TerminationId::CHOOSE,
            codecs: Vec::new(),
            version: Version::V3,
            encoding: Encoding::Compact,
            binary_names: mgc_codec::ber::Names::default(),
            empty_signals: EmptySignals::Adaptive,
            window: 64,
            transactions_per_message: 10,
            message_size: 1400,
            digit_map_size: 400,
            follows_service_change_address: true,
            local_sdp: Sdp::from_wire(
                b"v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 0 8 101\na=rtpmap:101 telephone-event/8000",
            ),
            echo_cancellation: None,
            inactivity_timeout: None,
            signal_lists: true,
            trunk_digits: TrunkDigits::ToneDetection,
            mf_letters: ['A', 'B', 'C', 'D', 'E', 'F', 'G', 'H'],
            winks_by_itself: false,
            stimulus_hook: false,
            extended_digits: false,
            item_names: BTreeMap::new(),
            data_block_limit: 128,
            audits_packages: true,
            overload_reports: false,
            timing: Timing::default(),
        }
    }
}

impl Profile {
    pub(crate) fn check(&self) -> Result<(), ConfigError> {
        let Timing { min_retransmission, max_retransmission, give_up, heartbeat, .. } = self.timing;
        let second = Duration::from_secs(1);
        let is_known =
            |name: &String| payload_type(name).is_some() || name.eq_ignore_ascii_case(TELEPHONE_EVENT);
        let is_codec = |name: &String| payload_type(name).is_some() && !name.eq_ignore_ascii_case("CN");
        let rules = [
            ((Version::V1..=Version::V3).contains(&self.version), "version", "must be 1, 2 or 3"),
            (
                ('A'..='H').all(|letter| self.mf_letters.contains(&letter)),
                "mf_letters",
                "must be A to H in any order",
            ),
            ((1..=128).contains(&self.data_block_limit), "data_block_limit", "must be from 1 to 128"),
            (
                self.codecs.iter().all(is_known),
                "codecs",
                "must be names of static payload types, such as PCMA",
            ),
            (
                self.codecs.is_empty() || self.codecs.iter().any(is_codec),
                "codecs",
                "must have one that carries speech",
            ),
            (self.rtp_name.as_str().contains('$'), "rtp_name", "must have a $"),
            (self.window > 0, "window", "must be at least 1"),
            (self.transactions_per_message > 0, "transactions_per_message", "must be at least 1"),
            (self.message_size <= 65_000, "message_size", "must be at most 65000"),
            (self.digit_map_size >= 32, "digit_map_size", "must be at least 32"),
            (!min_retransmission.is_zero(), "min_retransmission", "must be above zero"),
            (min_retransmission <= max_retransmission, "max_retransmission", "must not be below the minimum"),
            (max_retransmission <= give_up, "give_up", "must not be below max_retransmission"),
            (heartbeat >= second, "heartbeat", "must be at least a second"),
            (
                self.inactivity_timeout.is_none_or(|time| (second..=655 * second).contains(&time)),
                "inactivity_timeout",
                "must be from 1 to 655 seconds",
            ),
        ];
        ConfigError::unless(rules)
    }

    /// What the gateway calls an item; see [`item_names`](Self::item_names).
    pub fn name_of(&self, item: ItemName) -> ItemName {
        self.item_names.get(&item).cloned().unwrap_or(item)
    }

    pub(crate) fn heartbeat(&self) -> Duration {
        self.inactivity_timeout.map_or(self.timing.heartbeat, |time| self.timing.heartbeat.min(time / 2))
    }
}

/// How the forms of commands are chosen for a gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Every optional form is used until the gateway refuses or ignores it.
    Learn,
    /// Only what H.248.1 Appendix I sends. It is for a gateway that misreads a form and says nothing.
    Plain,
}

/// How messages to a gateway are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Text with short tokens.
    Compact,
    /// Text with long tokens, indented.
    Pretty,
    /// Binary (H.248.1 Annex A).
    Ber,
}

/// The event that collects the digits of a trunk. Dial pulses always need `bcasaddr/addr`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrunkDigits {
    /// `mfd/ce` or `dd/ce`, as in Appendix I of H.248.25.
    ToneDetection,
    /// `bcasaddr/addr` (H.248.25 7.2.1).
    CasAddress,
}

/// How an empty Signals descriptor is written. The editions of H.248.1 disagree, and so do gateways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EmptySignals {
    /// With braces in version 1 and bare in later ones, and the other way if the gateway refuses or ignores that.
    Adaptive,
    /// `Signals`, as from Corrigendum 1 of version 2 on.
    Bare,
    /// `Signals {}`, as in RFC 3525.
    Braces,
}

/// The timers of transactions and of the association.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing {
    /// The wait for a reply before any round trip has been measured. Default: 200 ms.
    pub initial_retransmission: Duration,
    /// The least wait for a reply. Default: 100 ms.
    pub min_retransmission: Duration,
    /// The longest wait between two sendings of a request. Default: 2 s.
    pub max_retransmission: Duration,
    /// T-MAX: a request is given up this long after it was first sent, or after its last Pending. Keep it
    /// below the 30 s for which gateways remember a reply, or a command can run twice. Default: 25 s.
    pub give_up: Duration,
    /// A request is given up after this long, however many Pendings came. Default: 120 s.
    pub give_up_pending: Duration,
    /// LONG-TIMER: how long a reply is kept for a request that is repeated. Default: 30 s.
    pub keep_replies: Duration,
    /// The silence after which the gateway is probed with an empty audit of ROOT. Default: 30 s.
    pub heartbeat: Duration,
    /// How long answered calls are kept on a gateway that is lost, since their audio may still flow.
    /// Default: 10 minutes.
    pub keep_calls: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            initial_retransmission: Duration::from_millis(200),
            min_retransmission: Duration::from_millis(100),
            max_retransmission: Duration::from_secs(2),
            give_up: Duration::from_secs(25),
            give_up_pending: Duration::from_secs(120),
            keep_replies: Duration::from_secs(30),
            heartbeat: Duration::from_secs(30),
            keep_calls: Duration::from_secs(600),
        }
    }
}
