//! Digit maps: a map, then `~` and the symbols that are dialled.
#![no_main]

use mgc::digit_map::{DigitMap, Match};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (map, symbols) = mgc_fuzz::map_and_symbols(text);
    let Some(map) = mgc_fuzz::read_stable::<DigitMap>(map) else { return };
    assert_eq!(DigitMap::try_from(map.value()).as_ref(), Ok(&map));
    if let Ok(doubled) = map.or(&map) {
        assert_eq!(doubled.evaluate(symbols), map.evaluate(symbols));
    }
    let mut collector = map.collector();
    for symbol in symbols.chars() {
        let is_over = collector.push(symbol, symbol.is_lowercase()).is_some();
        assert_eq!(map.evaluate(collector.digits()), collector.state());
        assert_eq!(*collector.remaining().start() > 0, collector.state() == Match::Partial);
        if is_over {
            break;
        }
    }
});
