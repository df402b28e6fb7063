//! `mgc records`: selects, totals and exports the records of calls, one line at a time.

mod copies;
mod read;
mod record;
mod select;
mod table;
mod totals;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use mgc_switch::report::escape_json;

use self::copies::Copies;
use self::read::Sources;
use self::record::Record;
use self::select::Selection;
use self::table::Table;
use self::totals::{Key, Totals};
use crate::diagnostic::{Diagnostic, Emit, load_config};
use crate::failure::{Failure, Status};

/// Broken lines that are reported one by one.
const REPORTED: u64 = 100;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Files of records, or directories with *.jsonl files; `-` is stdin
    #[arg(value_name = "PATH", required_unless_present = "config")]
    paths: Vec<PathBuf>,
    /// Read the directory that [records] of this file names
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    /// Print totals in place of the calls
    #[arg(long)]
    totals: bool,
    /// Print totals for each of these
    #[arg(long, value_name = "KEY")]
    by: Option<Key>,
    /// Print CSV in place of JSON lines
    #[arg(long)]
    csv: bool,
    /// Put no apostrophe before text that a spreadsheet would take for a number or a formula
    #[arg(long, requires = "csv")]
    raw: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    arguments.selection.check()?;
    let mut paths = arguments.paths.clone();
    if let Some(file) = &arguments.config {
        let lacks = || Failure::Other(Status::Misused, format!("{} has no [records]", file.display()));
        paths.push(load_config(file)?.records.ok_or_else(lacks)?.directory);
    }
    let sources = Sources::find(&paths)?;
    let mut copies = Copies::find(&sources)?;
    let mut totals = (arguments.totals || arguments.by.is_some()).then(|| Totals::new(arguments.by));
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let mut table = arguments.csv.then(|| Table::new(io::stdout().lock(), arguments.raw));
    if let (Some(table), None) = (&mut table, &totals) {
        table.call_headings().map_err(Failure::Output)?;
    }

    let mut broken = 0;
    let take = |record: &Record<'_>, line: &str| match (&mut totals, &mut table) {
        _ if copies.is_spare(record) || !arguments.selection.has(record) => Ok(()),
        (Some(totals), _) => {
            totals.add(record);
            Ok(())
        }
        (None, Some(table)) => table.call(record),
        (None, None) => writeln!(out, "{}", escape_json(line.into())),
    };
    sources.read(take, |fault| {
        broken += 1;
        if broken <= REPORTED {
            Diagnostic::error(fault).emit();
        }
    })?;

    let end = match (&totals, &mut table) {
        (Some(totals), Some(table)) => totals.write_csv(table),
        (Some(totals), None) => totals.write_json(&mut out),
        (None, _) => Ok(()),
    };
    end.and_then(|()| table.map_or_else(|| out.flush(), Table::finish)).map_err(Failure::Output)?;
    if copies.skipped > 0 {
        Diagnostic::warning(format_args!(
            "rebuilt records left out, since their calls have a better one: {}",
            copies.skipped
        ))
        .emit();
    }
    if broken > 0 {
        Diagnostic::error(format_args!("lines that were skipped: {broken}")).emit();
    }
    Ok(if broken > 0 { Status::Failed } else { Status::Success })
}
