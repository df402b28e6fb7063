//! What a running controller takes and keeps.

use mgc::Error;
use mgc::limits::*;
use mgc::transport::MemoryNetwork;
use tokio::time::{sleep, timeout};

use crate::peer::*;

const AUDIT: &str = "C=-{AV=x/1{AT{}}}";

/// Sends a Notify under each id, and lets the controller answer.
async fn notify(rig: &mut Rig, ids: std::ops::Range<usize>) {
    for ids in ids.collect::<Vec<_>>().chunks(512) {
        rig.peer.send(&ids.iter().map(|id| format!("T={id}{{{NOTIFY}}}")).collect::<String>()).await;
        rig.peer.listen(ms(1)).await;
    }
}

capped! {
    async fn too_much_sdp_is_refused_and_the_call_goes_on() {
        let mut rig = Rig::new().await;
        let lines = rig.lines().await;
        let call = rig.answered(&lines, "a/1").await;
        for size in [MAX_SDP_SIZE + 1, 16 << 20] {
            let sdp = format!("s={}\r\nm=audio 1 RTP/AVP 0\r\n", "x".repeat(size - 25)).parse().unwrap();
            assert_eq!(call.set_remote_sdp(sdp).await, Err(Error::TooLarge));
        }
        assert_eq!(rig.peer.settle().await, [""; 0]);
        assert!(is_up(&call));
    }

    async fn a_reply_in_too_many_segments_times_out() {
        for count in [MAX_SEGMENTS, MAX_SEGMENTS + 1] {
            let mut rig = Rig::new().await;
            let result = rig.transact(AUDIT);
            let id = rig.peer.request().await.id;
            for number in 1..=count {
                let end = if number == count { "/END" } else { "" };
                rig.peer.send(&format!("P={id}/{number}{end}{{C=-{{AV=x/{number}}}}}")).await;
                sleep(ms(1)).await;
            }
            match result.await {
                Ok(reply) => assert_eq!((count, reply.commands().count()), (MAX_SEGMENTS, MAX_SEGMENTS)),
                Err(error) => assert!(count > MAX_SEGMENTS && matches!(error, Error::NoReply { .. })),
            }
        }
    }

    async fn the_oldest_kept_reply_is_forgotten() {
        let mut rig = Rig::new().await;
        let end = 10 + MAX_CACHED_REPLIES + 1024;
        notify(&mut rig, 10..end).await;
        for (id, duplicates) in [(10, 0), (end - MAX_CACHED_REPLIES / 2, 1)] {
            notify(&mut rig, id..id + 1).await;
            assert_eq!(rig.gateway.counters().await.unwrap().duplicates, duplicates);
        }
    }

    async fn events_that_nobody_reads_are_dropped_and_counted() {
        let mut rig = Rig::new().await;
        let mut events = rig.gateway.events();
        sleep(ms(1)).await;
        notify(&mut rig, 10..10 + MAX_WAITING_EVENTS + 7).await;
        assert_eq!(rig.gateway.counters().await.unwrap().events_dropped, 7);
        assert_eq!(published(&mut events).await.len(), MAX_WAITING_EVENTS);
    }

    async fn too_many_raw_requests_are_overloaded() {
        let rig = Rig::new().await;
        let mut results: Vec<_> = (0..2 * MAX_WAITING_REQUESTS).map(|_| rig.transact(AUDIT)).collect();
        assert_eq!(results.pop().unwrap().await, Err(Error::Overloaded));
        assert!(timeout(secs(1), results.swap_remove(MAX_WAITING_REQUESTS - 1)).await.is_err());
    }

    async fn too_many_jobs_are_overloaded() {
        let rig = Rig::new().await;
        // The controller shares this thread, so it runs none of them before the first wait.
        let mut jobs: Vec<_> = (0..=MAX_WAITING_JOBS).map(|_| rig.gateway.transact(Vec::new())).collect();
        assert_eq!(timeout(ms(0), jobs.pop().unwrap()).await, Ok(Err(Error::Overloaded)));
    }

    async fn too_many_applicants_are_ignored() {
        let network = MemoryNetwork::new();
        let controller = builder(&network).start().unwrap();
        let (mut applicants, peer) = (controller.applicants(), Peer::new(&network, GATEWAY, MID));
        for number in 0..2 * MAX_APPLICANTS {
            sleep(ms(1)).await;
            let message = format!("!/1 mg{number} T=1{{C=-{{SC=ROOT{{SV{{{COLD_BOOT}}}}}}}}}");
            peer.send_bytes(message.as_bytes()).await;
        }
        let mut waiting = Vec::new();
        while let Ok(applicant) = timeout(ms(1), applicants.next()).await {
            waiting.push(applicant.unwrap());
        }
        assert_eq!(waiting.len(), MAX_APPLICANTS);
    }
}
