//! The file `journal`: the calls that have no record yet, and when the switch was last running.
//!
//! It is a line of JSON for each change, and is written anew when it has grown. The files of records are the truth
//! about what has been filed. The journal only says from where on they must be read to learn it.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::sync::Arc;

use mgc::Uuid;
use serde::{Deserialize, Serialize};

use super::clock::{Clock, Millis};
use super::files::{Position, private, sync_directory};
use super::open_call::OpenCall;

const NAME: &str = "journal";
const DRAFT: &str = "journal.new";
const FORMAT: u32 = 1;
/// The least growth, in bytes, after which it is written anew.
const GROWTH: u64 = 8 << 20;
/// By how much two readings of the time since boot may disagree.
const UPTIME_SLACK: Millis = 1000;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(clippy::large_enum_variant, reason = "lines are made one at a time")]
pub(super) enum Line<'a> {
    /// The first line.
    Journal {
        format: u32,
        boot: Option<String>,
    },
    Call(Cow<'a, OpenCall>),
    /// These calls need no record any more, and the files had none after `end`.
    Filed {
        calls: Vec<Uuid>,
        lingering: Vec<Uuid>,
        end: Position,
    },
    Alive(Heartbeat),
}

/// Steady times at which the switch was running, and at which gateways were still there.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Heartbeat {
    pub(super) at: Millis,
    pub(super) heard: HashMap<String, Millis>,
}

/// What the last switch has left.
#[derive(Debug, Default)]
pub(super) struct Legacy {
    pub(super) calls: Vec<OpenCall>,
    pub(super) lingering: Vec<Uuid>,
    pub(super) end: Option<Position>,
}

impl Legacy {
    /// The calls come with their times on this clock.
    pub(super) fn read(directory: &Path, clock: &Clock) -> io::Result<Self> {
        let file = match File::open(directory.join(NAME)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            file => file?,
        };
        let (mut legacy, mut open, mut alive) = (Self::default(), HashMap::new(), Heartbeat::default());
        let (mut is_same_boot, mut broken) = (false, 0);
        for line in BufReader::new(file).split(b'\n') {
            match serde_json::from_slice(&line?) {
                Ok(Line::Journal { format: FORMAT, boot }) => {
                    is_same_boot = boot.is_some() && boot == clock.boot
                }
                Ok(Line::Journal { format, .. }) => {
                    let reason =
                        format!("its {NAME} has format {format}, which needs a later version of the switch");
                    return Err(io::Error::other(reason));
                }
                Ok(Line::Call(call)) => drop(open.insert(call.id, call.into_owned())),
                Ok(Line::Filed { calls, lingering, end }) => {
                    calls.iter().for_each(|id| drop(open.remove(id)));
                    legacy.lingering.extend(lingering);
                    legacy.end = Some(end);
                }
                Ok(Line::Alive(beat)) => {
                    alive.at = beat.at;
                    alive.heard.extend(beat.heard);
                }
                Err(_) => broken += 1,
            }
        }
        if broken > 0 {
            tracing::warn!(lines = broken, "the journal of open calls has lines that cannot be read");
        }
        let now = clock.now().steady;
        for mut call in open.into_values() {
            if call.seen.is_none() {
                call.seen = Some(alive.at);
                call.legs_mut()
                    .for_each(|leg| leg.heard = leg.heard.max(alive.heard.get(&leg.gateway).copied()));
            }
            if !is_same_boot || alive.at > now + UPTIME_SLACK {
                call.shift(now.saturating_sub(alive.at));
            }
            legacy.calls.push(call);
        }
        Ok(legacy)
    }

    /// Takes out the calls whose records the journal has missed.
    pub(super) fn note_filed(&mut self, ids: Vec<Uuid>) {
        let filed: HashSet<_> = ids.iter().collect();
        self.calls.retain(|call| !filed.contains(&call.id));
        self.lingering.extend(ids);
    }
}

#[derive(Debug)]
pub(super) struct Journal {
    pub(super) file: Arc<File>,
    length: u64,
    limit: u64,
}

impl Journal {
    /// Takes the place of the old one, all at once.
    pub(super) fn create<'a>(
        directory: &Path,
        clock: &Clock,
        lines: impl Iterator<Item = Line<'a>>,
    ) -> io::Result<Self> {
        let draft = directory.join(DRAFT);
        let write = || {
            let file = private().write(true).create(true).truncate(true).open(&draft)?.into();
            let mut journal = Self { file, length: 0, limit: 0 };
            journal.append(
                [Line::Journal { format: FORMAT, boot: clock.boot.clone() }].into_iter().chain(lines),
            )?;
            journal.file.sync_data()?;
            fs::rename(&draft, directory.join(NAME))?;
            sync_directory(directory);
            Ok(Self { limit: journal.length + GROWTH.max(journal.length), ..journal })
        };
        write().inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    /// After an error it may end in a torn line, and must be replaced.
    pub(super) fn append<'a>(&mut self, lines: impl Iterator<Item = Line<'a>>) -> io::Result<()> {
        let mut text = Vec::with_capacity(4096);
        for line in lines {
            serde_json::to_writer(&mut text, &line)?;
            text.push(b'\n');
        }
        self.length += text.len() as u64;
        (&*self.file).write_all(&text)
    }

    pub(super) fn is_overgrown(&self) -> bool {
        self.length > self.limit
    }
}
