//! What phones and exchanges can be told to do, and what can be expected of them.

use std::time::Duration;

use mgc::Number;
use mgc_sim::{Exchange, OperatorSignal, Phone, R2Outcome, SimGateway, Tone};
use serde_json::json;
use tokio::time::{sleep, timeout};

use super::error::{CommandError, PATIENCE};
use super::load::{Load, REACTION};
use super::network::{Far, Network};
use super::script::Script;
use crate::runtime::JsonLines;

pub(super) const HELP: &str = "\
Commands, one a line. LINE and TRUNK are terminations: aln/1, or agw:aln/1.
  off-hook LINE | on-hook LINE | flash LINE | dial LINE KEYS
  call TRUNK CALLED [CALLING] | answer TRUNK | hang-up TRUNK
  block TRUNK | unblock TRUNK | pulse TRUNK
  signal TRUNK ring-back | recall | coin-collect | coin-return | attached | released
  expect LINE ringing | not-ringing | reversed | call-waiting | shows NUMBER | pulses COUNT
  expect TRUNK seized | accepted | answered | idle | received SYMBOLS
  expect LINE|TRUNK dial-tone | ringback | busy | congestion | sit | no-tone | hears LINE|TRUNK
  expect registered | expect contexts COUNT
  repeat LINE KEYS MILLISECONDS | auto-answer LINE|TRUNK | stop
  wait MILLISECONDS | status | data-block GATEWAY TERMINATION | reboot GATEWAY | quit";

pub(super) enum Command {
    Act(Box<dyn Fn()>),
    Expect(Box<dyn Fn() -> bool>),
    Wait(Duration),
    Status,
    DataBlock(SimGateway, String),
    Quit,
}

fn wrong(expected: &'static str, found: &str) -> CommandError {
    CommandError::Argument { expected, found: found.into() }
}

fn phone(network: &Network, name: &str) -> Result<Phone, CommandError> {
    if let Far::Phone(phone) = network.far(name)? { Ok(phone) } else { Err(wrong("a line", name)) }
}

fn trunk(network: &Network, name: &str) -> Result<(Exchange, Script), CommandError> {
    if let Far::Exchange(exchange, script) = network.far(name)? {
        Ok((exchange, script))
    } else {
        Err(wrong("a trunk", name))
    }
}

fn digits(text: &str) -> Result<Number, CommandError> {
    text.parse().ok().filter(Number::is_decimal).ok_or_else(|| wrong("digits", text))
}

fn keypad(text: &str) -> Result<Number, CommandError> {
    text.parse().map_err(|_| wrong("keys: 0-9, *, # and A-D", text))
}

fn milliseconds(text: &str) -> Result<Duration, CommandError> {
    Ok(Duration::from_millis(text.parse::<u32>().map_err(|_| wrong("milliseconds", text))?.into()))
}

fn act<T: 'static>(subject: T, action: impl Fn(&T) + 'static) -> Command {
    Command::Act(Box::new(move || action(&subject)))
}

fn expect<T: 'static>(subject: T, holds: impl Fn(&T) -> bool + 'static) -> Command {
    Command::Expect(Box::new(move || holds(&subject)))
}

impl Command {
    /// `None` for a line that is blank or a comment, which starts with a `#` that is not part of a word.
    pub(super) fn parse(line: &str, network: &Network) -> Result<Option<Self>, CommandError> {
        let line = line.to_lowercase();
        let mut words: Vec<&str> = line.split_whitespace().collect();
        // What is dialled may itself start with the `#` key.
        let keys = words.first().filter(|verb| ["dial", "repeat"].contains(verb)).map(|_| 2);
        let comment = (0..words.len()).find(|index| words[*index].starts_with('#') && Some(*index) != keys);
        words.truncate(comment.unwrap_or(words.len()));
        let exchange = |name| trunk(network, name).map(|(exchange, _)| exchange);
        Ok(Some(match words[..] {
            [] => return Ok(None),
            ["off-hook", line] => act(phone(network, line)?, Phone::off_hook),
            ["on-hook", line] => act(phone(network, line)?, Phone::on_hook),
            ["flash", line] => act(phone(network, line)?, Phone::flash),
            ["dial", line, keys] => {
                let keys = keypad(keys)?;
                act(phone(network, line)?, move |phone| phone.dial(keys.as_str()))
            }
            ["call", name, called, ref calling @ ..] if calling.len() <= 1 => {
                let (exchange, script) = trunk(network, name)?;
                let (called, calling) = (digits(called)?, calling.first().copied().map(digits).transpose()?);
                act(exchange, move |exchange| script.call(exchange, &called, calling.as_ref()))
            }
            ["signal", name, signal] => {
                let signal = match signal {
                    "ring-back" => OperatorSignal::Ringback,
                    "recall" => OperatorSignal::Recall,
                    "coin-collect" => OperatorSignal::CoinCollect,
                    "coin-return" => OperatorSignal::CoinReturn,
                    "attached" => OperatorSignal::OperatorAttached,
                    "released" => OperatorSignal::OperatorReleased,
                    _ => return Err(wrong("an operator signal", signal)),
                };
                act(exchange(name)?, move |exchange| exchange.signal(signal))
            }
            ["block", name] => act(exchange(name)?, Exchange::block),
            ["unblock", name] => act(exchange(name)?, Exchange::unblock),
            ["pulse", name] => act(exchange(name)?, |exchange| exchange.pulse(Duration::from_millis(150))),
            ["answer", name] => act(exchange(name)?, Exchange::answer),
            ["hang-up", name] => act(exchange(name)?, Exchange::hang_up),
            ["reboot", name] => act(network.gateway(name)?.clone(), SimGateway::reboot),
            ["wait", time] => Self::Wait(milliseconds(time)?),
            ["repeat", line, keys, time] => {
                let (phone, keys, time) = (phone(network, line)?, keypad(keys)?, milliseconds(time)?);
                act(network.load.clone(), move |load| load.repeat(phone.clone(), keys.clone(), time))
            }
            ["auto-answer", name] => match network.far(name)? {
                Far::Phone(phone) => act(network.load.clone(), move |load| load.answer(phone.clone())),
                Far::Exchange(exchange, script) => act(exchange, move |exchange| {
                    exchange.set_behaviour(script.behaviour().answers_after(REACTION))
                }),
            },
            ["stop"] => act(network.load.clone(), Load::stop),
            ["data-block", gateway, id] => {
                network.far(&format!("{gateway}:{id}"))?;
                Self::DataBlock(network.gateway(gateway)?.clone(), id.into())
            }
            ["status"] => Self::Status,
            ["quit"] => Self::Quit,
            ["expect", ref what @ ..] => Self::expectation(what, network)?,
            _ => return Err(CommandError::Unknown),
        }))
    }

    fn expectation(words: &[&str], network: &Network) -> Result<Self, CommandError> {
        let gateways = || network.gateways().map(|(_, gateway)| gateway.clone()).collect::<Vec<_>>();
        let exchange = |name| trunk(network, name).map(|(exchange, _)| exchange);
        let tone = |name, tone| Ok(expect(network.far(name)?, move |far| far.tone() == tone));
        Ok(match *words {
            ["registered"] => expect(gateways(), |all| all.iter().all(SimGateway::is_registered)),
            ["contexts", count] => {
                let count: usize = count.parse().map_err(|_| wrong("a count", count))?;
                expect(gateways(), move |all| all.iter().map(SimGateway::contexts).sum::<usize>() == count)
            }
            [line, "ringing"] => expect(phone(network, line)?, Phone::is_ringing),
            [line, "not-ringing"] => expect(phone(network, line)?, |phone| !phone.is_ringing()),
            [line, "reversed"] => expect(phone(network, line)?, Phone::is_reversed),
            [line, "call-waiting"] => expect(phone(network, line)?, |phone| phone.call_waiting_tones() > 0),
            [line, "shows", number] => {
                let number = number.to_owned();
                expect(phone(network, line)?, move |phone| phone.display().number.as_ref() == Some(&number))
            }
            [line, "pulses", count] => {
                let count: u64 = count.parse().map_err(|_| wrong("a count", count))?;
                expect(phone(network, line)?, move |phone| phone.pulses() == count)
            }
            [name, "seized"] => expect(exchange(name)?, Exchange::is_seized),
            [name, "answered"] => expect(exchange(name)?, Exchange::is_answered),
            [name, "accepted"] => expect(exchange(name)?, |exchange| {
                matches!(
                    exchange.r2_outcome(),
                    Some(R2Outcome::FreeCharged | R2Outcome::FreeUncharged | R2Outcome::Accepted)
                )
            }),
            [name, "idle"] => expect(exchange(name)?, Exchange::is_idle),
            [name, "received", symbols] => {
                let symbols = symbols.to_uppercase();
                expect(exchange(name)?, move |exchange| {
                    exchange.received() == symbols || exchange.r2_received().called == symbols
                })
            }
            [name, "dial-tone"] => tone(name, Some(Tone::Dial))?,
            [name, "ringback"] => tone(name, Some(Tone::Ringback))?,
            [name, "busy"] => tone(name, Some(Tone::Busy))?,
            [name, "congestion"] => tone(name, Some(Tone::Congestion))?,
            [name, "sit"] => tone(name, Some(Tone::SpecialInformation))?,
            [name, "no-tone"] => tone(name, None)?,
            [name, "hears", other] => {
                expect((network.far(name)?, network.far(other)?), |(far, other)| far.hears(other))
            }
            _ => return Err(CommandError::Unknown),
        })
    }

    pub(super) async fn run(&self, network: &Network, output: &JsonLines) -> Result<(), CommandError> {
        match self {
            Self::Act(action) => action(),
            Self::Expect(holds) => {
                // Any gateway can wait on what any other holds.
                for (_, gateway) in network.gateways().take(1) {
                    timeout(PATIENCE, gateway.until(|_| holds()))
                        .await
                        .ok()
                        .and_then(Result::ok)
                        .ok_or(CommandError::NotMet)?;
                }
            }
            Self::Wait(time) => sleep(*time).await,
            Self::Status => {
                for (name, gateway) in network.gateways() {
                    output.print(json!({
                        "event": "status",
                        "gateway": name,
                        "registered": gateway.is_registered(),
                        "contexts": gateway.contexts(),
                        "rtp_terminations": gateway.ephemerals(),
                        "refusals": gateway.refusals().iter().map(|it| json!({ "code": it.code, "detail": it.detail })).collect::<Vec<_>>(),
                    }));
                }
            }
            Self::DataBlock(gateway, id) => {
                let octets = gateway.data_block(id).unwrap_or_default();
                let hex: String = octets.iter().map(|octet| format!("{octet:02x}")).collect();
                output.print(json!({ "event": "data-block", "termination": id, "octets": hex }));
            }
            Self::Quit => {}
        }
        Ok(())
    }
}
