//! Files that other programs have packed or dumped.

use super::captures::capture;
use super::traces::{PLAIN, assert_reads, messages};
use super::*;

/// Runs a shell command in a folder that has the input as the file `in`.
fn made_by(command: &str, input: &[u8]) -> Vec<u8> {
    let folder =
        format!("{}/tools-{}-{:x}", env!("CARGO_TARGET_TMPDIR"), std::process::id(), fastrand::u64(..));
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(format!("{folder}/in"), input).unwrap();
    let output = Command::new("sh").args(["-c", command]).current_dir(&folder).output().unwrap();
    std::fs::remove_dir_all(&folder).unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn assert_each_is_read(commands: &[&str]) {
    for command in commands {
        assert_reads(command, made_by(command, PLAIN.as_bytes()));
        assert_reads(&format!("{command}, of a capture"), made_by(command, &capture(&messages())));
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_compressed_file_that_is_cut_short_gives_what_it_has_and_an_error() {
    let file = gzip(COMPACT.repeat(20).as_bytes());
    let run = decode("compact", &file[..file.len() - 8 - COMPACT.len()]);
    assert_eq!((run.status, run.stdout), (1, COMPACT.repeat(19)));
    assert!(run.stderr.contains("cut short"), "{}", run.stderr);
}

#[test]
fn packing_is_undone_five_times_and_no_more() {
    let packed = |times| (0..times).fold(PLAIN.as_bytes().to_vec(), |file, _| gzip(&file));
    assert_reads("gzip", packed(5));
    assert_eq!(decode("compact", packed(6)).stderr, "error: <stdin> is packed more than 5 times over\n");
}

#[test]
#[ignore = "needs gzip, bzip2, xz, zstd, lz4, zip and tar"]
fn compressed_files_and_archives_are_read() {
    for tool in ["gzip", "bzip2", "xz", "zstd", "lz4"] {
        assert_each_is_read(&[
            &format!("{tool} <in"),
            &format!("head -c 50 in | {tool}; tail -c +51 in | {tool}"),
        ]);
    }
    assert_each_is_read(&[
        "zip -q - in | cat",
        "tar cz in",
        "gzip in; echo hello >a; zip -q z a in.gz; cat z.zip",
    ]);
    let warning = assert_reads("tar", made_by("echo hello >a; tar c a in", PLAIN.as_bytes()));
    assert_eq!(warning, "warning: <stdin>(a) holds no message\n");
}

#[test]
#[ignore = "needs xxd, hexdump, od and base64"]
fn dumps_of_files_are_read() {
    assert_each_is_read(&[
        "xxd in",
        "xxd -u -g1 -c32 in",
        "xxd -g4 -o 4096 in",
        "xxd -p in",
        r"xxd in | sed 's/ \(....\) / \x1b[32m\1\x1b[0m /'",
        "xxd -i in",
        "xxd in | sed 's/^/Mar 12 09:30:00 gw h248: /'",
        "hexdump -C in",
        "hexdump in",
        "od in",
        "od -b in",
        "od -c in",
        "od -x in",
        "od -Ax -tx1z in",
        "od -v -An -tx1 in",
        "gzip <in | base64",
    ]);
    // Equal rows become a `*`.
    for command in ["hexdump -C in", "hexdump in", "od -x in", "od -c in"] {
        assert_reads(command, made_by(command, messages().join(&" ".repeat(200)).as_bytes()));
    }
}

#[test]
#[ignore = "needs tshark and tcpdump"]
fn what_analysers_print_is_read() {
    for command in [
        "tshark -r in -x",
        "tshark -r in -T json -d udp.port==5000,megaco",
        "tshark -r in -V -x -d udp.port==5000,megaco",
        "tshark -r in -T fields -e udp.payload",
        "tshark -r in -qz follow,udp,hex,0",
        "tshark -r in -qz follow,udp,raw,0",
        "tshark -r in -qz follow,udp,ascii,0",
        "tshark -r in -qz follow,udp,yaml,0",
        "tcpdump -nr - -x <in",
        "tcpdump -nr - -XX <in",
        "tcpdump -nr - -A <in",
    ] {
        assert_reads(command, made_by(command, &capture(&messages())));
    }
}
