//! Metrics and snapshots over HTTP. They are served by a thread of their own, so that a slow client or a large page
//! holds up no call.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use http_body_util::Full;
use hyper::body::{Bytes, Incoming};
use hyper::header::{ALLOW, CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use metrics_exporter_prometheus::{Matcher, PrometheusBuilder, PrometheusHandle};
use mgc::Controller;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, oneshot};
use tokio::time::{interval, sleep, timeout};

use crate::error::Error;

/// Clients that are served at once. More wait in the listener's backlog.
const CLIENTS: usize = 16;
/// How long a client has to send its request and read the answer.
const PATIENCE: Duration = Duration::from_secs(30);
/// How often samples are moved into their buckets, which bounds their memory if nobody asks.
const UPKEEP: Duration = Duration::from_secs(1);

/// In seconds.
const DELAYS: [f64; 14] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0];
const DURATIONS: [f64; 10] = [1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 180.0, 600.0, 1800.0, 3600.0];

const TEXT: &str = "text/plain; charset=utf-8";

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
    pub(crate) fn start(self, controller: Controller) -> Result<oneshot::Sender<()>, Error> {
        let (guard, dropped) = oneshot::channel();
        let run = move || {
            tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
                tokio::select! {
                    result = self.serve(controller) => result.map(|never| match never {}),
                    _ = dropped => Ok(()),
                }
            })
        };
        let thread = std::thread::Builder::new()
            .spawn(|| run().inspect_err(|error| tracing::error!(%error, "the monitor has failed")));
        thread.map(|_| guard).map_err(Error::Monitor)
    }

    async fn serve(self, controller: Controller) -> io::Result<Infallible> {
        let listener = TcpListener::from_std(self.listener)?;
        tokio::spawn(keep_up(self.metrics.clone()));
        let (pages, places) =
            (Arc::new(Pages { metrics: self.metrics, controller }), Arc::new(Semaphore::new(CLIENTS)));
        loop {
            let (place, pages) = (places.clone().acquire_owned().await, pages.clone());
            let Ok((stream, _)) = listener.accept().await else {
                sleep(UPKEEP).await;
                continue;
            };
            tokio::spawn(async move {
                let service = service_fn(|request| pages.answer(request));
                let connection =
                    http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(stream), service);
                timeout(PATIENCE, connection).await.ok();
                drop(place);
            });
        }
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

async fn keep_up(metrics: PrometheusHandle) {
    let mut ticks = interval(UPKEEP);
    loop {
        ticks.tick().await;
        metrics.run_upkeep();
    }
}

struct Pages {
    metrics: PrometheusHandle,
    controller: Controller,
}

impl Pages {
    async fn answer(&self, request: Request<Incoming>) -> Result<Response<Full<Bytes>>, Infallible> {
        let (status, kind, body) = match request.uri().path() {
            _ if !matches!(*request.method(), Method::GET | Method::HEAD) => {
                (StatusCode::METHOD_NOT_ALLOWED, TEXT, "only GET and HEAD\n".into())
            }
            "/metrics" => (StatusCode::OK, "text/plain; version=0.0.4; charset=utf-8", self.metrics.render()),
            "/snapshot" => match self.controller.snapshot().await.map(|it| serde_json::to_string(&it)) {
                Ok(Ok(json)) => (StatusCode::OK, "application/json", json + "\n"),
                Ok(Err(error)) => (StatusCode::INTERNAL_SERVER_ERROR, TEXT, format!("{error}\n")),
                Err(error) => (StatusCode::SERVICE_UNAVAILABLE, TEXT, format!("{error}\n")),
            },
            _ => (StatusCode::NOT_FOUND, TEXT, "the pages are /metrics and /snapshot\n".into()),
        };
        let mut response = Response::new(Full::from(body));
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(kind));
        response.headers_mut().insert(ALLOW, HeaderValue::from_static("GET, HEAD"));
        Ok(response)
    }
}
