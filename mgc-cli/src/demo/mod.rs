//! `mgc demo`: scripted calls between the controller and simulated gateways, drawn as a ladder.

mod basic;
mod glare;
mod lines;
mod r2;
mod recovery;
mod services;
mod stage;
mod trunks;

use std::path::PathBuf;

use mgc::{Encoding, Flow as Way};
use mgc_switch::config::Transport;

use self::stage::{Entry, Network, Outcome, Stage};
use crate::capture::Capture;
use crate::diagnostic::{Diagnostic, Emit};
use crate::failure::{Failure, Status};
use crate::ladder::Ladder;
use crate::{output, runtime};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The flow to run
    #[arg(default_value = "line-to-trunk", value_parser = find_flow)]
    flow: &'static Flow,
    /// List the flows, one a line, and run none
    #[arg(long)]
    list: bool,
    /// Also write every message to a packet capture
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// How the messages travel: udp or tcp
    #[arg(long, default_value = "udp", value_parser = find_transport)]
    transport: Transport,
    /// How the controller writes them: compact, pretty or ber
    #[arg(long, default_value = "compact", value_parser = find_encoding)]
    encoding: Encoding,
}

pub(crate) struct Flow {
    name: &'static str,
    summary: &'static str,
    script: stage::Script,
}

/// Lists flows as `"name" script "summary"`.
macro_rules! flows {
    ($($name:literal $script:ident $summary:literal)*) => {
        pub(super) static FLOWS: &[super::Flow] =
            &[$(super::Flow { name: $name, summary: $summary, script: |stage| Box::pin($script(stage)) },)*];
    };
}
use flows;

fn all_flows() -> impl Iterator<Item = &'static Flow> {
    [basic::FLOWS, lines::FLOWS, trunks::FLOWS, glare::FLOWS, r2::FLOWS, services::FLOWS, recovery::FLOWS]
        .into_iter()
        .flatten()
}

fn find_flow(name: &str) -> Result<&'static Flow, &'static str> {
    all_flows().find(|flow| flow.name == name).ok_or("there is no such flow; `mgc demo --list` shows them")
}

fn find_transport(name: &str) -> Result<Transport, &'static str> {
    let mut known = [Transport::Udp, Transport::Tcp].into_iter();
    known.find(|it| it.to_string().eq_ignore_ascii_case(name)).ok_or("expected udp or tcp")
}

fn find_encoding(name: &str) -> Result<Encoding, &'static str> {
    let known = [("compact", Encoding::Compact), ("pretty", Encoding::Pretty), ("ber", Encoding::Ber)];
    known
        .into_iter()
        .find(|it| it.0.eq_ignore_ascii_case(name))
        .map(|it| it.1)
        .ok_or("expected compact, pretty or ber")
}

pub(crate) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    if arguments.list {
        let width = all_flows().map(|flow| flow.name.len()).max().unwrap_or_default();
        all_flows()
            .try_for_each(|flow| output::print(format_args!("{:width$}  {}\n", flow.name, flow.summary)))?;
        return Ok(Status::Success);
    }
    let (flow, capture) = (arguments.flow, arguments.pcap.as_deref().map(Capture::create).transpose()?);
    let (stage, outcome) =
        runtime::block_on(play(flow, Network::Loopback(arguments.transport), arguments.encoding))?;
    if let Some(capture) = capture {
        write_capture(&stage, capture)?;
    }
    output::print(format_args!("{}: {}\n\n{}", flow.name, flow.summary, draw(&stage).to_text()))?;
    match outcome {
        Ok(()) => {
            output::print("\nThe flow ended as scripted, and no context is left.\n").map(|()| Status::Success)
        }
        Err(error) => {
            Diagnostic::error(format_args!("the flow did not end as scripted: {error}")).emit();
            Ok(Status::Failed)
        }
    }
}

async fn play(flow: &Flow, network: Network, encoding: Encoding) -> Result<(Stage, Outcome), Failure> {
    let mut stage = Stage::start(network, encoding).await?;
    let outcome = stage.play(flow.script).await;
    Ok((stage, outcome))
}

fn draw(stage: &Stage) -> Ladder {
    let mut parties: Vec<&str> = stage.gateway_names().collect();
    parties.insert(parties.len().min(1), stage::CONTROLLER);
    parties.extend(stage.has_standby().then_some(stage::STANDBY));
    let (registry, names) = (mgc::package::all(), stage::binary_names());
    let codec = mgc::ber::Codec::new(&registry, &names);
    let mut ladder = Ladder::new(parties).brief(true);
    for (time, entry) in stage.story() {
        match entry {
            Entry::Note { party, text } => ladder.note(time, party, &text),
            Entry::Message { controller, way, peer, data, .. } => {
                let Some(message) = mgc::text::decode(&data).ok().or_else(|| codec.decode(&data).ok()) else {
                    continue;
                };
                let gateway = stage.name_of(peer);
                let (from, to) = if way == Way::Sent { (controller, gateway) } else { (gateway, controller) };
                ladder.message(time, from, to, &message);
            }
        }
    }
    ladder
}

/// The controller really listens on any free port. It is recorded on 2944, by which Wireshark knows H.248,
/// and a standby on 127.0.0.2.
fn write_capture(stage: &Stage, mut capture: Capture) -> Result<(), Failure> {
    for entry in stage.entries() {
        if let Entry::Message { controller, way, time, peer, data } = entry {
            let controller = ([127, 0, 0, 1 + u8::from(controller == stage::STANDBY)], 2944).into();
            let (source, destination) =
                if way == Way::Sent { (controller, peer) } else { (peer, controller) };
            capture.write(time, source, destination, &data)?;
        }
    }
    capture.finish()?;
    Ok(())
}

#[cfg(test)]
mod tests;
