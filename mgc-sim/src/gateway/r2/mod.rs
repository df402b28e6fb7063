//! An R2 circuit: line signalling (Q.421), and compelled register signalling at both of its ends.
//!
//! `line`, `sender` and `receiver` are plain logic that either end uses, and `port` runs the compelled cycle.
//! The gateway's end is `near` with the two annexes of H.248.29; the exchange's is `far` and `far_register`.

pub(super) mod annex_a;
pub(super) mod annex_b;
mod far;
mod far_register;
mod line;
mod near;
mod port;
mod receiver;
mod sender;
mod through;
mod variant;

use std::time::Duration;

pub(super) use annex_a::check_together;
pub(crate) use annex_a::values;
pub(crate) use annex_b::{EventMap, SignalMap};
pub(crate) use line::{Bits, LineSignal};

use self::line::Line;
use self::port::{Cycle, Port};
use self::variant::Table;
use super::timers::Timer;
use super::{Gateway, Index, Kind, Wire};
use crate::r2::{End, R2Variant};

/// How long an end takes to notice that a register signal has started or stopped. Four make one cycle.
pub(super) const RECOGNITION: Duration = Duration::from_millis(30);

pub(crate) struct R2 {
    table: &'static Table,
    /// The table by which the names of Annex A become signals.
    names: &'static Table,
    pub(crate) line: Line,
    /// In the order of [`End`].
    ports: [Port; 2],
    annex_a: annex_a::Register,
    annex_b: annex_b::Register,
    pub(crate) far: far::Far,
}

impl R2 {
    pub(super) fn new(variant: R2Variant, names_by_number: bool) -> Self {
        let table = Table::of(variant);
        Self {
            table,
            names: if names_by_number { Table::of(R2Variant::Itu) } else { table },
            line: Line::default(),
            ports: Default::default(),
            annex_a: annex_a::Register::new(table),
            annex_b: annex_b::Register::default(),
            far: far::Far::default(),
        }
    }

    fn line_at(&mut self, end: End) -> &mut Line {
        match end {
            End::Gateway => &mut self.line,
            End::Exchange => &mut self.far.line,
        }
    }

    fn port(&mut self, end: End) -> &mut Port {
        &mut self.ports[end as usize]
    }
}

/// The symbol of a signal in digit strings and maps (H.248.29 Table B.1).
fn symbol(signal: u8) -> char {
    b"?1234567890BCDEF".get(usize::from(signal)).map_or('?', |symbol| char::from(*symbol))
}

fn signal_of(symbol: char) -> Option<u8> {
    (1..=15).find(|signal| self::symbol(*signal) == symbol.to_ascii_uppercase())
}

impl Gateway {
    fn r2(&mut self, index: Index) -> Option<&mut R2> {
        if let Kind::Trunk(trunk) = &mut self[index].kind { trunk.r2.as_deref_mut() } else { None }
    }

    fn emit(&mut self, index: Index, from: End, wire: Wire) {
        self.touch(index);
        let is_wired = self[index].trunk().is_some_and(|trunk| trunk.wired.is_some());
        let timer = match (from, wire) {
            (End::Gateway, Wire::Mfc(_)) if !is_wired => Timer::Exchange(index, wire),
            (End::Exchange, Wire::Mfc(_)) => Timer::Wire(index, wire),
            (End::Gateway, _) => return self.transmit(index, wire),
            (End::Exchange, _) => return self.arrive(index, wire),
        };
        self.timers.start(self.now, RECOGNITION, timer);
    }

    /// Sends the changes of the bits that an end has decided on.
    fn flush_bits(&mut self, index: Index, end: End) {
        while let Some(bits) = self.r2(index).and_then(|r2| r2.line_at(end).take_change()) {
            self.emit(index, end, Wire::Bits(bits));
        }
    }

    /// Hands a moment of the compelled cycle to the register of that end.
    fn dispatch(&mut self, index: Index, end: End, cycle: Cycle) {
        match end {
            End::Exchange => self.far_cycle(index, cycle),
            End::Gateway if self.is_in_service(index) => {
                self.collecting_cycle(index, cycle);
                self.sending_cycle(index, cycle);
                self.generic_cycle(index, cycle);
            }
            End::Gateway => {}
        }
    }

    /// The Events descriptor has been replaced, or a call has begun under it.
    pub(super) fn rearm_registers(&mut self, index: Index) {
        if self.r2(index).is_some() {
            self.rearm_address(index);
            self.rearm_event_map(index);
        }
    }
}
