//! The time that the text codec takes for one message, best of 5.
//!
//! `cargo bench --bench codec -- DIR` measures the files of DIR, one message in each. With no DIR it
//! measures a few messages of an ordinary call.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{env, fs};

use mgc::text::{self, Style};

const RUNS: usize = 5;
const RUN_TIME: Duration = Duration::from_millis(200);

const BUILT_IN: [&str; 5] = [
    "!/2 [192.0.2.10]:2944\nT=101{C=-{N=aln/1{OE=7{20260101T12000000:dd/ce{ds=\"95551234\",Meth=UM}}}}}",
    "!/2 <mgc.example.net>\nP=101{C=-{N=aln/1}}",
    "!/2 <mgc.example.net>\nT=9001{C=${A=ds/1/1{M{O{MO=SR,tdmc/ec=on}},E=8{bcas/sza,bcas/sz},SG{bcas/sz}},\
     A=${M{ST=1{O{MO=RC},L{\r\nv=0\r\nc=IN IP4 $\r\nm=audio $ RTP/AVP 0\r\n}}}}}}",
    "!/2 [192.0.2.20]:2944\nP=9001{C=1{A=ds/1/1,\
     A=rtp/1{M{ST=1{L{\r\nv=0\r\nc=IN IP4 192.0.2.20\r\nm=audio 4000 RTP/AVP 0\r\n}}}}}}",
    "!/2 [192.0.2.20]:2944\nP=9002{C=1{S=ds/1/1,S=rtp/1{SA{nt/dur=61000,rtp/ps=3050,rtp/pr=3048}}}}",
];

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<(), Box<dyn Error>> {
    // Cargo adds `--bench` to the arguments.
    let texts = match env::args().skip(1).find(|argument| !argument.starts_with("--")) {
        Some(directory) => {
            read_all(Path::new(&directory)).map_err(|error| format!("{directory}: {error}"))?
        }
        None => BUILT_IN.map(Vec::from).into(),
    };
    let messages = texts.iter().map(|text| text::decode(text)).collect::<Result<Vec<_>, _>>()?;
    report("decode", &texts, |text| text::decode(text));
    report("encode-compact", &messages, |message| text::encode(message, Style::COMPACT));
    report("encode-pretty", &messages, |message| text::encode(message, Style::PRETTY));
    Ok(())
}

fn read_all(directory: &Path) -> Result<Vec<Vec<u8>>, Box<dyn Error>> {
    let mut paths =
        fs::read_dir(directory)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    paths.sort();
    if paths.is_empty() {
        return Err("no files".into());
    }
    let read = |path: &Path| -> Result<_, Box<dyn Error>> {
        let bytes = fs::read(path)?;
        text::decode(&bytes).map_err(|error| format!("{}: {error}", path.display()))?;
        Ok(bytes)
    };
    paths.iter().map(|path| read(path)).collect()
}

/// The time includes allocating each result and dropping it.
fn report<T, R>(name: &str, items: &[T], work: impl Fn(&T) -> R) {
    let run = |_| {
        let (start, mut done) = (Instant::now(), 0);
        while start.elapsed() < RUN_TIME {
            for item in items.iter().cycle().take(100 * items.len()) {
                black_box(work(black_box(item)));
                done += 1;
            }
        }
        start.elapsed().as_nanos() / done
    };
    println!("{name} {} ns/message", (0..RUNS).map(run).min().unwrap_or_default());
}
