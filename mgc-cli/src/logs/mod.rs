//! Logs on stderr.

mod background;
mod recent;
mod repeats;

use std::io::{self, IsTerminal, Write};

use mgc_switch::console::CHANGES;
use mgc_switch::source::printable;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::SubscriberBuilder;
use tracing_subscriber::fmt::format::{DefaultFields, Format};

pub(crate) use self::background::Background;
use crate::diagnostic::wants_colour;

/// For a command that carries no calls, and so can wait for stderr.
pub(crate) fn start() {
    subscriber(|line| drop(io::stderr().write_all(line.as_bytes()))).init();
}

/// Hands each line to `sink`.
fn subscriber<S: Fn(String) + Clone + 'static>(
    sink: S,
) -> SubscriberBuilder<DefaultFields, Format, EnvFilter, impl Fn() -> Escaper<S>> {
    let has_colour = wants_colour(io::stderr().is_terminal());
    // What an operator changes is logged at every level.
    let changes = format!("{CHANGES}=info").parse().unwrap_or_default();
    tracing_subscriber::fmt()
        .with_ansi(has_colour)
        .log_internal_errors(false)
        .with_env_filter(
            EnvFilter::builder()
                .with_default_directive(LevelFilter::WARN.into())
                .from_env_lossy()
                .add_directive(changes),
        )
        .with_writer(move || Escaper { sink: sink.clone(), has_colour })
}

/// Escapes the control and direction characters that a gateway may have put into a line.
struct Escaper<S> {
    sink: S,
    has_colour: bool,
}

impl<S: Fn(String)> Write for Escaper<S> {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        (self.sink)(printable(line, if self.has_colour { &['\n', '\t', '\x1b'] } else { &['\n', '\t'] }));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
