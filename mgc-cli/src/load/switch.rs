//! The softswitch under load: it bridges each line's call to a circuit of the next gateway, and keeps its calls
//! recoverable.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::transport::Transport;
use mgc::{
    Call, Cause, ConfigError, Controller, Digits, Error, Gateway, GatewayConfig, Hunt, LineConfig, Lines,
    Signalling, TrunkConfig, TrunkGroup, bridge,
};

use super::layout::{self, DIAL_PLAN, Layout};

pub(super) struct Switch {
    pub(super) controller: Controller,
    pub(super) recovery: Recovery,
    pub(super) gateways: Vec<Gateway>,
    completed: Arc<AtomicU32>,
}

/// Totals over all gateways.
#[derive(Clone, Copy, Default)]
pub(super) struct Traffic {
    pub(super) messages: u64,
    pub(super) transactions: u64,
    pub(super) retransmissions: u64,
}

impl Switch {
    pub(super) fn start(
        layout: Layout,
        addresses: &[SocketAddr],
        transport: Box<dyn Transport>,
    ) -> Result<Self, ConfigError> {
        let controller = Controller::builder("<mgc.example.net>").transport(transport).start()?;
        let recovery = Recovery::start(&controller, RecoveryConfig::default())?;
        let add = |(index, address): (usize, &SocketAddr)| {
            controller.add_gateway(GatewayConfig::new(&layout::mid(index))?.address(*address))
        };
        let gateways = addresses.iter().enumerate().map(add).collect::<Result<Vec<_>, _>>()?;
        let completed = Arc::<AtomicU32>::default();

        let line_config = LineConfig::new(DIAL_PLAN)?.answer_supervision(true);
        // Every circuit gets its turn, so that a large group is not measured as a small one.
        let trunk_config = TrunkConfig::new(Signalling::wink(Digits::Mf)).hunt(Hunt::LongestIdle);
        for pair in gateways.chunks_exact(2) {
            let lines = Lines::attach(&pair[0], &layout.lines(), line_config.clone())?;
            let trunks = TrunkGroup::attach(&pair[1], &layout.circuits(), trunk_config.clone())?;
            let completed = completed.clone();
            tokio::spawn(async move {
                while let Some(incoming) = lines.incoming().await {
                    let outgoing = trunks.dial(incoming.address().clone());
                    carry(incoming, outgoing, completed.clone());
                }
            });
        }
        let (outcomes, counter) = (recovery.clone(), completed.clone());
        tokio::spawn(async move {
            while let Some(outcome) = outcomes.next().await {
                if let Ok((incoming, outgoing)) = outcome.into_pair() {
                    carry(incoming, outgoing, counter.clone());
                }
            }
        });
        Ok(Self { controller, recovery, gateways, completed })
    }

    /// Calls with a final record, whose legs were both answered and cleared normally.
    pub(super) fn completed(&self) -> u32 {
        self.completed.load(Ordering::Relaxed)
    }

    pub(super) async fn traffic(&self) -> Result<Traffic, Error> {
        let mut total = Traffic::default();
        for gateway in &self.gateways {
            let counters = gateway.counters().await?;
            total.messages += counters.messages_sent + counters.messages_received;
            total.transactions += counters.requests_sent + counters.requests_received;
            total.retransmissions += counters.retransmissions;
        }
        Ok(total)
    }
}

fn carry(incoming: Call, outgoing: Call, completed: Arc<AtomicU32>) {
    tokio::spawn(async move {
        let record = bridge(incoming, outgoing).await;
        let is_complete = [record.incoming, record.outgoing].iter().all(|leg| {
            leg.answered_at.is_some() && leg.release.is_some_and(|it| it.cause == Cause::NORMAL_CLEARING)
        });
        completed.fetch_add(is_complete.into(), Ordering::Relaxed);
    });
}
