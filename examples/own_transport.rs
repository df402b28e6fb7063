//! A transport of your own needs only to move whole messages. This one uses channels within the process.
//!
//! The gateway is simulated: `cargo run --example own_transport`.

use std::io;
use std::net::SocketAddr;

use mgc::transport::{Packet, Transport, async_trait};
use mgc::{Controller, GatewayConfig, GatewayStatus};
use mgc_sim::SimGateway;
use tokio::sync::{Mutex, mpsc};

/// One end of a link between two parties. The addresses are only names.
struct Pipe {
    local: SocketAddr,
    outgoing: mpsc::Sender<Packet>,
    incoming: Mutex<mpsc::Receiver<Packet>>,
}

fn pipe(one: SocketAddr, other: SocketAddr) -> (Pipe, Pipe) {
    let ((to_one, at_one), (to_other, at_other)) = (mpsc::channel(256), mpsc::channel(256));
    (
        Pipe { local: one, outgoing: to_other, incoming: at_one.into() },
        Pipe { local: other, outgoing: to_one, incoming: at_other.into() },
    )
}

#[async_trait]
impl Transport for Pipe {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        batch.push(self.incoming.lock().await.recv().await.ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        let mut result = Ok(());
        for packet in batch.drain(..) {
            // Losing a message is better than waiting: the controller repeats it.
            result = result.and(self.outgoing.try_send(Packet::new(self.local, packet.data)));
        }
        result.map_err(io::Error::other)
    }

    fn local_address(&self) -> SocketAddr {
        self.local
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (near, far) = pipe("127.0.0.1:2944".parse()?, "127.0.0.2:2944".parse()?);
    let controller = Controller::builder("<mgc.example.net>").transport(near).start()?;
    let gateway = controller.add_gateway(GatewayConfig::new("[127.0.0.2]:2944")?)?;
    let _simulated = SimGateway::builder(gateway.mid().clone(), controller.local_address()).start(far)?;
    gateway.ready().await?;
    assert_eq!(gateway.status(), GatewayStatus::InService);
    println!("{} is in service", gateway.name());
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
