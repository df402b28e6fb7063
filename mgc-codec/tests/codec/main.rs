//! The text encoding and digit maps against H.248.1. Expected values come from the Recommendation.

mod dial_plans;
mod digit_maps;
mod errors;
mod fields;
mod generate;
mod grammar;
mod limits;
mod properties;
mod quirks;

use mgc_codec::message::{Command, Message, Transaction};
use mgc_codec::text::{self, Reader, Style};
use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run, and no files left behind.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(248), failure_persistence: None, ..Config::default() }
}

/// A version 2 request of these commands.
fn request(commands: &str) -> String {
    format!("!/2 <mg>\nT=1{{C=1{{{commands}}}}}")
}

/// A version 2 reply of these results.
fn reply(results: &str) -> String {
    format!("!/2 <mg>\nP=1{{C=1{{{results}}}}}")
}

#[track_caller]
fn tolerant(text: &str) -> Message {
    text::decode(text.as_bytes()).unwrap_or_else(|error| panic!("{text}\n{error}"))
}

/// Reads a message that both readers must take, and take alike.
#[track_caller]
fn strict(text: &str) -> Message {
    let message = Reader::Strict.decode(text.as_bytes()).unwrap_or_else(|error| panic!("{text}\n{error}"));
    assert_eq!(message, tolerant(text));
    message
}

fn compact(message: &Message) -> String {
    String::from_utf8(text::encode(message, Style::COMPACT)).unwrap()
}

fn first_command(message: &Message) -> Command {
    match &message.transactions()[0] {
        Transaction::Request(request) => request.actions[0].commands[0].clone(),
        Transaction::Reply(reply) => reply.actions[0].commands[0].clone(),
        other => panic!("no command in {other:?}"),
    }
}
