//! `mgc decode`: reads messages and prints them in another form.

mod binary;
mod entry;
mod explain;
mod files;
mod filter;
mod print;
mod receivers;
mod sink;
mod split;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use mgc::text::Reader;

use crate::diagnostic::Diagnostic;
use crate::failure::{Failure, Status};
use files::Decoder;
use filter::{Filter, Wanted};
use print::{Form, Printer};
use sink::Sink;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The form to print
    #[arg(long, value_enum, value_name = "FORM", default_value_t = Form::Pretty)]
    to: Form,
    /// Hold each text message to the grammar of its version
    #[arg(long)]
    strict: bool,
    /// Leave acknowledgements, and replies that carry nothing, out of a diagram
    #[arg(long)]
    brief: bool,
    /// Say what caller ID blocks, data blocks, R2 maps and error codes mean
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    wanted: Wanted,
    /// Captures (pcap, pcapng), or files of messages in text or BER; - is stdin
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    if arguments.to == Form::Ber && (arguments.explain || io::stdout().is_terminal()) {
        Diagnostic::error("--to ber writes binary: send it to a file or a pipe, without --explain").emit();
        return Ok(Status::Misused);
    }
    let printer = Printer::new(arguments.to, arguments.brief, arguments.explain);
    let mut sink = Sink::new(Filter::new(&arguments.wanted), printer);
    let decoder = Decoder::new(if arguments.strict { Reader::Strict } else { Reader::Tolerant });
    let ending = arguments
        .files
        .iter()
        .try_for_each(|path| decoder.file(path, &mut sink))
        .and_then(|()| sink.finish());
    // What was found stands, even if the output was closed early.
    Ok(sink.status().max(ending.map_or_else(|failure| failure.report(), |()| Status::Success)))
}
