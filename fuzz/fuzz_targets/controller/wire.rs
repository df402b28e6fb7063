//! The controller's socket, which spoils what the gateways send.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use mgc::transport::{MemorySocket, Packet, Transport};
use tokio::time::Instant;

/// Messages at one instant of the paused clock that show an endless exchange.
const ENDLESS: usize = 5000;

/// What may take the place of a word, besides the words of earlier messages.
const WORDS: &str = "\
    0 1 2 3 65535 4294967293 4294967295 18446744073709551615 -1 - $ * ROOT aln/* ds/* e1/* rtp/* aln/1 \
    aln/2 ds/1 e1/1 rtp/1 rtp/2 A MF S MV AV N SC P T PN on off \"\" \"F\" \"A5E\" \"Z\" \"1<6>2F\" \
    \"\u{e9}1\" UM PM FM al/on al/of al/fl dd/ce mfd/ce g/sc g/cause bcas/sz bcas/sza bcas/ans bcas/idle \
    bcas/casf bcasaddr/casf icas/cf icas/cb icas/casf amet/pr it/ito FO GR RS DC HO FL Idle Seize Answer";

/// What may take the place of the inside of a pair of braces.
const INSIDES: [&str; 8] =
    ["", "ER=400{}", "ER=411{}", "ER=430{}", "ER=433{}", "ER=435{}", "ER=510{}", "ER=540{}"];

/// One change to one message.
#[derive(Clone, Copy)]
pub struct Mutation {
    /// Messages that pass unchanged before it.
    pub skip: u8,
    pub kind: u8,
    pub place: u8,
    pub value: u8,
}

#[derive(Default)]
pub struct Tampering {
    pub waiting: VecDeque<Mutation>,
    earlier: Vec<Packet>,
    instant: Option<Instant>,
    in_instant: usize,
}

fn words(data: &[u8]) -> Vec<Range<usize>> {
    let is_word = |byte: &u8| !b"{},= \r\n".contains(byte);
    let mut end = 0;
    let runs = data.chunk_by(|a, b| is_word(a) == is_word(b)).map(|run| {
        end += run.len();
        end - run.len()..end
    });
    runs.filter(|run| is_word(&data[run.start])).collect()
}

fn insides(data: &[u8]) -> Vec<Range<usize>> {
    let (mut open, mut all) = (Vec::new(), Vec::new());
    for (index, byte) in data.iter().enumerate() {
        match byte {
            b'{' => open.push(index + 1),
            b'}' => all.extend(open.pop().map(|start| start..index)),
            _ => {}
        }
    }
    all
}

/// Counts from the end, where the newest message is, and the part of a message that says the most.
fn pick<T: Clone>(items: &[T], choice: u8) -> Option<T> {
    items.iter().rev().cycle().nth(choice.into()).cloned()
}

impl Tampering {
    fn pass(&mut self, mut packet: Packet, batch: &mut Vec<Packet>) {
        let now = Some(Instant::now());
        (self.in_instant, self.instant) = (if self.instant == now { self.in_instant + 1 } else { 0 }, now);
        assert!(self.in_instant < ENDLESS, "messages go round in a loop");
        self.earlier.push(packet.clone());
        while let Some(mutation) = self.waiting.pop_front_if(|mutation| mutation.skip == 0) {
            self.spoil(&mut packet.data, mutation, batch);
        }
        self.waiting.iter_mut().take(1).for_each(|mutation| mutation.skip -= 1);
        batch.extend(Some(packet).filter(|packet| !packet.data.is_empty()));
    }

    fn spoil(&self, data: &mut Vec<u8>, mutation: Mutation, batch: &mut Vec<Packet>) -> Option<()> {
        let Mutation { kind, place, value, .. } = mutation;
        let other = pick(&self.earlier, value)?;
        let (word, inside) = (pick(&words(data), place), pick(&insides(data), place));
        let (range, with): (_, Vec<u8>) = match kind % 10 {
            0 => (0..data.len(), Vec::new()),
            1 => {
                batch.push(other);
                return Some(());
            }
            2 => (word?, pick(&WORDS.split(' ').collect::<Vec<_>>(), value)?.into()),
            3 => (word?, other.data[pick(&words(&other.data), place)?].into()),
            4 => (inside?, pick(&INSIDES, value)?.into()),
            5 => (inside?, other.data[pick(&insides(&other.data), place)?].into()),
            6 => (inside.clone()?, vec![&data[inside?]; 2 + usize::from(value % 4)].join(&b',')),
            7 => (word.map(|word| word.end - 1..word.end)?, vec![value]),
            8 => (word?, value.to_string().into()),
            _ => (word?.start..data.len(), Vec::new()),
        };
        data.splice(range, with);
        data.truncate(mgc::limits::MAX_MESSAGE_SIZE);
        Some(())
    }
}

pub struct Wire {
    pub socket: MemorySocket,
    pub tampering: Arc<Mutex<Tampering>>,
}

#[async_trait::async_trait]
impl Transport for Wire {
    async fn receive(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        while batch.is_empty() {
            let mut sent = Vec::new();
            self.socket.receive(&mut sent).await?;
            let mut tampering = self.tampering.lock().unwrap();
            sent.into_iter().for_each(|packet| tampering.pass(packet, batch));
        }
        Ok(())
    }

    async fn send(&self, batch: &mut Vec<Packet>) -> io::Result<()> {
        self.socket.send(batch).await
    }

    fn local_address(&self) -> SocketAddr {
        self.socket.local_address()
    }
}
