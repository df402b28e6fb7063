//! An application that reads too little, or asks for too much.

use mgc::limits::{MAX_WAITING_CALLS, MAX_WAITING_SIGNALS};
use mgc::{Digits, LineConfig, Lines, Services, Signalling, Supervision, TrunkGroup};

use crate::peer::*;

capped! {
    async fn calls_that_nobody_takes_get_congestion() {
        let (mut rig, count) = (Rig::new().await, MAX_WAITING_CALLS + 3);
        let config = LineConfig::new("x").unwrap().hotline("1".parse().unwrap(), secs(0));
        let _lines = Lines::attach(&rig.gateway, &format!("b/{{1..{count}}}"), config).unwrap();
        rig.peer.settle().await;
        let mut commands = Vec::new();
        for number in 1..=count {
            let armed = rig.peer.armed(&format!("b/{number}"));
            rig.peer.send(&format!("T={}{{C=-{{N=b/{number}{{OE={armed}{{al/of}}}}}}}}", 100 + number)).await;
            commands.extend(rig.peer.serve(ms(1)).await);
        }
        assert_eq!(rig.controller.counters().await.unwrap().calls, MAX_WAITING_CALLS);
        assert_eq!(commands.iter().filter(|command| command.contains("cg/ct")).count(), 3);
    }

    async fn signals_that_cannot_wait_are_dropped() {
        let mut rig = Rig::new().await;
        let signalling = Signalling::immediate(Digits::Dtmf).services(Services::Emergency);
        let trunks = TrunkGroup::attach(&rig.gateway, "t/1", signalling).unwrap();
        rig.peer.settle().await;
        rig.peer.report("t/1", "bcas/sz").await;
        rig.peer.ask("C=-{N=t/1{OE=0{dd/ce{ds=\"911\",Meth=UM}}}}").await;
        let call = trunks.incoming().await.unwrap();
        call.answer();
        rig.peer.settle().await;
        (0..1000).for_each(|_| call.supervise(Supervision::RingBack).unwrap());
        let sent = rig.peer.serve(secs(300)).await.iter().filter(|command| command.contains("oses/")).count();
        assert!((MAX_WAITING_SIGNALS..MAX_WAITING_SIGNALS + 3).contains(&sent), "{sent}");
    }
}
