//! The monitor's connections. None waits for another: when there are too many, the oldest makes room.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::AbortHandle;
use tokio::time::{sleep, timeout};

const CLIENTS: usize = 128;
/// How long a client without the token has to send its request and read the answer.
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_HEAD: usize = 32 << 10;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(super) struct Client {
    pub(super) address: SocketAddr,
    has_token: Arc<AtomicBool>,
}

impl Client {
    /// It has shown the token, so it may stay for as long as a trace or an audit takes.
    pub(super) fn trust(&self) {
        self.has_token.store(true, Ordering::Relaxed);
    }

    pub(super) fn has_token(&self) -> bool {
        self.has_token.load(Ordering::Relaxed)
    }
}

pub(super) async fn serve(listener: TcpListener, router: Router) -> Infallible {
    let mut clients = VecDeque::<(Client, AbortHandle)>::new();
    loop {
        let Ok((stream, address)) = listener.accept().await else {
            sleep(PAUSE_AFTER_ERROR).await;
            continue;
        };
        clients.retain(|(_, task)| !task.is_finished());
        if clients.len() >= CLIENTS {
            let oldest = clients.iter().take(CLIENTS / 2).position(|(client, _)| !client.has_token());
            clients.remove(oldest.unwrap_or(0)).inspect(|(_, task)| task.abort());
        }
        let client = Client { address, has_token: Arc::default() };
        let task = tokio::spawn(answer(stream, client.clone(), router.clone()));
        clients.push_back((client, task.abort_handle()));
        // A request that has come with its connection is answered before a flood can push it out.
        tokio::task::yield_now().await;
    }
}

/// A connection has one request, so what is known of the client is known of that request.
async fn answer(stream: TcpStream, client: Client, router: Router) {
    let router = Router::new().fallback_service(router).layer(Extension(client.clone()));
    let mut connection = pin!(
        http1::Builder::new()
            .keep_alive(false)
            .max_buf_size(MAX_HEAD)
            .serve_connection(TokioIo::new(stream), TowerToHyperService::new(router))
    );
    if timeout(PATIENCE, &mut connection).await.is_err() && client.has_token() {
        connection.await.ok();
    }
}
