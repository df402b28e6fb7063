//! `mgc load`: call load against the simulator.
//!
//! The simulator runs as a second process, so the CPU time and the memory of this one are the controller's alone.

mod arguments;
mod callers;
mod gateways;
mod layout;
mod pipe;
mod remote;
mod report;
mod run;
mod switch;
mod usage;

pub(crate) use self::arguments::Arguments;
use self::arguments::Carrier;
use self::layout::Layout;
use crate::diagnostic::{Diagnostic, Emit};
use crate::failure::{Failure, Status};
use crate::{output, runtime};

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let layout = match Layout::new(arguments) {
        Ok(layout) => layout,
        Err(error) => {
            Diagnostic::error(error).emit();
            return Ok(Status::Misused);
        }
    };
    let is_simulated = arguments.transport == Carrier::Memory;
    if let Some(controller) = arguments.simulate_for {
        return runtime::block_on_clock(is_simulated, gateways::serve(arguments, layout, controller));
    }
    let report = runtime::block_on_clock(is_simulated, run::run(arguments, layout))?;
    if arguments.json { output::print_json(&serde_json::json!(report)) } else { output::print(&report) }?;
    Ok(if report.is_clean() { Status::Success } else { Status::Failed })
}
