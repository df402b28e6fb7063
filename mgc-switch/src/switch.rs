//! A running switch.

use std::sync::Arc;
use std::time::Duration;

use mgc::message::Mid;
use mgc::recovery::Recovery;
use mgc::{Controller, Gateway, GatewayEvent, GatewayEvents, Shutdown};
use serde_json::json;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;

use crate::calls;
use crate::config::{Config, Section};
use crate::displays::keep_up;
use crate::error::Error;
use crate::exchange::{Exchange, start_controller};
use crate::monitor::Monitor;
use crate::queue::{Queue, Reports};
use crate::records::{self, Ending, Filing};

/// How long a hand-off waits for the calls that are being set up.
const HAND_OFF_PATIENCE: Duration = Duration::from_secs(10);

/// A softswitch. It carries calls until it is [stopped](Self::stop).
#[derive(Debug)]
pub struct Switch {
    controller: Controller,
    recovery: Option<Recovery>,
    hand_off_to: Option<Mid>,
    filing: Filing,
    ending: Ending,
    watch: AbortHandle,
    /// The monitor ends when this is dropped.
    _monitor: Option<oneshot::Sender<()>>,
}

impl Switch {
    /// Binds the addresses of the configuration, and starts its tasks on the current tokio runtime. It does not wait
    /// for the gateways. With the key `monitor`, it installs the process's recorder of metrics.
    pub async fn start(config: &Config) -> Result<(Self, Reports), Error> {
        let monitor = config.controller.monitor.map(Monitor::bind).transpose()?;
        let controller = start_controller(config).await?;
        let (queue, reports) = Queue::new();
        let (filing, ending) =
            Filing::start(config.records.as_ref(), config.controller.is_standby, queue.clone())?;
        let is_recoverable = config.recovery.is_enabled;
        let recovery = is_recoverable.then(|| Recovery::start(&controller, config.recovery.settings()));
        let recovery =
            recovery.transpose().map_err(|error| config.error(Section::Controller, "mid", error))?;
        let refused = controller.refused_calls();
        let exchange = Arc::new(Exchange::attach(&controller, config)?);

        queue.offer(json!({
            "event": "listening",
            "address": controller.local_address(),
            "mid": controller.mid(),
            "monitor": monitor.as_ref().and_then(Monitor::address),
        }));
        let monitor = monitor.map(|monitor| monitor.start(controller.clone())).transpose()?;
        for gateway in &exchange.gateways {
            tokio::spawn(report_status(gateway.clone(), gateway.events(), queue.clone()));
        }
        for (group, lines) in config.lines.iter().zip(&exchange.lines) {
            if let Some(displays) = group.displays() {
                tokio::spawn(keep_up(exchange.gateways[group.gateway].clone(), lines.clone(), displays));
            }
        }
        tokio::spawn(calls::file_refused(refused, filing.clone()));
        let watch = tokio::spawn(records::watch(filing.clone(), exchange.gateways.clone())).abort_handle();
        for index in 0..exchange.group_count() {
            tokio::spawn(exchange.clone().warn_if_missing(index));
            let (exchange, filing) = (exchange.clone(), filing.clone());
            tokio::spawn(async move {
                while let Some(incoming) = exchange.incoming(index).await {
                    calls::carry(exchange.clone(), index, incoming, is_recoverable, &filing);
                }
            });
        }
        if let Some(recovery) = &recovery {
            tokio::spawn(calls::adopt(exchange, recovery.clone(), filing.clone(), queue));
        }
        let hand_off_to = config.controller.hand_off_to.clone();
        Ok((Self { controller, recovery, hand_off_to, filing, ending, watch, _monitor: monitor }, reports))
    }

    /// Its controller, for snapshots and for commands of your own.
    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Stops it. With [`Shutdown::LeaveCalls`] the answered calls stay up for the next controller, and the gateways
    /// are sent to that of `hand_off_to`. If recovery is disabled nobody could take the calls, so they are cleared.
    /// It waits for the last records to be written, and gives those that cannot be in [`Error::Unfiled`].
    pub async fn stop(self, how: Shutdown) -> Result<(), Error> {
        let keeper = self.recovery.filter(|_| matches!(how, Shutdown::LeaveCalls));
        let handed_off = match (&keeper, &self.hand_off_to) {
            (Some(recovery), Some(to)) => recovery.hand_off(to, HAND_OFF_PATIENCE).await,
            _ => Ok(()),
        };
        self.filing.beat(Vec::new());
        self.watch.abort();
        self.controller.shutdown(if keeper.is_some() { how } else { Shutdown::ClearCalls }).await;
        if keeper.is_some() && self.hand_off_to.is_some() && handed_off.is_ok() {
            self.filing.hand_off();
        }
        drop(self.filing);
        self.ending.wait().await?;
        handed_off.map_err(Error::HandOff)
    }
}

async fn report_status(gateway: Gateway, mut events: GatewayEvents, queue: Queue) {
    while let Some(event) = events.next().await {
        if let GatewayEvent::Status(status) = event {
            let (name, version) = (gateway.name(), gateway.version());
            queue.offer(json!({ "event": "gateway", "gateway": name, "status": status, "version": version }));
        }
    }
}
