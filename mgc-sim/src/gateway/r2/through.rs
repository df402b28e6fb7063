//! End-to-end signalling, in which the registers of two exchanges hear each other through the speech path
//! (H.248.29 A.3.5.2). The path may cross gateways, so the caller's circuit asks for it to be traced.

use super::{End, RECOGNITION};
use crate::gateway::{Gateway, Index, Output, Slot};
use crate::r2::Mfc;

impl Gateway {
    /// Has the path traced at intervals, until the caller's register is done and hears nothing more.
    pub(super) fn listen_through(&mut self, index: Index) {
        self.start_timer(index, Slot::Through, RECOGNITION, |gateway, index| {
            let Some((r2, _)) = gateway.far_r2(index) else { return };
            let is_busy = r2.far.outcome.is_none() || r2.port(End::Exchange).through.is_some();
            if is_busy && r2.far.line.is_outgoing() {
                gateway.outputs.push(Output::Through(index));
                gateway.listen_through(index);
            }
        });
    }

    /// The register signal that the exchange puts into the speech path.
    pub(crate) fn exchange_tone(&self, index: Index) -> Option<Mfc> {
        self[index].r2()?.ports[End::Exchange as usize].sending
    }

    /// The register signal that the speech path brings to the exchange now.
    pub(crate) fn hear_through(&mut self, index: Index, tone: Option<Mfc>) {
        let Some((r2, _)) = self.far_r2(index) else { return };
        if std::mem::replace(&mut r2.port(End::Exchange).through, tone) != tone {
            self.hear_tone(index, End::Exchange, tone);
        }
    }
}
