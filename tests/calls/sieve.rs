//! Holds, loses or rewrites chosen messages between the controller and one gateway.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use mgc::transport::{MemorySocket, Packet, Transport};
use mgc::{LineConfig, Lines, Profile, TrunkConfig, TrunkGroup};
use mgc_sim::{SimGatewayBuilder, TrunkKind};
use tokio::sync::Notify;
use tokio::time::sleep;

use crate::rig::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Way {
    ToGateway,
    ToController,
}

#[derive(Clone, Debug)]
pub(crate) enum Fate {
    Pass,
    Lose,
    /// Until the sieve is opened.
    Hold,
    Become(String),
}

type Rule = Box<dyn FnMut(Way, &str) -> Fate + Send>;

#[derive(Default)]
struct State {
    rule: Option<Rule>,
    caught: usize,
    held: Vec<(Way, Packet)>,
    freed: Vec<(Way, Packet)>,
}

#[derive(Clone, Default)]
pub(crate) struct Sieve(Arc<(Mutex<State>, Notify)>);

/// The id of the first request in a message.
fn request_id(text: &str) -> Option<&str> {
    Some(text.split_once("T=")?.1.split_once('{')?.0)
}

impl Sieve {
    /// The rule sees each message as compact text.
    pub(crate) fn set(&self, rule: impl FnMut(Way, &str) -> Fate + Send + 'static) {
        self.0.0.lock().unwrap().rule = Some(Box::new(rule));
    }

    /// Catches every message that goes this way and has this text.
    pub(crate) fn catch(&self, way: Way, part: &'static str, fate: Fate) {
        self.set(move |it, text| if it == way && text.contains(part) { fate.clone() } else { Fate::Pass });
    }

    /// Holds every copy of the next report that has this text.
    pub(crate) fn hold_report(&self, part: &'static str) {
        let mut first = None;
        self.set(move |way, text| {
            let id = request_id(text).filter(|_| way == Way::ToController && text.contains(part));
            if id.is_some_and(|id| first.get_or_insert(id.to_owned()) == id) {
                Fate::Hold
            } else {
                Fate::Pass
            }
        });
    }

    /// Holds every copy of the reply to the next command that has this text.
    pub(crate) fn hold_reply_to(&self, part: &'static str) {
        let mut reply = None;
        self.set(move |way, text| {
            if way == Way::ToGateway && text.contains(part) && reply.is_none() {
                reply = request_id(text).map(|id| format!("P={id}{{"));
            }
            if reply.as_ref().is_some_and(|it| text.contains(it)) { Fate::Hold } else { Fate::Pass }
        });
    }

    /// Lets everything pass, and first what it holds. Fails if the rule has caught nothing.
    pub(crate) async fn open(&self) {
        {
            let mut state = self.0.0.lock().unwrap();
            assert!(std::mem::take(&mut state.caught) > 0, "the message that was to be caught has not come");
            (state.rule, state.freed) = (None, std::mem::take(&mut state.held));
        }
        self.0.1.notify_one();
        sleep(ms(1)).await;
    }

    fn sift(&self, way: Way, batch: &mut Vec<Packet>) {
        let mut state = self.0.0.lock().unwrap();
        let State { rule: Some(rule), caught, held, .. } = &mut *state else { return };
        batch.retain_mut(|packet| {
            let fate = rule(way, &mgc::text::decode(&packet.data).unwrap().to_string());
            *caught += usize::from(!matches!(fate, Fate::Pass));
            match &fate {
                Fate::Hold => held.push((way, packet.clone())),
                Fate::Become(text) => packet.data = text.clone().into_bytes(),
                Fate::Pass | Fate::Lose => {}
            }
            matches!(fate, Fate::Pass | Fate::Become(_))
        });
    }

    pub(crate) fn site(
        &self,
        rig: &mut Rig,
        equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
    ) -> Site {
        rig.site_behind(|socket| Sieved(socket, self.clone()), Profile::default(), equip)
    }
}

struct Sieved(MemorySocket, Sieve);

#[async_trait::async_trait]
impl Transport for Sieved {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let (Self(socket, sieve), (state, opened)) = (self, &*self.1.0);
        while batch.is_empty() {
            tokio::select! {
                biased;
                () = opened.notified() => {
                    let freed = std::mem::take(&mut state.lock().unwrap().freed);
                    for (way, packet) in freed {
                        match way {
                            Way::ToGateway => batch.push(packet),
                            Way::ToController => socket.send(&mut vec![packet]).await?,
                        }
                    }
                }
                result = socket.receive(batch) => {
                    result?;
                    sieve.sift(Way::ToGateway, batch);
                }
            }
        }
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.1.sift(Way::ToController, batch);
        self.0.send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        self.0.local_address()
    }

    fn name(&self) -> &str {
        "sieved"
    }
}

/// A gateway with `aln/1` behind a sieve, a second after it has been set up.
pub(crate) async fn sieved_line(
    config: LineConfig,
    equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
) -> (Rig, Lines, Site, Sieve) {
    let (mut rig, sieve) = (Rig::new(), Sieve::default());
    let site = sieve.site(&mut rig, |it| equip(it.lines("aln/1")));
    let lines = Lines::attach(&site.gateway, "aln/1", config).unwrap();
    soon(lines.ready()).await.unwrap();
    sleep(secs(1)).await;
    (rig, lines, site, sieve)
}

/// The same with `ds/1` and up, whose reports can overtake each other.
pub(crate) async fn sieved_trunks(
    count: usize,
    config: impl Into<TrunkConfig>,
    kind: TrunkKind,
) -> (Rig, TrunkGroup, Site, Sieve) {
    let (mut rig, sieve, range) = (Rig::new(), Sieve::default(), format!("ds/{{1..{count}}}"));
    let site = sieve.site(&mut rig, |it| it.trunks(&range, kind).orders_notifies(false));
    let trunks = TrunkGroup::attach(&site.gateway, &range, config).unwrap();
    soon(trunks.ready()).await.unwrap();
    sleep(secs(1)).await;
    (rig, trunks, site, sieve)
}
