//! The table of routes, and the form of their answers.

use std::sync::Arc;

use axum::body::{Bytes, to_bytes};
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{self, CONTENT_TYPE, HeaderValue};
use axum::middleware::{from_fn_with_state, map_response};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use metrics_exporter_prometheus::PrometheusHandle;
use serde_json::{Value, json};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{access, calls, changes, recovery, states, trace};
use crate::console::{Console, Refusal};

/// Whole snapshots that wait for their readers. Each can take megabytes.
const SNAPSHOTS: usize = 16;
const TRACES: usize = 8;
/// Of the text of an error that axum has made.
const MAX_ERROR: usize = 1 << 16;

const JSON: &str = "application/json";
const METRICS: &str = "text/plain; version=0.0.4; charset=utf-8";
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub(super) struct Api {
    pub(super) console: Arc<Console>,
    pub(super) view: states::View,
    pub(super) traces: Arc<Semaphore>,
    snapshots: Arc<Semaphore>,
}

pub(super) type Shared = State<Arc<Api>>;
pub(super) type Answer = Result<Json<Value>, Refusal>;

pub(super) fn router(console: Arc<Console>, metrics: PrometheusHandle) -> Router {
    let [traces, snapshots] = [TRACES, SNAPSHOTS].map(|count| Arc::new(Semaphore::new(count)));
    let api = Arc::new(Api { console, view: states::View::default(), traces, snapshots });
    let file = |kind: &'static str, text: &'static str| get(async move || ([(CONTENT_TYPE, kind)], text));
    let scraped = Router::new()
        .route("/metrics", get(async move || ([(CONTENT_TYPE, METRICS)], metrics.render())))
        .route("/snapshot", get(snapshot))
        .route_layer(from_fn_with_state(api.clone(), access::admit_scraper));
    Router::new()
        .route("/api/calls", get(calls::list))
        .route("/api/records", get(calls::records))
        .route("/api/warnings", get(calls::warnings))
        .route("/api/ladder", get(trace::ladder))
        .route("/api/trace", get(trace::stream))
        .route("/api/audit", post(recovery::audit))
        .route("/api/recover", changes::logged(recovery::recover))
        .route("/api/reload", changes::logged(changes::reload))
        .route("/api/release", changes::logged(changes::release))
        .route("/api/block", changes::logged(changes::block))
        .route("/api/unblock", changes::logged(changes::unblock))
        .route("/api/drain", changes::logged(changes::drain))
        .route("/api/message-waiting", changes::logged(changes::message_waiting))
        .route("/api/hand-off", changes::logged(changes::hand_off))
        .route_layer(from_fn_with_state(api.clone(), access::need_token))
        .route("/api/status", get(states::status))
        .route("/api/states", get(states::states))
        .route("/api/terminations", get(states::terminations))
        .route_layer(from_fn_with_state(api.clone(), access::admit))
        .merge(scraped)
        .route("/", file("text/html; charset=utf-8", include_str!("../page/index.html")))
        .route("/page.js", file("text/javascript; charset=utf-8", include_str!("../page/page.js")))
        .route("/page.css", file("text/css; charset=utf-8", include_str!("../page/page.css")))
        .fallback(async || Refusal::Unknown("there is no such route".into()))
        .layer(map_response(finish))
        .with_state(api)
}

/// Holds its place until it has been sent.
struct Page(Vec<u8>, #[expect(dead_code)] OwnedSemaphorePermit);

impl AsRef<[u8]> for Page {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

async fn snapshot(State(api): Shared) -> Result<impl IntoResponse, Refusal> {
    let place = api.snapshots.clone().acquire_owned().await.map_err(|_| mgc::Error::Stopped)?;
    let snapshot = api.console.controller.snapshot().await?;
    let json = aside(move || serde_json::to_string(&snapshot)).await?.map_err(Refusal::failed)? + "\n";
    Ok(([(CONTENT_TYPE, JSON)], Bytes::from_owner(Page(json.into(), place))))
}

/// Does long work where it delays no other client.
pub(super) async fn aside<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(work).await.map_err(Refusal::failed)
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let status = match self {
            Self::Wrong(_) => StatusCode::BAD_REQUEST,
            Self::Unauthorized => StatusCode::UNAUTHORIZED,
            Self::Forbidden(_) => StatusCode::FORBIDDEN,
            Self::Unknown(_) => StatusCode::NOT_FOUND,
            Self::Failed(_) => StatusCode::CONFLICT,
            Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        (status, Json(json!({ "error": self.to_string() }))).into_response()
    }
}

/// Gives axum's own errors the form of ours, and every answer the headers that restrain a browser.
async fn finish(response: Response) -> Response {
    let (mut head, mut body) = response.into_parts();
    if head.status.is_client_error() && head.headers.get(CONTENT_TYPE).is_none_or(|kind| kind != JSON) {
        let text = to_bytes(body, MAX_ERROR).await.unwrap_or_default();
        let text =
            if text.is_empty() { head.status.to_string().into() } else { String::from_utf8_lossy(&text) };
        body = json!({ "error": text }).to_string().into();
        head.headers.remove(header::CONTENT_LENGTH);
        head.headers.insert(CONTENT_TYPE, HeaderValue::from_static(JSON));
    }
    if head.status == StatusCode::UNAUTHORIZED {
        head.headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    let restraints = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    head.headers.extend(restraints.map(|(name, value)| (name, HeaderValue::from_static(value))));
    Response::from_parts(head, body)
}
