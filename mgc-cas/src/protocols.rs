//! The signalling of each circuit. After a change of settings, a circuit that is in use keeps the old until it is idle.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use mgc_core::Address;
use mgc_core::machine::{Input, Kind, PortKey, Ports};

use crate::CircuitState;
use crate::pool::{Attempt, Line};

/// One kind of signalling, for all the circuits of a group.
pub(crate) trait Protocol: Send + 'static {
    /// What its circuits are to the engine.
    fn kind(&self) -> Kind {
        Kind::Trunk
    }

    /// Whether it can send the address, as far as that is known.
    fn can_send(&self, address: &Address) -> bool;

    /// Starts a call, which is already attached, on a circuit that is free.
    fn seize(&mut self, line: &mut Line<'_>, attempt: Attempt);

    /// [`Input::Up`] also comes for an idle circuit whose gateway disagrees with what was tracked.
    fn handle(&mut self, line: &mut Line<'_>, input: Input);

    /// Takes a circuit that is idle under other settings, and sends no line signal.
    fn take_over(&mut self, line: &mut Line<'_>);

    /// The application has blocked or unblocked the circuit.
    fn blocking_changed(&mut self, _: &mut Line<'_>) {}
}

pub(crate) struct Protocols<P: ?Sized> {
    pub(crate) present: Box<P>,
    /// Each is freed with the last circuit that has it.
    retired: BTreeMap<PortKey, Arc<Mutex<Box<P>>>>,
}

impl<P: Protocol + ?Sized> Protocols<P> {
    pub(crate) fn new(present: Box<P>) -> Self {
        Self { present, retired: BTreeMap::new() }
    }

    /// Each circuit changes over in its next [`run`](Self::run) that leaves it idle.
    pub(crate) fn replace(&mut self, new: Box<P>, ports: Ports) {
        let old = Arc::new(Mutex::new(std::mem::replace(&mut self.present, new)));
        ports.keys().for_each(|port| _ = self.retired.entry(port).or_insert_with(|| old.clone()));
    }

    pub(crate) fn run(&mut self, line: &mut Line<'_>, work: impl FnOnce(&mut P, &mut Line<'_>)) {
        let Some(old) = self.retired.get(&line.port) else { return work(&mut *self.present, line) };
        work(&mut **old.lock().unwrap_or_else(PoisonError::into_inner), line);
        let slot = *line.slot();
        if slot.is_quiet() {
            self.present.take_over(line);
        }
        if slot.is_quiet() || slot.activity == CircuitState::OutOfService {
            self.retired.remove(&line.port);
        }
    }
}
