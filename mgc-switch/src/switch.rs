//! A running switch.

use std::sync::Arc;
use std::time::Duration;

use mgc::recovery::Recovery;
use mgc::{Controller, Shutdown};
use serde_json::json;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;

use crate::calls;
use crate::config::{Config, Section};
use crate::console::{Console, Files, Tape, log_change};
use crate::error::Error;
use crate::exchange::start_tapped;
use crate::monitor::Monitor;
use crate::office::Opening;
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
    /// They would never end, and hold the filing.
    tasks: [AbortHandle; 2],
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
        let opening = Opening::attach(&controller, config)?;

        queue.offer(json!({
            "event": "listening",
            "address": controller.local_address(),
            "mid": controller.mid(),
            "monitor": monitor.as_ref().and_then(Monitor::address),
        }));
        let (office, keeper) = opening.open(filing.clone(), queue.clone()).await;
        tokio::spawn(calls::file_refused(refused, filing.clone()));
        let watch = tokio::spawn(records::watch(filing.clone(), controller.clone())).abort_handle();
        if let Some(recovery) = &recovery {
            tokio::spawn(calls::adopt(office.current(), recovery.clone(), filing.clone(), queue.clone()));
        }
        let console = Console::start(
            files,
            controller.clone(),
            office,
            recovery,
            tape,
            queue.records(),
            filing.clone(),
        )
        .await;
        let mut switch = Self {
            controller,
            console: console.clone(),
            filing,
            ending,
            tasks: [watch, keeper],
            _monitor: None,
        };
        match monitor.map(|monitor| monitor.start(console)).transpose() {
            Ok(monitor) => switch._monitor = monitor,
            Err(error) => {
                switch.tasks.iter().for_each(AbortHandle::abort);
                switch.controller.shutdown(Shutdown::LeaveCalls).await;
                return Err(error);
            }
        }
        Ok((switch, reports))
    }

    /// Applies a changed configuration, and keeps the calls. If it is wrong, or changes what only a restart can, nothing
    /// changes and the error names its line. It does not wait for the gateways and groups that have to be drained.
    pub async fn reload(&self, config: Config) -> Result<(), Error> {
        self.console.apply(config).await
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
        self.tasks.iter().for_each(AbortHandle::abort);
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
