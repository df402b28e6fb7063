//! `mgc ctl trace`: messages as they pass.

use std::io::{self, IsTerminal, Write};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::pin::pin;
use std::time::{Duration, SystemTime};

use http_body_util::BodyExt;
use hyper::Method;
use mgc::Number;
use mgc_capture::Writer;
use mgc_switch::summary::Label;
use serde::Deserialize;
use serde_json::Value;

use super::client::{Client, escape};
use crate::capture::CaptureError;
use crate::diagnostic::{Diagnostic, Emit};
use crate::failure::{Failure, Status};
use crate::ladder::Ladder;
use crate::{output, runtime};

const CONTROLLER: &str = "controller";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A target; or a number, for the calls from it and to it
    #[arg(value_name = "TARGET|NUMBER")]
    subject: String,
    /// Write a capture in place of the ladder; - is stdout
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Stop after this long, and not only at Ctrl-C
    #[arg(long, value_name = "SECONDS")]
    seconds: Option<u32>,
}

#[derive(Deserialize)]
struct Message {
    time: String,
    gateway: String,
    flow: String,
    local: SocketAddr,
    peer: SocketAddr,
    #[serde(with = "hex")]
    data: Vec<u8>,
    arrows: Vec<Label>,
}

enum Sink {
    Json,
    Capture(Writer<Box<dyn Write>>),
    Ladder { start: Option<SystemTime>, heading: String },
}

pub(super) async fn run(client: &Client, arguments: &Arguments, is_json: bool) -> Result<Status, Failure> {
    let (stop, subject) = (runtime::stop_signal()?, &arguments.subject);
    // A gateway or a group may have a name that is also a number, such as `a1`.
    let key = if subject.parse::<Number>().is_ok() && !subject.contains(char::is_alphabetic) {
        "number"
    } else {
        "target"
    };
    let mut body = client.open(Method::GET, &format!("trace?{key}={}", escape(subject)), None).await?;
    let mut sink = Sink::new(arguments.pcap.as_ref(), is_json)?;
    writeln!(io::stderr(), "Tracing {subject}. Ctrl-C stops it.").ok();

    let mut end = pin!(async {
        let limit = Duration::from_secs(arguments.seconds.unwrap_or(u32::MAX).into());
        tokio::time::timeout(limit, stop).await.ok()
    });
    let mut unread = Vec::new();
    loop {
        let frame = tokio::select! {
            frame = body.frame() => frame.and_then(Result::ok).ok_or_else(|| client.broken("the trace has ended"))?,
            _ = &mut end => return Ok(Status::Success),
        };
        unread.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
        let whole = unread.iter().rposition(|byte| *byte == b'\n').unwrap_or(0);
        for line in serde_json::Deserializer::from_slice(&unread[..whole]).into_iter::<Value>() {
            let line = line.map_err(|it| client.broken(it))?;
            match line["missed"].as_u64() {
                Some(count) => {
                    Diagnostic::warning(format_args!("the trace is behind, and skips {count} messages"))
                        .emit()
                }
                None => sink.put(&line, Message::deserialize(&line).map_err(|it| client.broken(it))?)?,
            }
        }
        unread.drain(..whole);
    }
}

impl Sink {
    fn new(pcap: Option<&PathBuf>, is_json: bool) -> Result<Self, Failure> {
        let file: Box<dyn Write> = match pcap {
            None if is_json => return Ok(Self::Json),
            None => return Ok(Self::Ladder { start: None, heading: String::new() }),
            Some(path) if path.as_os_str() != "-" => Box::new(
                std::fs::File::create(path)
                    .map_err(|source| CaptureError::Create { path: path.clone(), source })?,
            ),
            Some(_) if io::stdout().is_terminal() => {
                return Err(Failure::Other(Status::Misused, "a capture is not written to a terminal".into()));
            }
            Some(_) => Box::new(io::stdout()),
        };
        Ok(Self::Capture(Writer::new(file).map_err(CaptureError::from)?))
    }

    fn put(&mut self, line: &Value, message: Message) -> Result<(), Failure> {
        let time = message.time.parse::<jiff::Timestamp>().ok().and_then(|it| it.try_into().ok());
        let time = time.unwrap_or_else(SystemTime::now);
        let is_sent = message.flow == "sent";
        match self {
            Self::Json => output::print_json(line),
            Self::Capture(writer) => {
                let (from, to) =
                    if is_sent { (message.local, message.peer) } else { (message.peer, message.local) };
                let written = writer.write(time, from, to, &message.data).and_then(|()| writer.flush());
                Ok(written.map_err(CaptureError::from)?)
            }
            Self::Ladder { start, heading } => {
                let time = time.duration_since(*start.get_or_insert(time)).unwrap_or_default();
                let gateway = format!("gateway {}", message.gateway);
                let mut ladder = Ladder::new([&gateway, CONTROLLER]);
                let (from, to) = if is_sent { (CONTROLLER, &*gateway) } else { (&*gateway, CONTROLLER) };
                message.arrows.into_iter().for_each(|label| ladder.push(Some(time), from, to, label));
                // Each message is drawn as a diagram of its own. Its heading is left out unless it differs from the last.
                let text = ladder.to_text();
                let lines: Vec<_> = text.split_inclusive('\n').collect();
                let [first, rest @ .., _] = &lines[..] else { return Ok(()) };
                let is_new = std::mem::replace(heading, (*first).into()) != *first;
                output::print(format_args!("{}{}", if is_new { first } else { "" }, rest.concat()))
            }
        }
    }
}
