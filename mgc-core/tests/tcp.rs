//! TPKT, TCP and IPv6, against plain sockets on loopback.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::time::Duration;

use mgc_core::transport::tpkt::{self, Deframer, Error};
use mgc_core::transport::{Packet, Tcp, TcpConfig, Transport, Udp};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{sleep, timeout};

/// RFC 1006 section 6: version 3, a reserved octet, and a length that includes these four.
const ONE: &[u8] = b"\x03\x00\x00\x07one";
const TWO: &[u8] = b"\x03\x00\x00\x07two";

async fn soon<T>(work: impl Future<Output = T>) -> T {
    timeout(Duration::from_secs(8), work).await.expect("it took too long")
}

async fn listen(change: impl FnOnce(&mut TcpConfig)) -> Tcp {
    let mut config = TcpConfig::default();
    change(&mut config);
    Tcp::bind("127.0.0.1:0", config).await.unwrap()
}

async fn call_from(host: u8, tcp: &Tcp) -> TcpStream {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, host], 0).into()).unwrap();
    socket.connect(tcp.local_address()).await.unwrap()
}

/// A connection that has spoken, and the address under which it did.
async fn greet(host: u8, tcp: &Tcp) -> (TcpStream, SocketAddr) {
    let mut stream = call_from(host, tcp).await;
    stream.write_all(ONE).await.unwrap();
    (stream, hear(tcp, b"one").await)
}

async fn hear(transport: &impl Transport, expected: &[u8]) -> SocketAddr {
    let mut batch = Vec::new();
    soon(transport.receive(&mut batch)).await.unwrap();
    assert_eq!(batch.iter().map(|it| &it.data[..]).collect::<Vec<_>>(), [expected]);
    batch[0].peer
}

async fn say(transport: &impl Transport, peer: SocketAddr, data: &[u8]) -> std::io::Result<()> {
    soon(transport.send(&mut vec![Packet::new(peer, data.into())])).await
}

async fn assert_reached(tcp: &Tcp, (stream, peer): &mut (TcpStream, SocketAddr)) {
    say(tcp, *peer, b"two").await.unwrap();
    let mut frame = [0; 7];
    soon(stream.read_exact(&mut frame)).await.unwrap();
    assert_eq!(frame, TWO);
}

async fn assert_closed(stream: &mut TcpStream) {
    let end = soon(stream.read_to_end(&mut Vec::new())).await.map_err(|it| it.kind());
    assert!(matches!(end, Ok(_) | Err(ErrorKind::ConnectionReset)), "{end:?}");
}

#[test]
fn frames_are_found_however_the_stream_is_cut() {
    let stream = [ONE, b"\x03\x00\x00\x04", TWO].concat();
    for size in 1..=stream.len() {
        let (mut deframer, mut found) = (Deframer::default(), Vec::new());
        for mut chunk in stream.chunks(size) {
            found.extend(std::iter::from_fn(|| deframer.read(&mut chunk).unwrap()));
        }
        assert_eq!((found, deframer.buffered()), (vec![b"one".to_vec(), b"two".to_vec()], 0));
    }
}

#[test]
fn a_length_counts_the_header_and_fits_sixteen_bits() {
    assert_eq!(tpkt::frame(&[0; 65_531]).unwrap()[..4], [3, 0, 255, 255]);
    assert_eq!(tpkt::frame(&[0; 65_532]), Err(Error::TooLong(65_532)));
    let mut deframer = Deframer::default();
    assert_eq!(deframer.read(&mut &[3, 0, 0, 3][..]), Err(Error::Length(3)));
    assert_eq!(deframer.read(&mut &ONE[..]), Err(Error::Length(3)));
}

#[tokio::test]
async fn a_bad_header_or_an_unfinished_frame_closes_only_its_connection() {
    let tcp = listen(|it| it.frame_timeout = Duration::from_millis(100)).await;
    let mut good = greet(1, &tcp).await;
    for bytes in [&b"MEGACO/1"[..], &[3, 0, 0, 0], &ONE[..5]] {
        let mut bad = call_from(1, &tcp).await;
        bad.write_all(bytes).await.unwrap();
        assert_closed(&mut bad).await;
    }
    assert_reached(&tcp, &mut good).await;
}

#[tokio::test]
async fn split_and_merged_frames_arrive_whole() {
    let tcp = listen(|_| ()).await;
    let mut stream = call_from(1, &tcp).await;
    stream.write_all(&[ONE, &TWO[..2]].concat()).await.unwrap();
    hear(&tcp, b"one").await;
    stream.write_all(&TWO[2..]).await.unwrap();
    assert_eq!(hear(&tcp, b"two").await, stream.local_addr().unwrap());
}

#[tokio::test]
async fn a_peer_keeps_its_address_from_whichever_port_it_connects() {
    let own = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = own.local_addr().unwrap();
    let tcp = listen(|it| it.peers.push(address)).await;
    let mut kept = Vec::new();
    for _ in 0..20 {
        let mut gateway = greet(1, &tcp).await;
        assert_eq!(gateway.1, address);
        assert_reached(&tcp, &mut gateway).await;
        kept.push(gateway);
    }
    assert_closed(&mut kept[18].0).await;
}

#[tokio::test]
async fn a_connection_on_which_nothing_is_answered_is_replaced_and_a_quiet_one_is_not() {
    let own = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (address, period) = (own.local_addr().unwrap(), Duration::from_millis(20));
    let tcp = listen(|it| (it.peers, it.answer_timeout) = (vec![address], 6 * period)).await;
    let mut gateway = greet(1, &tcp).await;
    for pause in [10, 1, 1, 1, 10, 1, 1, 1, 1] {
        assert_reached(&tcp, &mut gateway).await;
        sleep(pause * period).await;
        assert_reached(&tcp, &mut gateway).await;
        gateway.0.write_all(ONE).await.unwrap();
        hear(&tcp, b"one").await;
    }
    for _ in 0..7 {
        say(&tcp, address, b"two").await.unwrap();
        sleep(period).await;
    }
    assert_closed(&mut gateway.0).await;
    assert_reached(&tcp, &mut (soon(own.accept()).await.unwrap().0, address)).await;
}

#[tokio::test]
async fn a_batch_for_one_peer_arrives_in_order_without_the_message_that_is_too_long() {
    let tcp = listen(|_| ()).await;
    let (mut stream, peer) = greet(1, &tcp).await;
    let mut batch = [&b"one"[..], &[0; 65_532], b"two"].map(|it| Packet::new(peer, it.into())).into();
    assert_eq!(tcp.send(&mut batch).await.unwrap_err().kind(), ErrorKind::InvalidInput);
    let mut frames = [0; 14];
    soon(stream.read_exact(&mut frames)).await.unwrap();
    assert_eq!(frames[..], [ONE, TWO].concat());
}

#[tokio::test]
async fn a_peer_whose_queue_is_full_is_dropped_and_holds_up_no_other() {
    let tcp = listen(|_| ()).await;
    let (mut stalled, mut good) = (greet(1, &tcp).await, greet(1, &tcp).await);
    let mut sent = 0;
    while say(&tcp, stalled.1, &[0; 60_000]).await.is_ok() {
        assert_reached(&tcp, &mut good).await;
        sent += 1;
        assert!(sent < 1000);
    }
    assert_closed(&mut stalled.0).await;
}

#[tokio::test]
async fn a_peer_that_takes_nothing_is_dropped_in_time() {
    let tcp =
        listen(|it| (it.max_queued_bytes, it.stall_timeout) = (1 << 26, Duration::from_millis(50))).await;
    let (mut stream, peer) = greet(1, &tcp).await;
    tcp.send(&mut vec![Packet::new(peer, vec![0; 60_000]); 400]).await.unwrap();
    sleep(Duration::from_secs(1)).await;
    assert_closed(&mut stream).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn strangers_cannot_lock_a_gateway_out() {
    let own = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let tcp = listen(|it| (it.max_connections, it.peers) = (2, vec![own.local_addr().unwrap()])).await;
    let mut silent = call_from(2, &tcp).await;
    let _talkers = (greet(3, &tcp).await, greet(4, &tcp).await);
    assert_closed(&mut silent).await;
    assert_closed(&mut call_from(5, &tcp).await).await;
    assert_reached(&tcp, &mut greet(1, &tcp).await).await;
}

#[tokio::test]
async fn a_filtered_host_is_turned_away() {
    let tcp = Tcp::bind("127.0.0.1:0", TcpConfig::default().filter(|ip| ip.is_ipv6())).await.unwrap();
    assert_closed(&mut call_from(1, &tcp).await).await;
}

#[tokio::test]
async fn a_restarted_controller_reaches_a_gateway_on_either_ip_version() {
    for any in ["127.0.0.1:0", "[::1]:0"] {
        let first = Tcp::bind(any, TcpConfig::default()).await.unwrap();
        let address = first.local_address();
        let gateway = Tcp::connect(any, address).await.unwrap();
        assert!(Tcp::connect(gateway.local_address(), address).await.is_err());
        say(&gateway, address, b"one").await.unwrap();
        assert_eq!(hear(&first, b"one").await, gateway.local_address());
        drop(first);
        sleep(Duration::from_millis(50)).await;
        let second = Tcp::bind(address, TcpConfig::default()).await.unwrap();
        assert_exchange(&second, address, &gateway).await;
    }
}

/// `near` speaks first, and is known as `address`.
async fn assert_exchange(near: &impl Transport, address: SocketAddr, far: &impl Transport) {
    say(near, far.local_address(), b"one").await.unwrap();
    assert_eq!(hear(far, b"one").await, address);
    say(far, address, b"two").await.unwrap();
    assert_eq!(hear(near, b"two").await, far.local_address());
}

#[tokio::test]
async fn udp_runs_on_ipv6() {
    let (near, far) = (Udp::bind("[::1]:0").await.unwrap(), Udp::bind("[::1]:0").await.unwrap());
    assert_exchange(&near, near.local_address(), &far).await;
}

#[tokio::test]
async fn a_dual_stack_socket_shows_an_ipv4_peer_as_ipv4() {
    const MAPPED: &str = "[::ffff:127.0.0.1]:0";
    let plain = |it: SocketAddr| SocketAddr::from(([127, 0, 0, 1], it.port()));
    let (dual, far) = (Udp::bind(MAPPED).await.unwrap(), Udp::bind("127.0.0.1:0").await.unwrap());
    assert_exchange(&dual, plain(dual.local_address()), &far).await;

    let dual = Tcp::bind(MAPPED, TcpConfig::default()).await.unwrap();
    let address = plain(dual.local_address());
    let caller = Tcp::connect("127.0.0.1:0", address).await.unwrap();
    say(&caller, address, b"one").await.unwrap();
    assert_eq!(hear(&dual, b"one").await, caller.local_address());
    assert_exchange(&dual, address, &Tcp::connect("127.0.0.1:0", address).await.unwrap()).await;
}
