//! Metrics, the API and the page over HTTP. They are served by a thread of their own, so that a slow client or a large
//! answer holds up no call. `docs/api.md` describes the routes.

mod access;
mod calls;
mod changes;
mod clients;
mod recovery;
mod routes;
mod states;
mod trace;

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::time::interval;

use crate::console::Console;
use crate::error::Error;

/// How often samples are moved into their buckets, which bounds their memory if nobody asks.
const UPKEEP: Duration = Duration::from_secs(1);

/// In seconds.
const DELAYS: [f64; 14] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0];
const DURATIONS: [f64; 10] = [1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 180.0, 600.0, 1800.0, 3600.0];

pub(crate) struct Monitor {
    listener: std::net::TcpListener,
    metrics: PrometheusHandle,
}

impl Monitor {
    /// Comes before the controller, which registers its metrics as it starts.
    pub(crate) fn bind(address: SocketAddr) -> Result<Self, Error> {
        let listener =
            std::net::TcpListener::bind(address).and_then(|it| it.set_nonblocking(true).map(|()| it));
        Ok(Self {
            listener: listener.map_err(|source| Error::Bind { address, source })?,
            metrics: recorder()?,
        })
    }

    pub(crate) fn address(&self) -> Option<SocketAddr> {
        self.listener.local_addr().ok()
    }

    /// It serves until the result is dropped.
    pub(crate) fn start(self, console: Arc<Console>) -> Result<oneshot::Sender<()>, Error> {
        let (guard, dropped) = oneshot::channel();
        let run = move || {
            tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
                tokio::select! {
                    result = self.serve(console) => result.map(|never| match never {}),
                    _ = dropped => Ok(()),
                }
            })
        };
        let thread = std::thread::Builder::new()
            .spawn(|| run().inspect_err(|error| tracing::error!(%error, "the monitor has failed")));
        thread.map(|_| guard).map_err(Error::Monitor)
    }

    async fn serve(self, console: Arc<Console>) -> io::Result<Infallible> {
        let listener = TcpListener::from_std(self.listener)?;
        tokio::spawn(keep_up(self.metrics.clone(), console.clone()));
        Ok(clients::serve(listener, routes::router(console, self.metrics)).await)
    }
}

/// A process has one recorder, which its switches share.
fn recorder() -> Result<PrometheusHandle, Error> {
    static RECORDER: OnceLock<Result<PrometheusHandle, String>> = OnceLock::new();
    let long = |name: &str| Matcher::Suffix(name.into());
    let install = || {
        PrometheusBuilder::new()
            .set_buckets(&DELAYS)
            .and_then(|it| it.set_buckets_for_metric(long("answer_seconds"), &DURATIONS))
            .and_then(|it| it.set_buckets_for_metric(long("duration_seconds"), &DURATIONS))
            .and_then(PrometheusBuilder::install_recorder)
            .map_err(|error| error.to_string())
    };
    RECORDER.get_or_init(install).clone().map_err(|error| Error::Monitor(io::Error::other(error)))
}

async fn keep_up(metrics: PrometheusHandle, console: Arc<Console>) {
    let mut ticks = interval(UPKEEP);
    loop {
        ticks.tick().await;
        metrics.run_upkeep();
        console.tape.expire();
    }
}
