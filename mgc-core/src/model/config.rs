//! Who a gateway is, and how to reach it.

use std::net::SocketAddr;

use mgc_codec::message::Mid;

use super::error::ConfigError;
use super::profile::Profile;

/// A gateway to control. Only messages that carry its mId and come from its address are believed.
#[derive(Clone, Debug)]
pub struct GatewayConfig {
    pub(crate) mid: Mid,
    pub(crate) name: Option<String>,
    pub(crate) address: Option<SocketAddr>,
    pub(crate) any_port: bool,
    pub(crate) is_passive: bool,
    pub(crate) transport: Option<String>,
    pub(crate) profile: Profile,
    pub(crate) secondary: Option<(Mid, SocketAddr)>,
    pub(crate) redirect: Option<Mid>,
}

impl GatewayConfig {
    /// The gateway with this mId. One such as `[192.0.2.10]:2944` is also its address; any other kind
    /// needs [`address`](Self::address).
    pub fn new(mid: &str) -> Result<Self, ConfigError> {
        Ok(mid.parse::<Mid>()?.into())
    }

    /// What errors, logs and records call it. The default is the mId.
    #[must_use]
    pub fn name(mut self, name: &str) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Where to reach it, and whom to believe.
    #[must_use]
    pub fn address(mut self, address: SocketAddr) -> Self {
        self.address = Some(address);
        self
    }

    /// Believes every port of its host, and sends requests to the one that it registers from.
    #[must_use]
    pub fn any_port(mut self, any_port: bool) -> Self {
        self.any_port = any_port;
        self
    }

    /// Sends it nothing until it has turned to this controller by itself, as a standby must.
    #[must_use]
    pub fn passive(mut self, is_passive: bool) -> Self {
        self.is_passive = is_passive;
        self
    }

    /// The [name](crate::transport::Transport::name) of its transport. The default is the controller's first.
    #[must_use]
    pub fn transport(mut self, name: &str) -> Self {
        self.transport = Some(name.into());
        self
    }

    /// Its redundant twin, which takes its place and its calls by registering with the method Failover
    /// (H.248.1 11.4). The mId may be the primary's own. Either can take over from the other later.
    #[must_use]
    pub fn secondary(mut self, mid: Mid, address: SocketAddr) -> Self {
        self.secondary = Some((mid, address));
        self
    }

    /// Answers its registrations with `MgcIdToTry`, which sends it on to this other controller (H.248.1 11.2).
    #[must_use]
    pub fn redirect(mut self, controller: Mid) -> Self {
        self.redirect = Some(controller);
        self
    }

    /// How it differs from the default.
    #[must_use]
    pub fn profile(mut self, profile: Profile) -> Self {
        self.profile = profile;
        self
    }
}

impl From<Mid> for GatewayConfig {
    fn from(mid: Mid) -> Self {
        let (address, profile) = (mid.socket_address(), Profile::default());
        Self {
            mid,
            name: None,
            address,
            any_port: false,
            is_passive: false,
            transport: None,
            profile,
            secondary: None,
            redirect: None,
        }
    }
}

/// The form in which mIds are compared: no port is the default port.
pub(crate) fn mid_key(mid: &Mid) -> Mid {
    match mid {
        Mid::Ip(ip, Some(2944)) => Mid::Ip(*ip, None),
        Mid::Domain(name, Some(2944)) => Mid::Domain(name.clone(), None),
        other => other.clone(),
    }
}
