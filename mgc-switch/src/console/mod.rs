//! What an operator can see of a running switch, and do to it.

mod blocks;
mod plant;
mod recent;
mod refusal;
mod selection;
mod successor;
mod tape;
mod token;
mod trace;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use mgc::Controller;
use mgc::message::Mid;
use mgc::recovery::Recovery;
use tokio::sync::watch;

use self::blocks::Blocks;
pub(crate) use self::plant::Handle;
use self::plant::{Plant, Site};
pub use self::recent::note_warning;
pub(crate) use self::recent::{Recent, WARNINGS};
pub(crate) use self::refusal::Refusal;
pub(crate) use self::tape::Tape;
pub use self::token::{Token, locate};
pub(crate) use self::trace::Trace;
use crate::config::{Config, Section};
use crate::diagnostic::Diagnostic;
use crate::error::ConfigError;
use crate::exchange::Exchange;
use crate::records::Filing;

/// The target under which changes are logged, at the level `info`.
pub const CHANGES: &str = "mgc_switch::changes";
/// How long a hand-off waits for the calls that are being set up.
const HAND_OFF_PATIENCE: Duration = Duration::from_secs(10);

pub(crate) struct Console {
    pub(crate) controller: Controller,
    pub(crate) started_at: SystemTime,
    pub(crate) blocks: Blocks,
    pub(crate) tape: Arc<Tape>,
    pub(crate) records: Arc<Recent>,
    /// Whether all the gateways have gone to another controller.
    pub(crate) has_handed_off: watch::Sender<bool>,
    recovery: Option<Recovery>,
    path: Option<PathBuf>,
    current: Mutex<Current>,
    /// Given up when the switch stops, since the last records wait for that.
    filing: Mutex<Option<Filing>>,
}

/// What a reload replaces.
struct Current {
    plant: Arc<Plant>,
    token: Option<Token>,
}

fn read_token(config: &Config) -> Result<Option<Token>, ConfigError> {
    let token = config.controller.token_file.as_deref().map(Token::read).transpose();
    token.map_err(|error| config.error(Section::Controller, "token_file", error))
}

/// The files beside a configuration, which are read before anything is started.
pub(crate) struct Files(Option<Token>, Blocks);

impl Files {
    pub(crate) fn read(config: &Config) -> Result<Self, ConfigError> {
        let blocks = Blocks::read(config.path.as_deref());
        Ok(Self(read_token(config)?, blocks.map_err(|error| ConfigError(Diagnostic::error(error)))?))
    }
}

impl Console {
    /// Imposes the saved blocks.
    pub(crate) async fn start(
        config: &Config,
        Files(token, blocks): Files,
        controller: Controller,
        exchange: &Exchange,
        recovery: Option<Recovery>,
        tape: Arc<Tape>,
        (records, filing): (Arc<Recent>, Filing),
    ) -> Self {
        let plant = Arc::new(Plant::new(config, exchange));
        blocks.impose(&plant).await;
        records.set_wanted(token.is_some());
        Self {
            controller,
            started_at: SystemTime::now(),
            blocks,
            tape,
            records,
            has_handed_off: watch::Sender::new(false),
            recovery,
            path: config.path.clone(),
            current: Mutex::new(Current { plant, token }),
            filing: Mutex::new(Some(filing)),
        }
    }

    fn current(&self) -> MutexGuard<'_, Current> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn filing(&self) -> MutexGuard<'_, Option<Filing>> {
        self.filing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn close(&self) {
        *self.filing() = None;
    }

    pub(crate) fn plant(&self) -> Arc<Plant> {
        self.current().plant.clone()
    }

    pub(crate) fn token(&self) -> Option<Token> {
        self.current().token.clone()
    }

    pub(crate) fn recovery(&self) -> Result<&Recovery, Refusal> {
        self.recovery.as_ref().ok_or_else(|| Refusal::failed("the switch runs with its recovery disabled"))
    }

    /// Applies the configuration file, and gives its warnings.
    pub(crate) async fn reload(&self) -> Result<Vec<String>, Refusal> {
        let path =
            self.path.clone().ok_or_else(|| Refusal::failed("the configuration did not come from a file"))?;
        let loaded = tokio::task::spawn_blocking(|| Config::load(path)).await.map_err(Refusal::failed)?;
        let config = loaded.map_err(Refusal::wrong)?;
        let warnings: Vec<_> = config.warnings().map(|it| it.to_string()).collect();
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        // RELOAD
        Ok(warnings)
    }

    /// Sends one gateway to another controller; or all, which stops this one.
    pub(crate) async fn hand_off(&self, site: Option<&Site>, to: &Mid) -> Result<(), mgc::Error> {
        let recovery = self.recovery.as_ref();
        let recovery = recovery
            .ok_or_else(|| mgc::Error::not_possible("a hand-off needs recovery, which is disabled"))?;
        let transports = match site {
            Some(site) => vec![site.transport],
            None => self.plant().sites.iter().map(|site| site.transport).collect(),
        };
        if successor::is_absent(to, &transports).await {
            return Err(mgc::Error::not_possible("nothing listens at the address of the other controller"));
        }
        if let Some(site) = site {
            recovery.hand_off_gateway(&site.gateway, to, HAND_OFF_PATIENCE).await?;
            self.filing().iter().for_each(|filing| filing.hand_off(Some(site.name())));
            return Ok(());
        }
        recovery.hand_off(to, HAND_OFF_PATIENCE).await?;
        self.has_handed_off.send_replace(true);
        Ok(())
    }
}

impl std::fmt::Debug for Console {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Console").field("path", &self.path).finish_non_exhaustive()
    }
}

/// Logs what somebody has asked for, and what has come of it.
pub(crate) fn log_change<T>(by: impl Display, change: impl Display, result: &Result<T, Refusal>) {
    match result {
        Ok(_) => tracing::info!(target: CHANGES, %by, "done: {change}"),
        Err(error) => {
            tracing::info!(target: CHANGES, %by, "failed: {change}: {error}");
            note_warning("WARN", &format!("failed: {change}: {error}"));
        }
    }
}
