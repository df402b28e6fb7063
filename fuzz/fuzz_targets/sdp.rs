//! Session descriptions.
#![no_main]

use mgc::sdp::Sdp;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some(sdp) = mgc_fuzz::read_stable::<Sdp>(text) else { return };
    let sessions = sdp.sessions();
    assert_eq!(sessions.iter().flat_map(Sdp::as_bytes).copied().collect::<Vec<_>>(), sdp.as_bytes());
    assert_eq!(sdp.lines().map(|line| line.len() + 2).sum::<usize>(), sdp.as_bytes().len());
    if sdp.media_address().is_some() || !sdp.formats().is_empty() {
        assert!(sdp.values('m').next().is_some());
    }
});
