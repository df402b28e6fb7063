//! A running switch.

use std::sync::Arc;
use std::time::Duration;

use mgc::recovery::Recovery;
use mgc::{Controller, Gateway, GatewayEvent, GatewayEvents, Shutdown};
use serde_json::json;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;

use crate::calls;
use crate::config::{Config, Section};
use crate::console::{Console, Files, Tape, log_change};
use crate::displays::keep_up;
use crate::error::Error;
use crate::exchange::{Exchange, start_tapped};
use crate::monitor::Monitor;
use crate::queue::{Queue, Reports};
use crate::records::{self, Ending, Filing};

/// The time that the monitor gets to answer the request for a hand-off.
const LAST_ANSWER: Duration = Duration::from_millis(250);

/// A softswitch. It carries calls until it is [stopped](Self::stop).
#[derive(Debug)]
pub struct Switch {
    controller: Controller,
    console: Arc<Console>,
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
        let (files, tape) = (Files::read(config)?, Arc::<Tape>::default());
        let taping = tape.clone();
        let controller = start_tapped(config, move |message| taping.record(message)).await?;
        let (queue, reports) = Queue::new();
        let (filing, ending) =
            Filing::start(config.records.as_ref(), config.controller.is_standby, queue.clone())?;
        let is_recoverable = config.recovery.is_enabled;
        let recovery = is_recoverable.then(|| Recovery::start(&controller, config.recovery.settings()));
        let recovery =
            recovery.transpose().map_err(|error| config.error(Section::Controller, "mid", error))?;
        let refused = controller.refused_calls();
        let exchange = Arc::new(Exchange::attach(&controller, config)?);
        let events: Vec<_> = exchange.gateways.iter().map(Gateway::events).collect();
        let console = Console::start(
            config,
            files,
            controller.clone(),
            &exchange,
            recovery.clone(),
            tape,
            (queue.records(), filing.clone()),
        );
        let console = Arc::new(console.await);

        queue.offer(json!({
            "event": "listening",
            "address": controller.local_address(),
            "mid": controller.mid(),
            "monitor": monitor.as_ref().and_then(Monitor::address),
        }));
        let monitor = monitor.map(|monitor| monitor.start(console.clone())).transpose()?;
        for (gateway, events) in exchange.gateways.iter().zip(events) {
            tokio::spawn(report_status(gateway.clone(), events, queue.clone()));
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
        Ok((Self { controller, console, filing, ending, watch, _monitor: monitor }, reports))
    }

    /// Its controller, for snapshots and for commands of your own.
    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Applies its file as the API does, and logs the result.
    #[doc(hidden)]
    pub async fn reload_file(&self, by: &str) {
        log_change(by, "reload", &self.console.reload().await);
    }

    /// Waits until an operator has sent all the gateways to another controller. All that is then left is to
    /// [stop](Self::stop) it.
    pub async fn handed_off(&self) {
        self.console.has_handed_off.subscribe().wait_for(|it| *it).await.ok();
        tokio::time::sleep(LAST_ANSWER).await;
    }

    /// Stops it. With [`Shutdown::LeaveCalls`] the answered calls stay up for the next controller, and the gateways
    /// are sent to that of `hand_off_to`. If recovery is disabled nobody could take the calls, so they are cleared.
    /// It waits for the last records to be written, and gives those that cannot be in [`Error::Unfiled`].
    pub async fn stop(self, how: Shutdown) -> Result<(), Error> {
        let keeps_calls = matches!(how, Shutdown::LeaveCalls) && self.console.recovery().is_ok();
        let has_handed_off = || *self.console.has_handed_off.borrow();
        let handed_off = match &self.console.plant().hand_off_to {
            Some(to) if keeps_calls && !has_handed_off() => self.console.hand_off(None, to).await,
            _ => Ok(()),
        };
        self.filing.beat(Vec::new());
        self.watch.abort();
        self.controller.shutdown(if keeps_calls { how } else { Shutdown::ClearCalls }).await;
        if has_handed_off() {
            self.filing.hand_off(None);
        }
        self.console.close();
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
