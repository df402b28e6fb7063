//! `mgc decode`: reads messages and prints them in another form.

mod binary;
mod content;
mod entry;
mod explain;
mod files;
mod filter;
mod foreign;
mod frames;
mod packed;
mod place;
mod print;
mod receivers;
mod sink;
mod split;
mod text;
mod trace;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use mgc::Encoding;
use mgc::ber::Names;
use mgc::text::Reader;

use crate::diagnostic::{Diagnostic, Emit, load_config};
use crate::failure::{Failure, Status};
use binary::Binary;
use content::Decoder;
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
    /// Read and write BER with the `binary_names` of a gateway of this file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// That gateway. The default is the first whose encoding is BER, or else the first
    #[arg(long, value_name = "NAME", requires = "config")]
    gateway: Option<String>,
    #[command(flatten)]
    wanted: Wanted,
    /// Captures, logs, hex dumps, or messages in text or BER, compressed or not; - is stdin
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    if arguments.to == Form::Ber && (arguments.explain || io::stdout().is_terminal()) {
        Diagnostic::error("--to ber writes binary: send it to a file or a pipe, without --explain").emit();
        return Ok(Status::Misused);
    }
    let names = binary_names(arguments)?;
    let printer = Printer::new(arguments.to, arguments.brief, arguments.explain, Binary::new(names.clone()));
    let mut sink = Sink::new(Filter::new(&arguments.wanted), printer);
    let reader = if arguments.strict { Reader::Strict } else { Reader::Tolerant };
    let decoder = Decoder { text: reader, binary: Binary::new(names) };
    let ending = arguments
        .files
        .iter()
        .try_for_each(|path| files::read(path, &decoder, &mut sink))
        .and_then(|()| sink.finish());
    // What was found stands, even if the output was closed early.
    Ok(sink.status().max(ending.map_or_else(|failure| failure.report(), |()| Status::Success)))
}

fn binary_names(arguments: &Arguments) -> Result<Names, Failure> {
    let Some(path) = &arguments.config else { return Ok(Names::default()) };
    let gateways = load_config(path)?.gateways;
    let index = match &arguments.gateway {
        Some(name) => gateways
            .iter()
            .position(|it| it.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| Failure::Other(Status::Misused, format!("no gateway is named {name:?}")))?,
        None => gateways.iter().position(|it| it.profile.encoding == Encoding::Ber).unwrap_or(0),
    };
    Ok(gateways[index].profile.binary_names.clone())
}
