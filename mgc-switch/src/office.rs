//! Keeps the controller in step with the configuration, through every reload.

use std::collections::HashMap;
use std::sync::Arc;

use mgc::{Call, Controller, Gateway, GatewayEvent, GatewayEvents, Shutdown};
use serde_json::json;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::{self, AbortHandle, JoinSet, spawn_blocking};

use crate::calls::carry;
use crate::config::{self, Config, Started};
use crate::error::{ConfigError, Error};
use crate::exchange::{Change, Exchange};
use crate::queue::Queue;
use crate::records::Filing;
use crate::routing::Routing;
use crate::search::Origin;

type Request = (Config, oneshot::Sender<Result<(), Error>>);

/// The exchange that is in force.
#[derive(Clone, Debug)]
pub(crate) struct Current(pub(crate) watch::Receiver<Arc<Exchange>>);

impl Current {
    pub(crate) fn get(&self) -> Arc<Exchange> {
        self.0.borrow().clone()
    }
}

/// A handle for reloads. It does not keep a switch from stopping.
#[derive(Clone, Debug)]
pub(crate) struct Office {
    current: Current,
    requests: mpsc::Sender<Request>,
}

impl Office {
    pub(crate) fn current(&self) -> Current {
        self.current.clone()
    }

    pub(crate) fn exchange(&self) -> Arc<Exchange> {
        self.current.get()
    }

    /// Reloads take turns, and one that has begun is finished even if this is cancelled.
    pub(crate) async fn reload(&self, config: Config) -> Result<(), Error> {
        let (sender, result) = oneshot::channel();
        self.requests.send((config, sender)).await.map_err(|_| Error::Stopping)?;
        result.await.unwrap_or(Err(Error::Stopping))
    }
}

/// The first configuration, attached, while nothing takes its calls yet.
pub(crate) struct Opening {
    controller: Controller,
    exchange: Exchange,
    changes: Vec<Change>,
}

impl Opening {
    pub(crate) fn attach(controller: &Controller, config: &Config) -> Result<Self, ConfigError> {
        let (exchange, changes) = Exchange::first(controller, Routing::new(config.clone())?.into(), None)?;
        Ok(Self { controller: controller.clone(), exchange, changes })
    }

    /// Starts to carry calls. The task holds the filing until it is aborted.
    pub(crate) async fn open(self, filing: Filing, queue: Queue) -> (Office, AbortHandle) {
        self.exchange.routing.config.open_transit.iter().for_each(|warning| tracing::warn!("{warning}"));
        let started = Started::new(&self.exchange.routing.config);
        let ((exchange, current), (requests, inbox)) =
            (watch::channel(self.exchange.into()), mpsc::channel(1));
        let (controller, removals, leaving) = (self.controller, JoinSet::new(), HashMap::new());
        let mut keeper = Keeper { controller, started, exchange, filing, queue, removals, leaving };
        keeper.carry_out(self.changes, true).await;
        (Office { current: Current(current), requests }, tokio::spawn(keeper.run(inbox)).abort_handle())
    }
}

struct Keeper {
    controller: Controller,
    started: Started,
    exchange: watch::Sender<Arc<Exchange>>,
    filing: Filing,
    queue: Queue,
    /// Each drains a gateway or a group, and removes it.
    removals: JoinSet<Result<(), mgc::Error>>,
    leaving: HashMap<task::Id, config::Gateway>,
}

impl Keeper {
    async fn run(mut self, mut inbox: mpsc::Receiver<Request>) {
        loop {
            tokio::select! {
                Some((config, result)) = inbox.recv() => drop(result.send(self.reload(config).await)),
                Some(first) = self.removals.join_next_with_id() => {
                    let more = std::iter::from_fn(|| self.removals.try_join_next_with_id());
                    for ended in [first].into_iter().chain(more) {
                        self.leaving.remove(&ended.map_or_else(|error| error.id(), |(id, _)| id));
                    }
                    // What has waited for them can be attached now.
                    let routing = self.exchange.borrow().routing.clone();
                    self.apply(routing).await;
                }
                else => return,
            }
        }
    }

    async fn reload(&mut self, config: Config) -> Result<(), Error> {
        self.started.admit(&config)?;
        let routing = spawn_blocking(|| Exchange::rehearse(config)).await.map_err(|_| Error::Stopping)??;
        self.apply(routing).await;
        Ok(())
    }

    async fn apply(&mut self, routing: Arc<Routing>) {
        let old = self.exchange.borrow().clone();
        let is_new = !Arc::ptr_eq(&old.routing, &routing);
        let (exchange, changes) = old.succeed(routing, |gateway, settings| {
            let waits = self.leaving.values().any(|leaving| leaving.clashes_with(gateway));
            (!waits).then(|| self.controller.add_gateway(settings))
        });
        self.exchange.send_replace(exchange.into());
        let has_new_lines = changes.iter().any(|change| matches!(change, Change::AddLines(_)));
        self.carry_out(changes, is_new || has_new_lines).await;
    }

    async fn carry_out(&mut self, changes: Vec<Change>, configures_lines: bool) {
        let mut trunks = Vec::new();
        for change in changes {
            match change {
                Change::AddGateway(gateway) => {
                    tokio::spawn(report_status(gateway.events(), gateway, self.queue.clone()));
                }
                Change::AddLines(lines) => {
                    let own = lines.clone();
                    tokio::spawn(async move { warn_if_missing(own.ready().await) });
                    let carry = self.carrier(Origin::Line);
                    tokio::spawn(async move {
                        while let Some(incoming) = lines.incoming().await {
                            carry(incoming);
                        }
                    });
                }
                Change::AddTrunks(trunk) => {
                    let own = trunk.group.clone();
                    tokio::spawn(async move { warn_if_missing(own.ready().await) });
                    let carry = self.carrier(Origin::Trunk(trunk.rights));
                    tokio::spawn(async move {
                        while let Some(incoming) = trunk.group.incoming().await {
                            carry(incoming);
                        }
                    });
                }
                Change::ConfigureTrunks(group, settings) => trunks.push((group, settings)),
                Change::RemoveGateway(gateway, table) => {
                    tracing::info!(gateway = gateway.name(), "the gateway is drained, to be removed");
                    let removal =
                        async move { gateway.drain().await.and(gateway.remove(Shutdown::ClearCalls).await) };
                    self.leaving.insert(self.removals.spawn(removal).id(), *table);
                }
                Change::RemoveLines(it) => {
                    _ = self.removals.spawn(async move { it.drain("*").await.and(it.detach().await) })
                }
                Change::RemoveTrunks(it) => {
                    _ = self.removals.spawn(async move { it.drain("*").await.and(it.detach().await) })
                }
                Change::Refused(error) => {
                    tracing::info!("this waits for the calls of its predecessor to end: {error}")
                }
            }
        }
        let exchange = self.exchange.borrow().clone();
        for bank in exchange.banks.iter().filter(|_| configures_lines) {
            if let Err(error) = bank.configure(&exchange.routing).await {
                tracing::error!(group = bank.name, %error, "lines have not taken their settings");
            }
        }
        for (group, settings) in trunks {
            if let Err(error) = group.configure(*settings).await {
                tracing::error!(gateway = group.gateway().name(), %error, "trunks have not taken their settings");
            }
        }
    }

    fn carrier(&self, origin: Origin) -> impl Fn(Call) + use<> {
        let (current, filing) = (Current(self.exchange.subscribe()), self.filing.clone());
        move |incoming| carry(current.clone(), origin.clone(), incoming, &filing)
    }
}

fn warn_if_missing(ready: Result<(), mgc::Error>) {
    if let Err(error @ mgc::Error::UnknownRange { .. }) = ready {
        tracing::warn!("{error}");
    }
}

async fn report_status(mut events: GatewayEvents, gateway: Gateway, queue: Queue) {
    while let Some(event) = events.next().await {
        if let GatewayEvent::Status(status) = event {
            let (name, version) = (gateway.name(), gateway.version());
            queue.offer(json!({ "event": "gateway", "gateway": name, "status": status, "version": version }));
        }
    }
}
