//! Recording a controller.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use mgc_capture::{Reader, Recorder};
use mgc_core::Controller;
use mgc_core::transport::Udp;
use tokio::net::UdpSocket;

#[tokio::test]
async fn what_a_controller_receives_is_in_its_capture() {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("recorded.pcap");
    let recorder = Recorder::start(File::create(&path).unwrap()).unwrap();
    let udp = Udp::bind("127.0.0.1:0").await.unwrap();
    let address = mgc_core::transport::Transport::local_address(&udp);
    let (seen, mut sightings) = tokio::sync::mpsc::unbounded_channel();
    let builder = Controller::builder("<mgc>").transport(udp).tap(recorder.tap());
    let _controller = builder.tap(move |_| seen.send(()).unwrap_or_default()).start().unwrap();

    let gateway = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    gateway.send_to(b"!/1 <gw> K{1}", address).await.unwrap();
    tokio::time::timeout(Duration::from_secs(30), sightings.recv()).await.unwrap();
    assert_eq!(recorder.finish().unwrap(), 0);

    let found = Reader::new(&fs::read(path).unwrap()[..]).unwrap().next().unwrap().unwrap();
    assert_eq!((found.origin.source, found.origin.destination), (gateway.local_addr().unwrap(), address));
    assert_eq!(found.data, b"!/1 <gw> K{1}");
}
