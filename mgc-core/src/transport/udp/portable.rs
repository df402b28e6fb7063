//! A UDP socket on other systems than Linux: one datagram in each system call, from the address that the system picks.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};

use socket2::SockRef;
use tokio::net::UdpSocket;
use tokio::sync::Mutex;

use crate::limits::MAX_MESSAGE_SIZE;
use crate::transport::interface::Packet;

const BATCH: usize = 64;

#[derive(Debug)]
pub(super) struct Socket {
    socket: UdpSocket,
    buffer: Mutex<Box<[u8]>>,
}

impl Socket {
    pub(super) fn new(socket: UdpSocket) -> io::Result<Self> {
        Ok(Self { socket, buffer: Mutex::new(vec![0; MAX_MESSAGE_SIZE + 1].into()) })
    }

    pub(super) fn options(&self) -> SockRef<'_> {
        SockRef::from(&self.socket)
    }

    /// Waits for a datagram, and passes it on with those that are ready.
    pub(super) async fn receive(
        &self,
        mut take: impl FnMut(SocketAddr, Option<IpAddr>, &[u8]) + Send,
    ) -> io::Result<()> {
        let mut buffer = self.buffer.lock().await;
        for count in 0..BATCH {
            let received = if count == 0 {
                self.socket.recv_from(&mut buffer).await
            } else {
                self.socket.try_recv_from(&mut buffer)
            };
            match received {
                Ok((length, peer)) => take(peer, None, &buffer[..length]),
                // Windows reports here that an earlier datagram found no listener.
                Err(error) if error.kind() == ErrorKind::ConnectionReset => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Sends the first of the packets, and never waits.
    pub(super) fn send(&self, packets: &[Packet], _from: Option<IpAddr>) -> io::Result<usize> {
        self.options().send_to(&packets[0].data, &packets[0].peer.into()).map(|_| 1)
    }

    pub(super) fn is_short_of_room(&self) -> bool {
        false
    }
}

#[tokio::test]
async fn datagrams_pass_one_at_a_time() {
    let socket = Socket::new(UdpSocket::bind("127.0.0.1:0").await.unwrap()).unwrap();
    let (own, mut heard) = (socket.socket.local_addr().unwrap(), Vec::new());
    assert_eq!(socket.send(&[b"one", b"two"].map(|it| Packet::new(own, it.into())), None).unwrap(), 1);
    socket.receive(|peer, _, data| heard.push(Packet::new(peer, data.into()))).await.unwrap();
    assert_eq!((heard, socket.is_short_of_room()), (vec![Packet::new(own, b"one".into())], false));
}
