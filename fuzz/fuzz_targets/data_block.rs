//! The data block that recovery keeps on a termination, as it is and under a right header and checksum.
#![no_main]

use mgc::recovery::{BlockFormat, StandardFormat};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut framed = [b"MG\x01", data, &[0, 0]].concat();
    mgc_fuzz::mend_checksum(&mut framed);
    for block in [data, &framed].into_iter().flat_map(|octets| StandardFormat.read(octets)) {
        assert_eq!(StandardFormat.read(&StandardFormat.write(&block)), Ok(block));
    }
});
