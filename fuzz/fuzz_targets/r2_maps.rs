//! R2 event maps, signal maps and event strings: a map, then `~` and the tones that pass.
#![no_main]

use mgc::r2::Tone;
use mgc::r2::maps::{EventMap, EventString, SignalMap};
use mgc_fuzz::read_stable;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (map, symbols) = mgc_fuzz::map_and_symbols(text);
    let tones: Vec<Tone> = symbols.chars().filter_map(Tone::from_symbol).collect();
    if let Some(string) = read_stable::<EventString>(map) {
        assert_eq!(string.cycles().count(), string.tones().len());
    }
    if let Some(collected) = read_stable::<EventMap>(map).and_then(|map| map.collect(&tones)) {
        assert_eq!(collected.tones(), tones);
        assert_eq!(collected.to_string().parse(), Ok(collected));
    }
    if let Some(map) = read_stable::<SignalMap>(map) {
        let sent = map.follow(tones);
        assert_eq!(sent.to_string().parse(), Ok(sent));
    }
});
