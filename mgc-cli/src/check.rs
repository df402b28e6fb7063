//! `mgc check`: tests a configuration, and says where numbers would go.

use std::path::PathBuf;

use mgc::Number;
use mgc_switch::check::Check;

use crate::diagnostic::{Emit, load_config};
use crate::failure::{Failure, Status};
use crate::output::print;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The configuration
    file: PathBuf,
    /// Numbers as they would be dialled
    #[arg(value_name = "NUMBER")]
    numbers: Vec<Number>,
    /// Who dials: a line's number or a trunk group's name [default: a caller to whom nothing is barred]
    #[arg(long, value_name = "CALLER", requires = "numbers")]
    from: Option<String>,
}

pub(crate) fn run(Arguments { file, numbers, from }: &Arguments) -> Result<Status, Failure> {
    let config = load_config(file)?;
    config.open_transit.iter().for_each(Emit::emit);
    let check = Check::new(config)?;
    let caller = check.caller(from.as_deref()).ok_or_else(|| {
        let from = from.as_deref().unwrap_or_default();
        Failure::Other(Status::Misused, format!("{from:?} is no line's number and no trunk group's name"))
    })?;
    if numbers.is_empty() {
        print(format_args!("ok: {check}\n"))?;
    }
    let mut status = Status::Success;
    for number in numbers {
        let way = check.dial(&caller, number).unwrap_or_else(|reason| {
            status = Status::Failed;
            format!("refused: {reason}")
        });
        print(format_args!("{number}: {way}\n"))?;
    }
    Ok(status)
}
