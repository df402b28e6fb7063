//! `[[gateway]]`: how to reach a gateway, and how it differs from others.

use std::fmt;
use std::net::SocketAddr;

use mgc::message::{ItemName, Mid, TerminationId, Version};
use mgc::sdp::Sdp;
use mgc::{
    Dialect, EmptySignals, Encoding, GatewayConfig, Profile, Tcp, TcpConfig, Timing, TrunkDigits, Udp,
};
use serde::Deserialize;

use super::binary::BinaryNames;
use super::names::Used;
use super::node::{Checked, Node, keys};
use super::values::{
    Address, Choice, DAY, Entries, Milliseconds, Parsed, ServiceProfile, Setting, Time, Within, Word, apply,
    set, words,
};
use crate::error::Error;

#[derive(Deserialize)]
struct GatewayKeys {
    name: String,
    mid: Parsed<Mid>,
    address: Option<Address>,
    #[serde(default)]
    transport: Word<Transport>,
    any_port: Option<bool>,
    secondary: Option<SecondaryKeys>,
    redirect: Option<Parsed<Mid>>,
}

#[derive(Deserialize)]
struct SecondaryKeys {
    mid: Option<Parsed<Mid>>,
    address: Option<Address>,
}

#[derive(Deserialize)]
struct ProfileKeys {
    encoding: Option<Word<Encoding>>,
    version: Option<Within<1, 3>>,
    dialect: Option<Word<Dialect>>,
    lacks: Option<Vec<String>>,
    service_profiles: Option<Vec<ServiceProfile>>,
    rtp_name: Option<Parsed<TerminationId>>,
    codecs: Option<Vec<String>>,
    local_sdp: Option<Parsed<Sdp>>,
    binary_names: Option<BinaryNames>,
    empty_signals: Option<Word<EmptySignals>>,
    window: Option<Within<1, 65_535>>,
    transactions_per_message: Option<Within<1, 1000>>,
    message_size: Option<Within<0, 65_000>>,
    follows_service_change_address: Option<bool>,
    echo_cancellation: Option<bool>,
    inactivity_timeout_ms: Option<Milliseconds<1000, 655_000>>,
    signal_lists: Option<bool>,
    trunk_digits: Option<Word<TrunkDigits>>,
    mf_letters: Option<String>,
    winks_by_itself: Option<bool>,
    stimulus_hook: Option<bool>,
    extended_digits: Option<bool>,
    #[serde(default)]
    item_names: Entries<Parsed<ItemName>, Parsed<ItemName>>,
    data_block_limit: Option<Within<1, 128>>,
    digit_map_size: Option<Within<32, 16_384>>,
    audits_packages: Option<bool>,
    overload_reports: Option<bool>,
}

#[derive(Deserialize)]
struct TimingKeys {
    initial_retransmission_ms: Option<Milliseconds<1, DAY>>,
    min_retransmission_ms: Option<Milliseconds<1, DAY>>,
    max_retransmission_ms: Option<Milliseconds<1, DAY>>,
    give_up_ms: Option<Milliseconds<1, DAY>>,
    give_up_pending_ms: Option<Milliseconds<1, DAY>>,
    keep_replies_ms: Option<Milliseconds<1, DAY>>,
    heartbeat_ms: Option<Milliseconds<1000, DAY>>,
    keep_calls_ms: Option<Time>,
}

words! {
    Transport { Udp "udp", Tcp "tcp" }
    Encoding { Compact "compact", Pretty "pretty", Ber "ber" }
    Dialect { Learn "learn", Plain "plain" }
    EmptySignals { Adaptive "adaptive", Bare "bare", Braces "braces" }
    TrunkDigits { ToneDetection "tones", CasAddress "bcasaddr" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp,
}

impl Transport {
    /// A controller's socket. The DSCP of `tcp` marks UDP too.
    pub async fn listen(
        self,
        address: SocketAddr,
        tcp: TcpConfig,
    ) -> Result<Box<dyn mgc::transport::Transport>, Error> {
        let failed = |source| Error::Bind { address, source };
        let mark = |udp| tcp.dscp.into_iter().try_fold(udp, Udp::dscp);
        Ok(match self {
            Self::Udp => Box::new(Udp::bind(address).await.and_then(mark).map_err(failed)?),
            Self::Tcp => Box::new(Tcp::bind(address, tcp).await.map_err(failed)?),
        })
    }
}

impl fmt::Display for Transport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.word())
    }
}

#[derive(Clone, Debug)]
pub struct Gateway {
    pub name: String,
    pub mid: Mid,
    /// Where to reach it before it has registered, and whom to believe.
    pub address: SocketAddr,
    pub transport: Transport,
    pub profile: Profile,
    pub(crate) secondary: Option<(Mid, SocketAddr)>,
    any_port: bool,
    redirect: Option<Mid>,
    written: String,
}

impl Gateway {
    pub(super) fn read(table: &Node, used: &mut Used) -> Checked<Self> {
        table.allow(&[keys::<GatewayKeys>(), keys::<ProfileKeys>(), keys::<TimingKeys>()])?;
        let keys: GatewayKeys = table.read_part()?;
        let (Parsed(mid), Word(transport)) = (keys.mid, keys.transport);
        used.gateways.add(&keys.name, table)?;
        used.mid(&mid, table, "mid")?;
        let address = address(&mid, keys.address, table, used)?;
        let secondary = keys.secondary.zip(table.get("secondary")).map(|(keys, table)| {
            let own_mid = keys.mid.get().filter(|it| *it != mid);
            own_mid.iter().try_for_each(|mid| used.mid(mid, &table, "mid"))?;
            let mid = own_mid.unwrap_or_else(|| mid.clone());
            self::address(&mid, keys.address, &table, used).map(|address| (mid, address))
        });
        Ok(Self {
            secondary: secondary.transpose()?,
            name: keys.name,
            mid,
            address,
            transport,
            profile: profile(table)?,
            // A TCP connection comes from a port that the gateway's system has chosen.
            any_port: keys.any_port.unwrap_or(transport == Transport::Tcp),
            redirect: keys.redirect.get(),
            written: table.written(),
        })
    }

    /// Its own, and that of its twin.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = SocketAddr> {
        [self.address].into_iter().chain(self.secondary.as_ref().map(|it| it.1))
    }

    /// Whether one controller cannot have both.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        self.name.eq_ignore_ascii_case(&other.name)
            || self.addresses().any(|own| other.addresses().any(|it| it == own))
    }

    /// Whether the two are written alike, or come to the same settings.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.written == other.written || format!("{:?}", self.settings()) == format!("{:?}", other.settings())
    }

    pub(crate) fn settings(&self) -> GatewayConfig {
        let mut it = GatewayConfig::from(self.mid.clone()).name(&self.name).address(self.address);
        // A gateway is on the controller's first transport, which is UDP if any gateway uses that.
        it = apply(
            it,
            (self.transport == Transport::Tcp).then(|| self.transport.word()),
            GatewayConfig::transport,
        );
        it = it.any_port(self.any_port).profile(self.profile.clone());
        it = apply(it, self.secondary.clone(), |it, (mid, address)| it.secondary(mid, address));
        apply(it, self.redirect.clone(), GatewayConfig::redirect)
    }
}

/// The address that is given, or else the one in the mId.
fn address(mid: &Mid, given: Option<Address>, table: &Node, used: &mut Used) -> Checked<SocketAddr> {
    let key = if given.is_some() { "address" } else { "mid" };
    let address = given.get().or(mid.socket_address()).ok_or_else(|| table.lacks("`address`"))?;
    if address.port() == 0 || address.ip().is_unspecified() {
        return Err(table.error(key, format_args!("no gateway can be reached at {address}")));
    }
    used.address(address, table, key).map(|()| address)
}

fn profile(table: &Node) -> Checked<Profile> {
    let (keys, mut it) = (table.read_part::<ProfileKeys>()?, Profile::default());
    macro_rules! copy {
        ($($field:ident)*) => { $(set(&mut it.$field, keys.$field);)* };
    }
    copy!(encoding dialect lacks service_profiles rtp_name codecs local_sdp empty_signals window message_size);
    copy!(transactions_per_message follows_service_change_address signal_lists trunk_digits winks_by_itself);
    copy!(stimulus_hook extended_digits data_block_limit digit_map_size audits_packages overload_reports);
    it.version = keys.version.map_or(it.version, |number| Version(number.0 as u8));
    it.echo_cancellation = keys.echo_cancellation;
    it.inactivity_timeout = keys.inactivity_timeout_ms.get();
    it.item_names = keys.item_names.0.into_iter().map(|(ours, theirs)| (ours.0, theirs.0)).collect();
    if let Some((names, table)) = keys.binary_names.zip(table.get("binary_names")) {
        it.binary_names = names.check(&table)?;
    }
    if let Some(letters) = keys.mf_letters {
        let letters: Vec<char> = letters.to_ascii_uppercase().chars().collect();
        let has_each = ('A'..='H').all(|letter| letters.contains(&letter));
        let letters = letters.try_into().ok().filter(|_| has_each);
        it.mf_letters = letters.ok_or_else(|| table.error("mf_letters", "expected A to H, in any order"))?;
    }
    if !it.rtp_name.as_str().contains('$') {
        return Err(table.error("rtp_name", "expected a name with a $, such as \"rtp/$\""));
    }
    it.timing = timing(table)?;
    Ok(it)
}

fn timing(table: &Node) -> Checked<Timing> {
    let (keys, mut it) = (table.read_part::<TimingKeys>()?, Timing::default());
    set(&mut it.initial_retransmission, keys.initial_retransmission_ms);
    set(&mut it.min_retransmission, keys.min_retransmission_ms);
    set(&mut it.max_retransmission, keys.max_retransmission_ms);
    set(&mut it.give_up, keys.give_up_ms);
    set(&mut it.give_up_pending, keys.give_up_pending_ms);
    set(&mut it.keep_replies, keys.keep_replies_ms);
    set(&mut it.heartbeat, keys.heartbeat_ms);
    set(&mut it.keep_calls, keys.keep_calls_ms);
    let ascending = [
        ("min_retransmission_ms", it.min_retransmission),
        ("max_retransmission_ms", it.max_retransmission),
        ("give_up_ms", it.give_up),
    ];
    match ascending.iter().zip(&ascending[1..]).find(|(less, more)| less.1 > more.1) {
        None => Ok(it),
        Some((less, more)) => {
            let (wrong, relation, other) =
                if table.get(more.0).is_some() { (more, "below", less) } else { (less, "above", more) };
            let message =
                format!("it must not be {relation} `{}`, which is {}", other.0, other.1.as_millis());
            Err(table.error(wrong.0, message))
        }
    }
}
