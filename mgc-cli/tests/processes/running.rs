//! A switch or a simulator that runs beside the test.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::Value;

const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Running {
    process: Child,
    /// Of stdout and stderr together.
    lines: Receiver<String>,
    seen: Vec<Value>,
    /// The other lines that have been passed over.
    pub(crate) log: Vec<String>,
}

impl Running {
    pub(crate) fn switch(config: &str) -> Self {
        Self::start("switch", config)
    }

    pub(crate) fn sim(config: &str) -> Self {
        Self::start("sim", config)
    }

    fn start(command: &str, config: &str) -> Self {
        let ((reader, writer), (sender, lines)) = (std::io::pipe().unwrap(), channel());
        let mut command = super::mgc(&[command, "--config", config]);
        let process =
            command.stdin(Stdio::piped()).stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        drop(command);
        std::thread::spawn(move || {
            BufReader::new(reader).lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
        });
        let mut running = Self { process, lines, seen: Vec::new(), log: Vec::new() };
        running.next("listening");
        running
    }

    /// The next JSON line that is wanted. An error of the process fails the test.
    #[track_caller]
    pub(crate) fn find(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let line = self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now()));
            let line = line.expect("the line did not come");
            assert!(!line.starts_with("error"), "{line}");
            let Ok(value) = line.parse::<Value>() else {
                eprintln!("{line}");
                self.log.push(line);
                continue;
            };
            self.seen.push(value.clone());
            if is_wanted(&value) {
                return value;
            }
        }
    }

    #[track_caller]
    pub(crate) fn next(&mut self, event: &str) -> Value {
        self.find(|line| line["event"] == event)
    }

    /// The same as `find`, among all the lines since the start.
    #[track_caller]
    pub(crate) fn any(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        match self.seen.iter().find(|line| is_wanted(line)) {
            Some(line) => line.clone(),
            None => self.find(is_wanted),
        }
    }

    /// Has the simulator run commands, separated by `;`, and gives each gateway's status after them.
    #[track_caller]
    pub(crate) fn run(&mut self, commands: &str) -> [Value; 2] {
        writeln!(self.process.stdin.as_ref().unwrap(), "{}\nstatus", commands.replace(';', "\n")).unwrap();
        [self.next("status"), self.next("status")]
    }

    pub(crate) fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.process.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends `KILL`, `TERM` or `INT`, and gives the exit code and every JSON line since the start.
    pub(crate) fn stop(self, signal: &str) -> (Option<i32>, Vec<Value>) {
        self.signal(signal);
        self.wait()
    }

    /// The same for a process that ends by itself.
    pub(crate) fn wait(mut self) -> (Option<i32>, Vec<Value>) {
        while let Ok(line) = self.lines.recv_timeout(PATIENCE) {
            self.seen.extend(line.parse::<Value>());
        }
        let code = self.process.wait().unwrap().code();
        (code, std::mem::take(&mut self.seen))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}
