//! The first contact with a gateway: its transport, encoding, address and version.

use std::net::SocketAddr;
use std::time::Duration;

use mgc::message::{ServiceAddress, Transaction, Version};
use mgc::text::decode_actions;
use mgc_switch::config::Transport::{Tcp, Udp};
use tokio::time::Instant;

use super::answer::Answer;
use super::arguments::Plan;
use super::link::{Envelope, Link};
use super::session::{HELLO, Session};

const GREETING_INTERVAL: Duration = Duration::from_millis(400);
const VERSIONS: [Version; 3] = [Version::V1, Version::V2, Version::V3];

/// Greets each gateway that is not ready yet, in another way at each round, and listens for a while.
pub(super) async fn greet(link: &mut Link, round: usize, deadline: Instant) {
    for index in 0..link.peers.len() {
        let peer = &link.peers[index];
        let ways =
            VERSIONS.into_iter().flat_map(|version| {
                [(Udp, false), (Tcp, false), (Udp, true), (Tcp, true)].map(|(transport, is_binary)| {
                    Envelope { address: peer.address, transport, is_binary, version }
                })
            });
        let ways = ways.filter(|it| peer.transport.is_none_or(|only| only == it.transport));
        let way = ways.filter(|it| peer.is_binary.is_none_or(|only| only == it.is_binary)).cycle().nth(round);
        if let Some(way) = way.filter(|_| !peer.is_ready() && !peer.is_passive) {
            let request = link.open(index, decode_actions(HELLO).unwrap_or_default(), GREETING_INTERVAL);
            link.send(way, index, vec![Transaction::Request(request)]).await;
        }
    }
    let ready = |link: &Link| link.peers.iter().filter(|it| it.is_ready()).count();
    let (before, until) = (ready(link), deadline.min(Instant::now() + GREETING_INTERVAL));
    while Instant::now() < until && ready(link) == before && !link.is_interrupted {
        link.turn(until).await;
    }
}

/// Finds where a gateway that has been heard takes requests, and in which version.
pub(super) async fn settle(session: &mut Session<'_>) -> Result<(), String> {
    session.link.forget_requests();
    let peer = session.peer().clone();
    let stated = peer.registration.as_ref().and_then(|it| match it.address.as_ref()? {
        ServiceAddress::Port(port) => Some(SocketAddr::new(peer.address.ip(), *port)),
        ServiceAddress::Mid(mid) => mid.socket_address(),
    });
    let in_mid = peer.mid.as_ref().and_then(|mid| mid.socket_address());
    // A message must not be able to aim the probe at another host.
    let is_on_host = |it: &SocketAddr| it.ip() == peer.address.ip() && peer.transport == Some(Udp);
    let mut addresses: Vec<_> = [stated.filter(is_on_host), Some(peer.address), in_mid.filter(is_on_host)]
        .into_iter()
        .flatten()
        .collect();
    addresses.dedup();
    for address in addresses {
        session.peer().address = address;
        if find_version(session).await {
            let is_other_host = stated.is_some_and(|it| it.ip() != address.ip());
            session.peer().ignores_own_address = stated.is_some_and(|it| it != address) && !is_other_host;
            return Ok(());
        }
    }
    Err(format!(
        "{} is heard, but takes no request; is it still starting, or set up for another controller?",
        peer.address
    ))
}

/// A gateway that has registered has agreed on a version. Any other is tried from the highest down.
async fn find_version(session: &mut Session<'_>) -> bool {
    if session.peer().registration.is_some() {
        return session.is_alive().await;
    }
    let (heard, mut understood) = (session.peer().version, None);
    for version in VERSIONS.into_iter().rev() {
        session.peer().version = version;
        let answer = session.ask(HELLO).await;
        if session.peer().registration.is_some() {
            return session.is_alive().await;
        }
        if answer.is_ok() {
            // One that reads any version replies in its own.
            session.peer().version = version.min(session.peer().replies_in);
            return true;
        }
        if matches!(answer, Answer::Reply(_)) && answer.code() != Some(406) {
            understood = Some(version);
        }
    }
    session.peer().version = understood.unwrap_or(heard);
    session.is_alive().await
}

/// What to say of the gateways that were expected and could not be examined.
pub(super) fn absences(link: &Link, plan: &Plan, examined: usize) -> Vec<String> {
    let (seconds, own) = (plan.timeout.as_secs(), link.address());
    let stray = link.stray.as_ref().map_or(String::new(), |it| format!("; {it}"));
    let absent = link.peers.iter().filter(|it| !it.is_ready()).map(|peer| match peer.is_heard {
        true => format!(
            "{} waits for another controller (error 505); set it up to register with {own}",
            peer.address
        ),
        false => format!("{} has not answered in {seconds} s{stray}", peer.address),
    });
    let mut faults: Vec<_> = absent.collect();
    if plan.targets.is_empty() && examined < plan.count.unwrap_or(1) {
        let who = if examined == 0 {
            "no gateway has".into()
        } else {
            format!("only {examined} of the gateways have")
        };
        let advice = "restart a gateway, or give its address";
        faults.push(format!("{who} registered with {own} in {seconds} s{stray}; {advice}"));
    }
    faults
}
