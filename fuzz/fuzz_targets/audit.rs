//! Saved audits, with the checksums of their blocks mended, and the plans that are made from them.
#![no_main]

use mgc::recovery::{Audit, Policy, plan};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(mut audit) = Audit::from_json(text) else { return };
    assert_eq!(Audit::from_json(&serde_json::to_string(&audit).unwrap()).unwrap(), audit);
    for termination in audit.gateways.iter_mut().flat_map(|gateway| &mut gateway.terminations) {
        mgc_fuzz::mend_checksum(&mut termination.block);
    }
    let count: usize = audit.gateways.iter().map(|gateway| gateway.terminations.len()).sum();
    for clears in [false, true] {
        let plan = plan(&audit, &Policy::default().clears_foreign(clears));
        assert!(plan.decisions.iter().map(|decision| decision.terminations.len()).sum::<usize>() <= count);
        serde_json::to_string(&plan).unwrap();
    }
});
