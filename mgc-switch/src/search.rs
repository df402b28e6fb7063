//! The outgoing legs that one call tries in turn: overflow, hunting and forwarding.

use std::sync::{Arc, Mutex, PoisonError};

use mgc::metering::Meter;
use mgc::r2::R2Address;
use mgc::{Address, Call, Cause};
use tokio::time::Instant;

use crate::config::{Rights, Route, Seat, When};
use crate::exchange::Exchange;
use crate::routing::{Destination, Path};

/// The causes that tell of the way to a number, and not of its subscriber.
const CONGESTION: [Cause; 5] = [
    Cause::NO_CIRCUIT_AVAILABLE,
    Cause::NETWORK_OUT_OF_ORDER,
    Cause::TEMPORARY_FAILURE,
    Cause::SWITCH_CONGESTION,
    Cause::RESOURCE_UNAVAILABLE,
];

#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Line,
    Trunk(Arc<Mutex<Rights>>),
}

pub(crate) struct Search {
    exchange: Arc<Exchange>,
    is_from_trunk: bool,
    /// `None` for a trunk, and for a line that a reload has taken away.
    caller: Option<Seat>,
    path: Path,
    /// Among the lines or trunk groups of the destination: the place of the first, and how many have been tried.
    first: usize,
    tried: usize,
    /// When the leg has rung for long enough.
    pub(crate) deadline: Option<Instant>,
    has_dialled: bool,
}

impl Search {
    /// Dials the first leg for the number that a caller wants.
    pub(crate) fn start(
        exchange: Arc<Exchange>,
        origin: &Origin,
        incoming: &Call,
    ) -> Result<(Box<Self>, Call), Cause> {
        let (routing, address) = (&exchange.routing, incoming.address());
        let resolve = |rights: &Rights| routing.resolve(rights, address.called(), address.is_complete());
        let (caller, path) = match origin {
            Origin::Trunk(rights) => (None, resolve(&rights.lock().unwrap_or_else(PoisonError::into_inner))?),
            Origin::Line => {
                let line = address.calling().and_then(|number| routing.config.numbers.find(number.as_str()));
                (line, resolve(line.map_or(&Rights::default(), |it| &routing.service(it).rights))?)
            }
        };
        let is_from_trunk = matches!(origin, Origin::Trunk(_));
        let mut search = Self {
            exchange,
            is_from_trunk,
            caller,
            path,
            first: 0,
            tried: 0,
            deadline: None,
            has_dialled: false,
        };
        let outgoing = search.next(incoming)?;
        Ok((search.into(), outgoing))
    }

    /// The leg to try after one that has ended with this cause before its answer, or has reached the deadline.
    pub(crate) fn after(&mut self, cause: Cause, incoming: &Call) -> Option<Call> {
        self.deadline = None;
        if incoming.record().release.is_some() {
            return None;
        }
        let when = match (self.path.destination, cause) {
            (Destination::Hunt(_), _) => return self.next(incoming).ok(),
            (Destination::Route(_), _) if CONGESTION.contains(&cause) => return self.next(incoming).ok(),
            (Destination::Line(_), Cause::USER_BUSY) => When::Busy,
            (
                Destination::Line(_),
                Cause::NO_ANSWER | Cause::DESTINATION_OUT_OF_ORDER | Cause::NETWORK_OUT_OF_ORDER,
            ) => When::NoAnswer,
            _ => return None,
        };
        let path = self.exchange.routing.forward(&self.path, when)?.ok()?;
        (self.path, self.tried) = (path, 0);
        self.next(incoming).ok()
    }

    /// The number of the last line that has forwarded the call, and the number to which.
    pub(crate) fn forwarded(&self) -> Option<[String; 2]> {
        self.path
            .forwards
            .last()
            .map(|(by, to)| [self.exchange.routing.number(*by).to_string(), to.to_string()])
    }

    /// Dials the next line or trunk group of the destination that is attached.
    fn next(&mut self, incoming: &Call) -> Result<Call, Cause> {
        let exchange = self.exchange.clone();
        let routing = &exchange.routing;
        let (outgoing, patience) = match self.path.destination {
            Destination::Line(line) => {
                let service = routing.service(line);
                (self.ring(line, incoming)?, service.forward(When::NoAnswer).map(|_| service.forward_after))
            }
            Destination::Hunt(index) => {
                let hunt = &routing.config.hunts[index];
                if self.tried == 0 {
                    self.first = routing.take_turn(index);
                }
                let mut lines =
                    hunt.lines.iter().cycle().skip(self.first).take(hunt.lines.len()).skip(self.tried);
                let outgoing = lines.find_map(|line| {
                    self.tried += 1;
                    self.ring(*line, incoming).ok()
                });
                (outgoing.ok_or(Cause::DESTINATION_OUT_OF_ORDER)?, hunt.ring)
            }
            Destination::Route(index) => (self.dial_out(&routing.config.routes[index], incoming)?, None),
        };
        (self.deadline, self.has_dialled) = (patience.map(|time| Instant::now() + time), true);
        Ok(outgoing)
    }

    fn address(&self, incoming: &Call) -> Address {
        let mut address = incoming.address().clone();
        if let Some(line) = self.caller {
            let name = self.exchange.routing.config.lines[line.group].caller_name(line.place);
            address = name.into_iter().fold(address, Address::with_calling_name);
            address = address.with_withheld(self.exchange.routing.service(line).is_withheld);
        }
        self.path.forwards.last().into_iter().fold(address, |it, (_, to)| it.with_called(to.clone()))
    }

    fn ring(&self, line: Seat, incoming: &Call) -> Result<Call, Cause> {
        let routing = &self.exchange.routing;
        let lines = self.exchange.banks.home(line).ok_or(Cause::DESTINATION_OUT_OF_ORDER)?;
        let (service, address) =
            (routing.service(line), self.address(incoming).with_called(routing.number(line)));
        if let Some(double_answer) = service.double_answer.filter(|_| address.detail::<R2Address>().is_some())
        {
            incoming.send_special(double_answer).map_err(|error| error.cause())?;
        }
        let pattern = service.ring_patterns[usize::from(self.is_from_trunk)];
        Ok(lines.dial(pattern.into_iter().fold(address, Address::with_detail)))
    }

    fn dial_out(&mut self, route: &Route, incoming: &Call) -> Result<Call, Cause> {
        let address = self.address(incoming);
        let sent = route.sent(address.called()).ok_or(Cause::INVALID_NUMBER_FORMAT)?;
        // A caller does not pay for where another has forwarded the call.
        let pays = !self.is_from_trunk && !self.has_dialled && self.path.forwards.is_empty();
        if let Some(tariff) = route.tariff.clone().filter(|_| pays) {
            incoming.send_special(Meter::Tariff(tariff)).map_err(|error| error.cause())?;
        }
        let group = route.trunks.iter().skip(self.tried).find_map(|index| {
            self.tried += 1;
            self.exchange.trunk_group(*index)
        });
        Ok(group.ok_or(Cause::NO_CIRCUIT_AVAILABLE)?.dial(address.with_called(sent)))
    }
}
