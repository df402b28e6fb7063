//! The flows in virtual time.

mod lines;
mod r2;
mod recovery;
mod trunks;

use mgc::message::{Descriptor, Transaction};
use mgc::text::Reader;
use mgc::transport::MemoryNetwork;

use super::*;

#[tokio::test(start_paused = true)]
async fn every_flow_ends_as_scripted_in_messages_that_the_grammar_allows() {
    for flow in all_flows() {
        let (stage, outcome) =
            play(flow, Network::Memory(MemoryNetwork::new()), Encoding::Compact).await.unwrap();
        outcome.unwrap_or_else(|error| panic!("{}: {error}\n{}", flow.name, draw(&stage).to_text()));
        for entry in stage.entries() {
            if let Entry::Message { data, .. } = entry {
                Reader::Strict
                    .decode(&data)
                    .unwrap_or_else(|error| panic!("{error} in {}", data.escape_ascii()));
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn every_flow_ends_as_scripted_over_tcp() {
    // The paused clock jumps to the next timer without waiting for sockets, so one is always near.
    tokio::spawn(async {
        loop {
            tokio::time::sleep(std::time::Duration::from_millis(1)).await;
        }
    });
    for flow in all_flows() {
        let (stage, outcome) =
            play(flow, Network::Loopback(Transport::Tcp), Encoding::Compact).await.unwrap();
        outcome.unwrap_or_else(|error| panic!("{}: {error}\n{}", flow.name, draw(&stage).to_text()));
    }
}

#[tokio::test(start_paused = true)]
async fn every_flow_ends_as_scripted_in_the_binary_encoding() {
    let mut failures = Vec::new();
    for flow in all_flows() {
        let (stage, outcome) =
            play(flow, Network::Memory(MemoryNetwork::new()), Encoding::Ber).await.unwrap();
        failures.extend(outcome.err().map(|error| format!("{}: {error}", flow.name)));
        assert!(
            stage
                .entries()
                .all(|it| !matches!(it, Entry::Message { data, .. } if !mgc::ber::is_binary(&data)))
        );
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// What a flow says about one termination, in the compact form and without request ids. `>` is the Signals
/// and Events of one command, `<` one event that is reported.
async fn trace(name: &str, termination: &str) -> Vec<String> {
    let (stage, outcome) =
        play(find_flow(name).unwrap(), Network::Memory(MemoryNetwork::new()), Encoding::Compact)
            .await
            .unwrap();
    outcome.unwrap_or_else(|error| panic!("{name}: {error}\n{}", draw(&stage).to_text()));
    let mut lines = Vec::new();
    for (_, entry) in stage.story() {
        let Entry::Message { data, .. } = entry else { continue };
        for transaction in mgc::text::decode(&data).unwrap().transactions() {
            let Transaction::Request(request) = transaction else { continue };
            let commands = request.actions.iter().flat_map(|action| &action.commands);
            for command in commands.filter(|it| it.termination().is_some_and(|id| id.as_str() == termination))
            {
                for mut event in command.observed_events().into_iter().flat_map(|it| it.events.clone()) {
                    let parameters = event
                        .parameters
                        .drain(..)
                        .map(|it| format!(" {}={}", it.name, it.value.values()[0].as_str()));
                    let parameters: String = parameters.collect();
                    lines.push(format!("< {}{parameters}", event.name));
                }
                let shown = command
                    .descriptors
                    .iter()
                    .filter(|it| matches!(it, Descriptor::Signals(_) | Descriptor::Events(_)));
                let shown: Vec<String> =
                    shown.map(|descriptor| without_ids(&descriptor.to_string())).collect();
                lines.extend((!shown.is_empty()).then(|| format!("> {}", shown.join(" "))));
            }
        }
    }
    lines
}

fn without_ids(text: &str) -> String {
    let mut parts = text.split("E=");
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |text, part| text + "E" + part.trim_start_matches(|it: char| it.is_ascii_digit()))
}

/// `*` stands for any text.
fn fits(line: &str, pattern: &str) -> bool {
    match pattern.split_once('*') {
        None => line == pattern,
        Some((start, rest)) => line
            .strip_prefix(start)
            .is_some_and(|line| (0..=line.len()).any(|skip| fits(&line[skip..], rest))),
    }
}

/// The flow starts with exactly these, one pattern a line.
async fn assert_flow(name: &str, termination: &str, patterns: &str) {
    let lines = trace(name, termination).await;
    for (index, pattern) in patterns.trim().lines().map(str::trim).enumerate() {
        assert!(
            lines.get(index).is_some_and(|line| fits(line, pattern)),
            "{name}, line {index}: no {pattern} in\n{}",
            lines.join("\n")
        );
    }
}
