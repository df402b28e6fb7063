//! Speaking to the gateways as their controller, for as long as one command takes.

use std::io;
use std::time::Duration;

use mgc::Shutdown;
use mgc::recovery::{Audit, Decision, Plan, Recovery};
use mgc_switch::{Config, Exchange, start_controller};
use tokio::time::sleep;

use crate::failure::Failure;
use crate::progress::Progress;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(200);

pub(super) struct Session(Recovery);

impl Session {
    /// However the work ends, every call that it has not released stays up.
    pub(super) async fn run<T>(
        config: &Config,
        work: impl AsyncFnOnce(&Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let controller = start_controller(config).await.map_err(|error| match error.into() {
            Failure::Bind { address, source } if source.kind() == io::ErrorKind::AddrInUse => {
                Failure::ControllerRuns(address)
            }
            other => other,
        })?;
        let session = Self(Recovery::start(&controller, config.recovery.settings().manual(true))?);
        let _attached = Exchange::attach(&controller, config)?;

        let result = tokio::select! {
            result = work(&session) => result,
            never = session.show_progress() => match never {},
        };

        controller.shutdown(Shutdown::LeaveCalls).await;
        result
    }

    pub(super) async fn audit(&self, patience: Duration) -> Result<Audit, Failure> {
        self.0.audit(patience).await.map_err(Failure::Recovery)
    }

    pub(super) async fn apply(&self, plan: &Plan) -> Result<Vec<Decision>, Failure> {
        self.0.apply(plan).await.map_err(Failure::Recovery)
    }

    async fn show_progress(&self) -> std::convert::Infallible {
        let bar = Progress::new("auditing contexts", 0);
        loop {
            sleep(PROGRESS_INTERVAL).await;
            let progress = self.0.progress();
            bar.set_total(progress.contexts);
            bar.set(progress.examined);
        }
    }
}
