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
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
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
use crate::error::{ConfigError, Error};
use crate::exchange::Exchange;
use crate::office::Office;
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
    office: Office,
    /// With the exchange that it was made from.
    plant: Mutex<(Weak<Exchange>, Arc<Plant>)>,
    token: Mutex<Option<Token>>,
    /// Given up when the switch stops, since the last records wait for that.
    filing: Mutex<Option<Filing>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
    /// Imposes the saved blocks, now and on whatever is attached later.
    pub(crate) async fn start(
        Files(token, blocks): Files,
        controller: Controller,
        office: Office,
        recovery: Option<Recovery>,
        tape: Arc<Tape>,
        records: Arc<Recent>,
        filing: Filing,
    ) -> Arc<Self> {
        records.set_wanted(token.is_some());
        let (exchange, mut current) = (office.exchange(), office.current());
        let console = Arc::new(Self {
            controller,
            started_at: SystemTime::now(),
            blocks,
            tape,
            records,
            has_handed_off: watch::Sender::new(false),
            office,
            recovery,
            path: exchange.routing.config.path.clone(),
            plant: Mutex::new((Arc::downgrade(&exchange), Arc::new(Plant::new(&exchange)))),
            token: Mutex::new(token),
            filing: Mutex::new(Some(filing)),
        });
        console.impose_blocks().await;
        let follower = console.clone();
        tokio::spawn(async move {
            while current.0.changed().await.is_ok() {
                follower.blocks.impose(&follower.plant()).await;
            }
        });
        console
    }

    async fn impose_blocks(&self) {
        for (block, error) in self.blocks.impose(&self.plant()).await {
            tracing::warn!(block, %error, "a saved block has no effect; unblock it to forget it");
        }
    }

    pub(crate) fn close(&self) {
        *lock(&self.filing) = None;
    }

    pub(crate) fn plant(&self) -> Arc<Plant> {
        let (mut plant, exchange) = (lock(&self.plant), self.office.exchange());
        if plant.0.as_ptr() != Arc::as_ptr(&exchange) {
            *plant = (Arc::downgrade(&exchange), Arc::new(Plant::new(&exchange)));
        }
        plant.1.clone()
    }

    pub(crate) fn token(&self) -> Option<Token> {
        lock(&self.token).clone()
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
        self.apply(config).await.map_err(|error| match error {
            Error::Config(_) => Refusal::wrong(error),
            _ => Refusal::Unavailable(error.to_string()),
        })?;
        warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(warnings)
    }

    pub(crate) async fn apply(&self, config: Config) -> Result<(), Error> {
        let token = read_token(&config)?;
        self.office.reload(config).await?;
        *lock(&self.token) = token;
        self.impose_blocks().await;
        Ok(())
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
            lock(&self.filing).iter().for_each(|filing| filing.hand_off(Some(site.name())));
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
