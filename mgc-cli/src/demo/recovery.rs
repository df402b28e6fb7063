//! Calls that outlive their controller (H.248.45).

use std::time::Duration;

use mgc::recovery::{Recovery, RecoveryConfig};
use mgc::{
    Call, CallRecord, Cause, Digits, Gateway, GatewayStatus, LineConfig, Lines, Signalling, TrunkGroup,
    bridge,
};
use mgc_sim::{Exchange, Phone};
use tokio::time::sleep;

use super::basic::{MOMENT, dial, finish_at, one_trunk, two_lines};
use super::stage::{CONTROLLER, Outcome, STANDBY, STOPPED, Stage, expect};

super::flows! {
    "release-unaudited" release_unaudited "H.248.45 5.6.4: after a crash, a trunk not yet audited is released on both gateways"
    "crash" crash "The controller crashes in mid-call, and adopts the call when it is back"
    "standby" standby "The controller hands its gateways off to a standby, which adopts the call"
}

const OUTAGE: Duration = Duration::from_secs(1);

/// An answered call from `aln/1` of `agw` over `ds/1/1` of `tgw`.
struct Conversation {
    phone: Phone,
    exchange: Exchange,
    /// The caller's leg, as the first controller had it.
    placed: CallRecord,
    /// That controller's.
    recovery: Recovery,
}

/// A later controller's hold on the same gateways.
struct Successor {
    recovery: Recovery,
    gateways: [Gateway; 2],
    _groups: (Lines, TrunkGroup),
}

impl Conversation {
    async fn start(stage: &mut Stage) -> Outcome<Self> {
        stage.expect_audits();
        let recovery = Recovery::start(stage.controller(), RecoveryConfig::default())?;
        let ((lines, [phone, _]), (trunks, exchange)) = (two_lines(stage).await?, one_trunk(stage).await?);
        let incoming = dial(stage, &lines, &phone, "95551234").await?;
        let (placed, outgoing) = (incoming.record(), trunks.dial("5551234".parse()?));
        tokio::spawn(bridge(incoming, outgoing));
        exchange.until(|it| it.received() == "A5551234E").await?;
        sleep(MOMENT).await;
        stage.note("tgw", "the far end answers");
        exchange.answer();
        exchange.until(|it| it.hears(&phone) && phone.hears(it)).await?;
        sleep(MOMENT).await;
        Ok(Self { phone, exchange, placed, recovery })
    }

    /// Fails if at any moment of `work` one party does not hear the other.
    async fn undisturbed<T>(&self, work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
        tokio::select! {
            biased;
            silence = self.exchange.until(|it| !it.hears(&self.phone) || !self.phone.hears(it)) => {
                silence?;
                Err("the parties have stopped hearing each other".into())
            }
            result = work => result,
        }
    }

    async fn adopt(&self, stage: &Stage, party: &'static str, recovery: &Recovery) -> Outcome<(Call, Call)> {
        let outcome = recovery.next().await.ok_or(STOPPED)?;
        stage.note(party, outcome.decision.to_string());
        let (incoming, outgoing) = outcome.into_pair().map_err(|_| "the call was not adopted")?;
        expect("the adopted call's id", incoming.id(), self.placed.id)?;
        sleep(MOMENT).await;
        Ok((incoming, outgoing))
    }

    async fn hang_up(
        &self,
        stage: &Stage,
        party: &'static str,
        (incoming, outgoing): (Call, Call),
    ) -> Outcome {
        let call = tokio::spawn(bridge(incoming, outgoing));
        self.undisturbed(async {
            sleep(MOMENT).await;
            Ok(())
        })
        .await?;
        stage.note("agw", "aln/1 hangs up");
        self.phone.on_hook();
        self.exchange.until(Exchange::is_idle).await?;
        finish_at(stage, party, call, Cause::NORMAL_CLEARING).await.map(drop)
    }
}

impl Successor {
    fn start(stage: &Stage, config: RecoveryConfig, is_standby: bool) -> Outcome<Self> {
        let recovery = Recovery::start(stage.controller(), config)?;
        let gateways = [stage.rejoin("agw", is_standby)?, stage.rejoin("tgw", is_standby)?];
        let lines = Lines::attach(&gateways[0], "aln/{1..2}", LineConfig::new("555xxxx|9xxxxxxx")?)?;
        let trunks = TrunkGroup::attach(&gateways[1], "ds/1/{1..2}", Signalling::wink(Digits::Mf))?;
        Ok(Self { recovery, gateways, _groups: (lines, trunks) })
    }
}

async fn release_unaudited(stage: &mut Stage) -> Outcome {
    let call = Conversation::start(stage).await?;
    stage.crash(OUTAGE).await?;
    // With one call, a sweep would always get there first.
    let successor = Successor::start(stage, RecoveryConfig::default().manual(true), false)?;
    while successor.gateways.iter().any(|it| it.status() != GatewayStatus::InService) {
        sleep(MOMENT).await;
    }
    stage.note(CONTROLLER, "an ISUP REL comes for the circuit that is ds/1/1 of tgw");
    for decision in successor.recovery.release(&successor.gateways[1], call.exchange.id()).await? {
        stage.note(CONTROLLER, decision.to_string());
    }
    call.exchange.until(Exchange::is_idle).await?;
    sleep(MOMENT).await;
    expect("whether aln/1 hears the far end", call.phone.hears(&call.exchange), false)
}

async fn crash(stage: &mut Stage) -> Outcome {
    let call = Conversation::start(stage).await?;
    let restart = async {
        stage.crash(OUTAGE).await?;
        let successor = Successor::start(stage, RecoveryConfig::default(), false)?;
        Ok((call.adopt(stage, CONTROLLER, &successor.recovery).await?, successor))
    };
    let (legs, _successor) = call.undisturbed(restart).await?;
    call.hang_up(stage, CONTROLLER, legs).await
}

async fn standby(stage: &mut Stage) -> Outcome {
    let call = Conversation::start(stage).await?;
    stage.start_standby().await?;
    let successor = Successor::start(stage, RecoveryConfig::default(), true)?;
    let take_over = async {
        stage.note(CONTROLLER, "hands its gateways off, and stops");
        call.recovery.hand_off(stage.controller().mid(), MOMENT).await?;
        call.adopt(stage, STANDBY, &successor.recovery).await
    };
    let legs = call.undisturbed(take_over).await?;
    call.hang_up(stage, STANDBY, legs).await
}
