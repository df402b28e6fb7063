//! Every message of every flow of `mgc demo`, read by Erlang/OTP's megaco and by tshark.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

use crate::erlang;
use crate::tools::{run, scratch};

/// The size of a pcap file's header, and of that of each of its records.
const FILE_HEADER: usize = 24;
const RECORD_HEADER: usize = 16;
/// Ethernet, IPv4 and UDP.
const FRAME_HEADER: usize = 42;

#[test]
#[ignore = "needs Erlang, tshark and MGC_BIN"]
fn erlang_and_tshark_read_every_flow_in_text() {
    let captures = play_all("text", |flow, pcap| {
        run(demo().arg(flow).arg("--pcap").arg(pcap));
    });
    assert_read("text", "megaco", &captures, |data| mgc::text::decode(data).unwrap().transactions().len());
}

#[test]
#[ignore = "needs Erlang, tshark and MGC_BIN"]
fn erlang_and_tshark_read_every_flow_in_ber() {
    let captures = play_all("ber", |flow, pcap| {
        run(demo().args([flow, "--encoding", "ber", "--pcap"]).arg(pcap));
    });
    let (registry, names) = (mgc::package::all(), mgc::ber::Names::default());
    let codec = mgc::ber::Codec::new(&registry, &names);
    assert_read("ber", "h248", &captures, |data| codec.decode(data).unwrap().transactions().len());
}

fn demo() -> Command {
    let mut command =
        Command::new(env::var_os("MGC_BIN").expect("MGC_BIN is not set; use tests/interop/run"));
    command.arg("demo");
    command
}

/// Plays all flows at once, as they run in real time. Gives their captures.
fn play_all(encoding: &str, play: impl Fn(&str, &Path) + Sync) -> Vec<PathBuf> {
    let (list, folder, play) = (run(demo().arg("--list")), scratch(encoding), &play);
    fs::create_dir_all(&folder).unwrap();
    thread::scope(|scope| {
        let start = |flow| {
            let pcap = folder.join(format!("{flow}.pcap"));
            scope.spawn(move || {
                play(flow, &pcap);
                pcap
            })
        };
        let plays: Vec<_> = list.lines().filter_map(|line| line.split(' ').next()).map(start).collect();
        plays.into_iter().map(|play| play.join().unwrap()).collect()
    })
}

/// The datagrams of a capture that `mgc demo` wrote.
fn messages(pcap: &Path) -> Vec<Vec<u8>> {
    let file = fs::read(pcap).unwrap();
    let number = if file[0] == 0xa1 { u32::from_be_bytes } else { u32::from_le_bytes };
    let (mut rest, mut messages) = (&file[FILE_HEADER..], Vec::new());
    while let Some((header, after)) = rest.split_at_checked(RECORD_HEADER) {
        let (frame, after) = after.split_at(number(header[8..12].try_into().unwrap()) as usize);
        messages.push(frame[FRAME_HEADER..].to_vec());
        rest = after;
    }
    assert!(!messages.is_empty(), "{} is empty", pcap.display());
    messages
}

/// `protocol` is tshark's name for the encoding, and `count` gives the transactions that we find in a message.
fn assert_read(encoding: &str, protocol: &str, captures: &[PathBuf], count: impl Fn(&[u8]) -> usize) {
    let sent: Vec<_> = captures
        .iter()
        .flat_map(|pcap| (1..).zip(messages(pcap)).map(move |(frame, data)| (pcap, frame, data)))
        .collect();
    assert!(!sent.is_empty());

    let mut by_erlang = {
        let cut_short = &sent[0].2[..sent[0].2.len() - 3];
        read_with_erlang(encoding, sent.iter().map(|(.., data)| &data[..]).chain([cut_short]))
    };
    assert!(by_erlang.pop().unwrap().starts_with("error"), "a broken message must be refused");
    let by_tshark = read_with_tshark(encoding, captures);
    assert_eq!((by_erlang.len(), by_tshark.len()), (sent.len(), sent.len()));

    let mut faults = String::new();
    for (((pcap, frame, data), erlang), tshark) in sent.iter().zip(by_erlang).zip(by_tshark) {
        let [layers, marks, old_form] = tshark.split('\t').collect::<Vec<_>>().try_into().unwrap();
        // In version 1, tshark expects an AuditValue reply of another form than RFC 3525 gives and Erlang reads.
        let is_read =
            layers.split(':').any(|layer| layer == protocol) && (marks.is_empty() || !old_form.is_empty());
        if !is_read || erlang != format!("ok {}", count(data)) {
            let (pcap, data) = (pcap.display(), data.escape_ascii());
            faults += &format!("{pcap}, frame {frame}: {data}\n  Erlang: {erlang}\n  tshark: {tshark}\n");
        }
    }
    assert!(faults.is_empty(), "{faults}");
    println!("{encoding}: {} messages of {} flows", sent.len(), captures.len());
}

fn read_with_erlang<'a>(encoding: &str, messages: impl Iterator<Item = &'a [u8]>) -> Vec<String> {
    let file = scratch(&format!("{encoding}.hex"));
    let line = |data: &[u8]| data.iter().map(|octet| format!("{octet:02x}")).collect::<String>() + "\n";
    fs::write(&file, messages.map(line).collect::<String>()).unwrap();
    run(erlang::program("reader").arg(encoding).arg(file)).lines().map(String::from).collect()
}

/// For each frame, between tabs: its protocols, any mark that it is malformed, and any for an audit reply of version 1.
fn read_with_tshark(encoding: &str, captures: &[PathBuf]) -> Vec<String> {
    let all = scratch(&format!("{encoding}.pcapng"));
    run(Command::new("mergecap").arg("-a").arg("-w").arg(&all).args(captures));
    let fields =
        ["-T", "fields", "-e", "frame.protocols", "-e", "_ws.malformed", "-e", "h248.auditValueReplyV1"];
    run(Command::new("tshark").arg("-n").arg("-r").arg(all).args(fields)).lines().map(String::from).collect()
}
