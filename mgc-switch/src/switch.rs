//! A running switch.

use std::time::Duration;

use mgc::recovery::Recovery;
use mgc::{Controller, Shutdown};
use serde_json::json;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;

use crate::calls;
use crate::config::{Config, Section};
use crate::error::Error;
use crate::exchange::start_controller;
use crate::monitor::Monitor;
use crate::office::{Office, Opening};
use crate::queue::{Queue, Reports};
use crate::records::{self, Ending, Filing};

/// How long a hand-off waits for the calls that are being set up.
const HAND_OFF_PATIENCE: Duration = Duration::from_secs(10);

/// A softswitch. It carries calls until it is [stopped](Self::stop).
#[derive(Debug)]
pub struct Switch {
    controller: Controller,
    recovery: Option<Recovery>,
    office: Office,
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
        let controller = start_controller(config).await?;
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
        let monitor = monitor.map(|monitor| monitor.start(controller.clone())).transpose()?;
        let (office, keeper) = opening.open(filing.clone(), queue.clone()).await;
        tokio::spawn(calls::file_refused(refused, filing.clone()));
        let watch = tokio::spawn(records::watch(filing.clone(), controller.clone())).abort_handle();
        if let Some(recovery) = &recovery {
            tokio::spawn(calls::adopt(office.current(), recovery.clone(), filing.clone(), queue));
        }
        let tasks = [watch, keeper];
        Ok((Self { controller, recovery, office, filing, ending, tasks, _monitor: monitor }, reports))
    }

    /// Applies a changed configuration, and keeps the calls. If it is wrong, or changes what only a restart can, nothing
    /// changes and the error names its line. It does not wait for the gateways and groups that have to be drained.
    pub async fn reload(&self, config: Config) -> Result<(), Error> {
        self.office.reload(config).await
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
        let hand_off_to = self.office.exchange().routing.config.controller.hand_off_to.clone();
        let handed_off = match (&keeper, &hand_off_to) {
            (Some(recovery), Some(to)) => recovery.hand_off(to, HAND_OFF_PATIENCE).await,
            _ => Ok(()),
        };
        self.filing.beat(Vec::new());
        self.tasks.iter().for_each(AbortHandle::abort);
        self.controller.shutdown(if keeper.is_some() { how } else { Shutdown::ClearCalls }).await;
        if keeper.is_some() && hand_off_to.is_some() && handed_off.is_ok() {
            self.filing.hand_off();
        }
        drop(self.filing);
        self.ending.wait().await?;
        handed_off.map_err(Error::HandOff)
    }
}
