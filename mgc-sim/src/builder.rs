//! Provisioning a gateway.

use std::net::SocketAddr;
use std::time::{Duration, SystemTime};

use mgc_core::message::{Mid, TerminationId, Version};
use mgc_core::text::Style;
use mgc_core::transport::Transport;

use crate::config::{Config, MAX_DATA_BLOCK_OCTETS, TrunkKind};
use crate::error::SimError;
use crate::gateway::{Kind, Store, Trunk};
use crate::handle::SimGateway;
use crate::lack::{Lack, Refusing};

/// Provisions a [`SimGateway`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SimGatewayBuilder {
    config: Config,
    /// Patterns of lines, and with a kind, of trunks.
    terminations: Vec<(String, Option<TrunkKind>)>,
}

impl SimGatewayBuilder {
    /// Adds analog lines, each with a phone. The pattern is one of [`TerminationId::expand`].
    pub fn lines(mut self, pattern: impl Into<String>) -> Self {
        self.terminations.push((pattern.into(), None));
        self
    }

    /// Adds circuits, each with an exchange at its far end.
    pub fn trunks(mut self, pattern: impl Into<String>, kind: TrunkKind) -> Self {
        self.terminations.push((pattern.into(), Some(kind)));
        self
    }

    /// The highest version that the gateway offers. The default is 3.
    pub fn version(mut self, version: Version) -> Self {
        self.config.version = version;
        self
    }

    /// Whether a request of a lower version than the agreed one gets 406, as a higher one does. By default
    /// it is answered in its own version.
    pub fn exact_version(mut self, exact: bool) -> Self {
        self.config.exact_version = exact;
        self
    }

    /// With `false` the gateway believes that it is registered, at its highest version, and stays silent:
    /// what a controller finds after a quick restart of its own.
    pub fn registers(mut self, registers: bool) -> Self {
        self.config.registers = registers;
        self
    }

    /// Seeds the jitter of retransmissions.
    pub fn seed(mut self, seed: u64) -> Self {
        self.config.seed = seed;
        self
    }

    /// What the gateway's clock reads at the start. The default, 2000-01-01, makes runs repeatable.
    pub fn clock(mut self, start: SystemTime) -> Self {
        self.config.clock = start;
        self
    }

    /// Speaks the binary encoding, and no text. The ids of packages and items are those of `registry`, such as
    /// `mgc::package::all()`: here alone the simulator relies on the controller's declarations.
    pub fn binary(mut self, registry: mgc_core::package::Registry, names: mgc_core::ber::Names) -> Self {
        self.config.binary = Some((registry, names));
        self
    }

    /// How messages are written. The default is [`Style::COMPACT`].
    pub fn style(mut self, style: Style) -> Self {
        self.config.style = style;
        self
    }

    /// With `false` every Notify is sent at once, so the network can reorder them. By default a
    /// termination has one outstanding at a time (H.248.1 9.1).
    pub fn orders_notifies(mut self, orders: bool) -> Self {
        self.config.orders_notifies = orders;
        self
    }

    /// With `true`, a command that seizes a circuit which the exchange has seized loses its Events and
    /// Signals too: the widest reading of H.248.25 6.5.1. By default only the seizure is left undone.
    pub fn ignores_command_on_glare(mut self, ignores: bool) -> Self {
        self.config.ignores_command_on_glare = ignores;
        self
    }

    /// Takes something away from the gateway, and says what it does with a request that uses it. Each call
    /// takes one more. A package or item that the simulator never had is an error at the start.
    pub fn lacks(mut self, lack: Lack, way: Refusing) -> Self {
        self.config.lacks.push((lack, way));
        self
    }

    /// Leaves a package out, so that its items get 440. A package that extends it keeps what it inherits.
    pub fn without_package(mut self, name: impl Into<String>) -> Self {
        self.config.omitted_packages.push(name.into());
        self
    }

    /// Gives an item of `icas` or `casblk` another name, as an event and as a signal: `"icas/cf"` to
    /// `"icas/clf"`, say. The old name gets 451 or 452. The default names are UNCONFIRMED.
    pub fn rename_item(mut self, item: impl Into<String>, to: impl Into<String>) -> Self {
        self.config.renamed_items.push((item.into(), to.into()));
        self
    }

    /// R2 circuits send and detect forced release as `simr2/frel`. The name is the simulator's own.
    pub fn forced_release(mut self) -> Self {
        self.config.has_forced_release = true;
        self
    }

    /// Setting `icasc/cskt` gets 534, as H.248.29 A.1.1.2 has it. By default it can be set, as in A.3.5.2.
    pub fn read_only_cskt(mut self) -> Self {
        self.config.is_cskt_read_only = true;
        self
    }

    /// With `false` a signal list gets 501. H.248.1 7.1.11 makes lists optional.
    pub fn signal_lists(mut self, supported: bool) -> Self {
        self.config.has_signal_lists = supported;
        self
    }

    /// Publishes `bcas` version 1, in which `nels` and `fels` get 450.
    pub fn bcas_version_1(mut self) -> Self {
        self.config.has_line_states = false;
        self
    }

    /// On a wink-start or delay-dial trunk the gateway winks as soon as it detects a seizure, as H.248.25
    /// 6.5.1 and I.7 suggest that some do. `bcas/sza` then gives a second wink.
    pub fn winks_by_itself(mut self) -> Self {
        self.config.winks_by_itself = true;
        self
    }

    /// Lines report the hook only as `stimal/stedsig` with `sig=offHook` or `onHook`, and a flash as
    /// `stimal/pulsedsig` with `sig=registerRecall`. The events of `al` get 512. These names are UNCONFIRMED.
    pub fn stimulus_hook_reports(mut self) -> Self {
        self.config.has_stimulus_hook = true;
        self
    }

    /// Lines collect digits only with `xdd/xce`, whose parameters are UNCONFIRMED. `dd/ce` gets 512 on them.
    pub fn extended_digits(mut self) -> Self {
        self.config.has_extended_digits = true;
        self
    }

    /// An `MGCInfo/db` of more octets gets 449. The default is 128, and H.248.45 5.1.1 allows no more.
    pub fn data_block_limit(mut self, octets: usize) -> Self {
        self.config.data_block_limit = octets.min(MAX_DATA_BLOCK_OCTETS);
        self
    }

    /// An audit gets 501 if its termination id has a `*`, in any context, or if it is of ROOT in context `*`.
    /// One termination can still be audited in context `*`.
    pub fn refuses_wildcard_audits(mut self) -> Self {
        self.config.has_wildcard_audits = false;
        self
    }

    /// An audit of anything less than a whole descriptor gets 501.
    pub fn refuses_individual_audits(mut self) -> Self {
        self.config.has_individual_audits = false;
        self
    }

    /// Adds a secondary controller, to turn to when a request goes unanswered for 30 s (H.248.1 11.5).
    /// Several are tried in the order in which they were added.
    pub fn standby(mut self, address: SocketAddr) -> Self {
        self.config.standbys.push(address);
        self
    }

    /// Sends a version 3 reply of more than this many bytes in segments. By default none is segmented,
    /// and one that fits no datagram becomes error 533.
    pub fn segment_size(mut self, bytes: usize) -> Self {
        self.config.segment_size = Some(bytes);
        self
    }

    /// Contexts beyond this many get 412. The default is 4,000,000.
    pub fn max_contexts(mut self, contexts: u32) -> Self {
        self.config.max_contexts = contexts;
        self
    }

    /// Terminations beyond this many in one context get 434. The default is 8.
    pub fn max_terminations_per_context(mut self, terminations: u16) -> Self {
        self.config.max_terminations_per_context = terminations;
        self
    }

    /// The RTP payload types of the gateway's codecs. The default is 0, 8 and 18: PCMU, PCMA and G.729.
    pub fn formats(mut self, payload_types: impl IntoIterator<Item = u8>) -> Self {
        self.config.formats = payload_types.into_iter().collect();
        self
    }

    /// Provisions an announcement for `an/apf` and `an/apv`, with the length of one cycle. Any other name gets
    /// 514. In the binary encoding a name is a number.
    pub fn announcement(mut self, name: impl Into<String>, length: Duration) -> Self {
        self.config.announcements.push((name.into(), length));
        self
    }

    /// Starts the gateway as a task of the current tokio runtime.
    pub fn start(self, transport: impl Transport) -> Result<SimGateway, SimError> {
        if !(Version::V1..=Version::V3).contains(&self.config.version) {
            return Err(SimError::UnknownVersion(self.config.version));
        }
        let mut store = Store::new();
        for (pattern, trunk) in &self.terminations {
            for id in TerminationId::expand(pattern)? {
                let kind =
                    trunk.map_or(Kind::Line(Box::default()), |kind| Kind::Trunk(Box::new(Trunk::new(kind))));
                store.provision(id, kind)?;
            }
        }
        SimGateway::start(self.config, store, transport)
    }
}

impl SimGateway {
    /// Provisions a gateway that calls itself `mid` and registers with `controller`.
    pub fn builder(mid: Mid, controller: SocketAddr) -> SimGatewayBuilder {
        SimGatewayBuilder { config: Config::new(mid, controller), terminations: Vec::new() }
    }
}
