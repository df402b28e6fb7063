//! Requests to the API of a running switch.

use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use http_body_util::{BodyExt, Full};
use hyper::body::{Bytes, Incoming};
use hyper::header::{AUTHORIZATION, CONTENT_TYPE, HOST};
use hyper::{Method, Request, StatusCode};
use hyper_util::rt::TokioIo;
use mgc_switch::console::{Token, locate};
use mgc_switch::source::printable;
use serde_json::Value;
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::failure::{Failure, Status};
use crate::sockets::reachable;

/// For a connection, and for the answer to a GET. A POST takes as long as its work.
const PATIENCE: Duration = Duration::from_secs(20);

pub(crate) struct Client {
    address: SocketAddr,
    token: Option<Token>,
}

impl Client {
    /// For the switch of this configuration.
    pub(crate) fn new(config: &Path) -> Result<Self, Failure> {
        let (monitor, token_file) = locate(config)?;
        let token = token_file.as_deref().map(Token::read).transpose();
        Ok(Self {
            address: reachable(monitor),
            token: token.map_err(|it| Failure::Other(Status::Misused, it))?,
        })
    }

    pub(crate) async fn get(&self, route: &str) -> Result<Value, Failure> {
        let answer = timeout(PATIENCE, async { self.json(self.open(Method::GET, route, None).await?).await });
        answer.await.map_err(|_| self.broken("it does not answer"))?
    }

    pub(crate) async fn post(&self, route: &str, body: &Value) -> Result<Value, Failure> {
        self.json(self.open(Method::POST, route, Some(body)).await?).await
    }

    /// The body of a successful answer, still to be read.
    pub(super) async fn open(
        &self,
        method: Method,
        route: &str,
        body: Option<&Value>,
    ) -> Result<Incoming, Failure> {
        let stream = timeout(PATIENCE, TcpStream::connect(self.address)).await;
        let stream = stream.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
        let stream = stream.map_err(|source| Failure::NoSwitch { address: self.address, source })?;
        let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(stream))
            .await
            .map_err(|it| self.broken(it))?;
        tokio::spawn(connection);

        let mut request = Request::builder().method(method).uri(format!("/api/{route}"));
        request = request.header(HOST, self.address.to_string()).header(CONTENT_TYPE, "application/json");
        if let Some(token) = &self.token {
            request = request.header(AUTHORIZATION, format!("Bearer {}", token.as_str()));
        }
        let request = request.body(Full::<Bytes>::from(body.map(Value::to_string).unwrap_or_default()));
        let response = sender.send_request(request.map_err(|it| self.broken(it))?).await;
        let (head, body) = response.map_err(|it| self.broken(it))?.into_parts();
        if head.status.is_success() {
            return Ok(body);
        }
        let is_misuse =
            [StatusCode::BAD_REQUEST, StatusCode::UNAUTHORIZED, StatusCode::FORBIDDEN].contains(&head.status);
        let answer = self.json(body).await.unwrap_or_default();
        let error = answer["error"].as_str().ok_or_else(|| self.broken(head.status))?;
        Err(Failure::Other(
            if is_misuse { Status::Misused } else { Status::Failed },
            printable(error.as_bytes(), &[]),
        ))
    }

    async fn json(&self, body: Incoming) -> Result<Value, Failure> {
        let bytes = body.collect().await.map_err(|it| self.broken(it))?.to_bytes();
        serde_json::from_slice(&bytes).map_err(|it| self.broken(it))
    }

    pub(super) fn broken(&self, reason: impl std::fmt::Display) -> Failure {
        Failure::Other(
            Status::Failed,
            format!("the request to the switch at {} has failed: {reason}", self.address),
        )
    }
}

/// For a value in a query.
pub(super) fn escape(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}
