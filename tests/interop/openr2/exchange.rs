//! Builds and drives the program in `c/`. Its clock moves only when it is told to.

use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::LazyLock;

use super::wire::{CIRCUITS, Wire};
use crate::tools::{run, scratch, source};

static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let program = scratch("openr2-exchange");
    run(Command::new("cc")
        .args(["-Wall", "-Wextra", "-Werror", "-o"])
        .arg(&program)
        .args(["openr2/c/exchange.c", "openr2/c/card.c"].map(source))
        .arg("-lopenr2"));
    program
});

/// How OpenR2 is set up.
#[derive(Clone, Debug)]
pub(super) struct Setup {
    /// OpenR2's name for it.
    pub(super) variant: &'static str,
    /// The most digits that it asks for.
    pub(super) called_length: usize,
    pub(super) calling_length: usize,
    pub(super) settings: Vec<&'static str>,
}

impl Setup {
    pub(super) fn set(mut self, setting: &'static str) -> Self {
        self.settings.push(setting);
        self
    }
}

pub(super) struct Exchange {
    child: Child,
    input: BufWriter<ChildStdin>,
    output: BufReader<ChildStdout>,
    hears: [Wire; CIRCUITS],
    pub(super) sends: [Wire; CIRCUITS],
    /// Until this time it has nothing to do.
    wake: u64,
}

impl Exchange {
    pub(super) fn start(setup: &Setup) -> Self {
        let mut child = Command::new(&*PROGRAM)
            .arg(setup.variant)
            .args([setup.called_length, setup.calling_length].map(|length| length.to_string()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let input = BufWriter::new(child.stdin.take().unwrap());
        let output = BufReader::new(child.stdout.take().unwrap());
        let idle = [Wire::IDLE; CIRCUITS];
        let mut exchange = Self { child, input, output, hears: idle, sends: idle, wake: 0 };
        setup.settings.iter().for_each(|setting| exchange.tell(0, &format!("set {setting}")));
        exchange
    }

    pub(super) fn tell(&mut self, now: u64, command: &str) {
        writeln!(self.input, "time {now}\n{command}").unwrap();
        self.wake = 0;
    }

    /// Runs one frame, and gives its callbacks with their circuits.
    pub(super) fn frame(&mut self, now: u64, hears: [Wire; CIRCUITS]) -> Vec<(usize, String)> {
        let mut events = Vec::new();
        if std::mem::replace(&mut self.hears, hears) == hears && now < self.wake {
            return events;
        }
        for (circuit, wire) in hears.iter().enumerate() {
            writeln!(self.input, "hear {circuit} {} {}", wire.bits, wire.symbol()).unwrap();
        }
        self.tell(now, "frame");
        self.input.flush().unwrap();
        for line in (&mut self.output).lines().map(Result::unwrap) {
            match line.splitn(3, ' ').collect::<Vec<_>>()[..] {
                ["event", circuit, text] => events.push((circuit.parse().unwrap(), text.into())),
                ["send", circuit, wire] => {
                    let (bits, tone) = (wire[..1].parse().unwrap(), wire.chars().last());
                    self.sends[circuit.parse::<usize>().unwrap()] =
                        Wire { bits, tone: tone.filter(|tone| *tone != '-') };
                }
                ["wake", time] => {
                    self.wake = time.parse().unwrap();
                    return events;
                }
                _ => panic!("the exchange said {line:?}"),
            }
        }
        panic!("the exchange has stopped");
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
