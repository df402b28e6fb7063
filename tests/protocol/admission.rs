//! Whom the controller believes, and gateways that ask to be admitted.

use mgc::transport::MemoryNetwork;
use mgc::{GatewayConfig, GatewayStatus};
use tokio::time::timeout;

use crate::peer::*;

const REGISTER: &str =
    "Transaction=1{Context=-{ServiceChange=ROOT{Services{Method=Restart,Reason=\"901\"}}}}";

#[tokio::test(start_paused = true)]
async fn a_stranger_changes_nothing_and_gets_no_answer() {
    let mut rig = Rig::new().await;
    let lines = rig.lines().await;
    let call = rig.answered(&lines, "a/1").await;
    let before = rig.gateway.counters().await.unwrap();
    for (at, mid) in [("192.0.2.66:2944", MID), ("192.0.2.10:2945", MID), ("192.0.2.66:2944", "other")] {
        let mut stranger = Peer::new(&rig.network, at, mid);
        for body in [REGISTER, "T=2{C=-{SC=ROOT{SV{MT=FO,RE=\"905\"}}}}", "T=3{", "ER=413{}"] {
            stranger.send(body).await;
        }
        stranger.send_bytes(b"hello").await;
        stranger.expect_silence(secs(1)).await;
    }
    rig.peer.send_bytes(format!("!/1 other {REGISTER}").as_bytes()).await;
    rig.peer.expect_silence(secs(1)).await;
    assert!(is_up(&call));
    assert_eq!(rig.gateway.counters().await.unwrap(), before);
    assert_eq!(rig.controller.counters().await.unwrap().strangers, 16);
}

#[tokio::test(start_paused = true)]
async fn any_port_believes_the_whole_host_and_follows_its_registration() {
    let network = MemoryNetwork::new();
    let controller = builder(&network).start().unwrap();
    let gateway = controller.add_gateway(GatewayConfig::new(MID).unwrap().any_port(true)).unwrap();
    let mut peer = Peer::new(&network, "192.0.2.10:40000", "[192.0.2.10]");
    peer.boot(COLD_BOOT).await;
    assert_eq!(gateway.status(), GatewayStatus::InService);
    peer.request().await;
}

/// D.1.4
#[tokio::test(start_paused = true)]
async fn a_waiting_applicant_gets_pending_and_then_a_reply_that_asks_for_an_ack() {
    let network = MemoryNetwork::new();
    let controller = builder(&network).start().unwrap();
    let (mut applicants, mut peer) = (controller.applicants(), Peer::new(&network, GATEWAY, "mg7"));
    peer.send(REGISTER).await;
    let applicant = applicants.next().await.unwrap();
    peer.send(REGISTER).await;
    peer.expect("PN=1{}").await;
    assert!(timeout(secs(1), applicants.next()).await.is_err());
    let config = applicant.config();
    let gateway = applicant.admit(config).unwrap();
    let reply = peer.reply().await;
    assert!(reply.ack_required && code(&reply).is_none());
    assert_eq!(gateway.status(), GatewayStatus::InService);
    peer.expect_silence(secs(5)).await;
}

#[tokio::test(start_paused = true)]
async fn a_dropped_applicant_gets_402_and_may_ask_again() {
    let network = MemoryNetwork::new();
    let controller = builder(&network).start().unwrap();
    let (mut applicants, mut peer) = (controller.applicants(), Peer::new(&network, GATEWAY, MID));
    for _ in 0..2 {
        peer.send(REGISTER).await;
        drop(applicants.next().await.unwrap());
        assert_eq!(code(&peer.reply().await), Some(402));
    }
}

#[tokio::test(start_paused = true)]
async fn only_a_sound_registration_under_a_free_mid_makes_an_applicant() {
    let rig = Rig::new().await;
    let mut applicants = rig.controller.applicants();
    Peer::new(&rig.network, "192.0.2.66:2944", MID).send(REGISTER).await;
    let stranger = Peer::new(&rig.network, "192.0.2.67:2944", "mg7");
    stranger.send(&format!("T=1{{{NOTIFY}}}")).await;
    stranger.send(&REGISTER.replace("=1", "=")).await;
    assert!(timeout(secs(1), applicants.next()).await.is_err());
}

#[derive(Clone, Default)]
struct Log(std::sync::Arc<std::sync::Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, text: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().write(text)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn a_wrong_mid_or_port_is_logged_once_with_what_was_expected() {
    for (at, mid) in [("192.0.2.10:2945", MID), (GATEWAY, "[192.0.2.99]:2944")] {
        let (log, network) = (Log::default(), MemoryNetwork::new());
        let writer = log.clone();
        let subscriber = tracing_subscriber::fmt().with_writer(move || writer.clone());
        let _guard = tracing_subscriber::util::SubscriberInitExt::set_default(subscriber.finish());
        let controller = builder(&network).start().unwrap();
        controller.add_gateway(GatewayConfig::new(MID).unwrap()).unwrap();
        let mut peer = Peer::new(&network, at, mid);
        for _ in 0..20 {
            peer.send(REGISTER).await;
            peer.listen(secs(1)).await;
        }
        let text = String::from_utf8(log.0.lock().unwrap().clone()).unwrap();
        let warnings: Vec<_> = text.lines().filter(|line| line.contains("WARN")).collect();
        assert_eq!(warnings.len(), 1, "{text}");
        assert!([at, mid, MID].iter().all(|part| warnings[0].contains(part)), "{text}");
    }
}
