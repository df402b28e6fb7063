//! Blocks into messages.

use std::time::Duration;

use mgc_core::Number;

use super::code;
use super::message::{Amount, Caller, Charge, Forwarding, Identity, LocalTime, Message, Redirection};
use super::{Block, BlockError};

struct Parameters<'a>(Vec<(u8, &'a [u8])>);

impl<'a> Parameters<'a> {
    fn split(mut body: &'a [u8]) -> Result<Self, BlockError> {
        let mut parameters = Vec::new();
        while let Some((&parameter, rest)) = body.split_first() {
            let value =
                rest.split_first().and_then(|(length, rest)| rest.split_at_checked(usize::from(*length)));
            let (value, rest) = value.ok_or(BlockError::Parameter(parameter))?;
            parameters.push((parameter, value));
            body = rest;
        }
        Ok(Self(parameters))
    }

    fn optional<T>(
        &self,
        parameter: u8,
        read: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<Option<T>, BlockError> {
        let found = self.0.iter().find(|(other, _)| *other == parameter);
        found.map(|(_, value)| read(value).ok_or(BlockError::Parameter(parameter))).transpose()
    }

    fn required<T>(&self, parameter: u8, read: impl FnOnce(&'a [u8]) -> Option<T>) -> Result<T, BlockError> {
        self.optional(parameter, read)?.ok_or(BlockError::Parameter(parameter))
    }

    fn identity<T>(
        &self,
        [given, absent]: [u8; 2],
        read: fn(&[u8]) -> Option<T>,
    ) -> Result<Identity<T>, BlockError> {
        Ok(self
            .optional(given, read)?
            .map(Identity::Shown)
            .or(self.optional(absent, reason)?)
            .unwrap_or_default())
    }
}

fn reason<T>(value: &[u8]) -> Option<Identity<T>> {
    match value {
        b"P" => Some(Identity::Private),
        b"O" => Some(Identity::Unavailable),
        _ => None,
    }
}

fn octet(value: &[u8]) -> Option<u8> {
    if let [octet] = value { Some(*octet) } else { None }
}

fn text(value: &[u8]) -> Option<String> {
    Some(
        value
            .iter()
            .map(|it| if it.is_ascii_graphic() || *it == b' ' { char::from(*it) } else { '?' })
            .collect(),
    )
}

fn number(value: &[u8]) -> Option<Number> {
    text(value)?.parse().ok().filter(|number: &Number| !number.is_international())
}

fn pairs<const N: usize>(value: &[u8]) -> Option<[u8; N]> {
    (value.len() == 2 * N && value.iter().all(u8::is_ascii_digit))
        .then(|| std::array::from_fn(|index| (value[2 * index] - b'0') * 10 + (value[2 * index + 1] - b'0')))
}

fn time(value: &[u8]) -> Option<LocalTime> {
    let [month, day, hour, minute] = pairs(value)?;
    LocalTime::new(month, day, hour, minute)
}

/// Implementations disagree on MDMF's values, so both sets are read.
fn forwarding(value: &[u8]) -> Option<Forwarding> {
    Some(match octet(value)? {
        1 | b'1' => Forwarding::Busy,
        2 | b'2' => Forwarding::NoReply,
        3 | b'0' => Forwarding::Unconditional,
        _ => Forwarding::Unknown,
    })
}

fn cost(value: &[u8]) -> Option<Charge> {
    let value: &[u8; 14] = value.try_into().ok()?;
    let amount = |digits: &[u8]| {
        let digits = text(digits)?.trim_start_matches('0').to_owned();
        Some(if digits.is_empty() || digits.starts_with(',') { format!("0{digits}") } else { digits })
    };
    let has = |flag: u8| value[3] & flag != 0;
    let amount = match () {
        () if has(code::UNAVAILABLE) => Amount::Unavailable,
        () if has(code::FREE) => Amount::Free,
        () if has(code::UNITS) => Amount::Units(text(&value[4..9])?.parse().ok()?, amount(&value[9..])?),
        () => Amount::Cost(amount(&value[4..])?),
    };
    Some(Charge {
        is_subtotal: has(code::SUBTOTAL),
        ..Charge::new(text(&value[..3])?.trim_end_matches('-'), amount)
    })
}

fn duration(value: &[u8]) -> Option<Duration> {
    Some(Duration::from_secs(
        pairs::<3>(value)?.into_iter().fold(0, |seconds, part| seconds * 60 + u64::from(part)),
    ))
}

fn caller(parameters: &Parameters<'_>) -> Result<Caller, BlockError> {
    let from = parameters.optional(code::REDIRECTING_NUMBER, number)?;
    let why = parameters
        .optional(code::FORWARDING, forwarding)?
        .or(parameters.optional(code::REDIRECTION, forwarding)?);
    Ok(Caller {
        time: parameters.optional(code::TIME, time)?,
        number: parameters.identity([code::NUMBER, code::NO_NUMBER], number)?,
        name: parameters.identity([code::NAME, code::NO_NAME], text)?,
        redirection: why
            .or(from.as_ref().map(|_| Forwarding::Unknown))
            .map(|reason| Redirection { reason, from }),
    })
}

impl Block {
    /// What it says. Parameters that are not known are skipped.
    pub fn read(&self) -> Result<Message, BlockError> {
        let (kind, body) = self.open()?;
        Ok(match kind {
            code::SDMF_CALL => {
                let (when, who) = body.split_at_checked(8).ok_or(BlockError::Parameter(code::TIME))?;
                let time = Some(time(when).ok_or(BlockError::Parameter(code::TIME))?);
                let number = reason(who)
                    .or(number(who).map(Identity::Shown))
                    .ok_or(BlockError::Parameter(code::NUMBER))?;
                Message::Call(Caller { time, number, ..Caller::default() })
            }
            code::SDMF_WAITING if body == code::SDMF_ON || body == code::SDMF_OFF => {
                Message::Waiting { is_on: body == code::SDMF_ON, count: None }
            }
            code::SDMF_WAITING => return Err(BlockError::Parameter(code::LAMP)),
            code::CALL => Message::Call(caller(&Parameters::split(body)?)?),
            code::WAITING => {
                let parameters = Parameters::split(body)?;
                let is_on = parameters.required(code::LAMP, octet)? != 0;
                Message::Waiting { is_on, count: parameters.optional(code::COUNT, octet)? }
            }
            code::CHARGE => {
                let parameters = Parameters::split(body)?;
                let duration = parameters.optional(code::DURATION, duration)?;
                Message::Charge(Charge { duration, ..parameters.required(code::COST, cost)? })
            }
            code::TEXT => Message::Text(
                Parameters::split(body)?.required(code::DISPLAY_TEXT, |value| text(value.get(1..)?))?,
            ),
            _ => return Err(BlockError::UnknownType(kind)),
        })
    }
}
