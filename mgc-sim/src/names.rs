//! The names of the items that the gateway itself raises or reads, by package.

pub(crate) mod al {
    pub(crate) const FLASH: &str = "al/fl";

    pub(crate) const fn hook_event(off_hook: bool) -> &'static str {
        if off_hook { "al/of" } else { "al/on" }
    }
}

pub(crate) mod amet {
    pub(crate) const ENABLE: &str = "amet/em";
    pub(crate) const REPORT: &str = "amet/pr";
}

pub(crate) mod bcas {
    pub(crate) const SEIZE: &str = "bcas/sz";
    pub(crate) const SEIZE_ACK: &str = "bcas/sza";
    pub(crate) const ANSWER: &str = "bcas/ans";
    pub(crate) const IDLE: &str = "bcas/idle";
    pub(crate) const FAILURE: &str = "bcas/casf";
}

pub(crate) mod bcasaddr {
    pub(crate) const ADDRESS: &str = "bcasaddr/addr";
    pub(crate) const FAILURE: &str = "bcasaddr/casf";
}

pub(crate) mod generic {
    pub(crate) const SIGNAL_COMPLETION: &str = "g/sc";
}

pub(crate) mod icasc {
    pub(crate) const CALLING_LENGTH: &str = "icasc/snl";
    pub(crate) const KEEP_ALIVE: &str = "icasc/cskt";
    pub(crate) const FAILURE: &str = "icasc/casf";
    pub(crate) const STATUS: &str = "icasc/cprs";
    pub(crate) const CONGESTION: &str = "icasc/cng";
    pub(crate) const BACKWARD_REQUEST: &str = "icasco/reqback";
    pub(crate) const BACK: &str = "icasce/back";
    /// En bloc, and with overlap.
    pub(crate) const ADDRESSES: [&str; 2] = ["icasc/addr", "icasco/addr"];
    /// The signals that end an incoming sequence.
    pub(crate) const CLOSING: [&str; 3] = [STATUS, CONGESTION, BACK];

    pub(crate) fn is_address(name: &str) -> bool {
        ADDRESSES.contains(&name)
    }
}

pub(crate) mod icascgen {
    pub(crate) const OPEN_LENGTH: &str = "icascgen/donl";
    pub(crate) const DIRECTION: &str = "icascgen/rsdir";
    pub(crate) const NON_RECOGNITION: &str = "icascgen/inrt";
    pub(crate) const INCOMING_KEEP_ALIVE: &str = "icascgen/ikat";
    pub(crate) const OUTGOING_KEEP_ALIVE: &str = "icascgen/okat";
    pub(crate) const END_OF_CYCLE: &str = "icascgen/oect";
    pub(crate) const DIGITS: &str = "icascgen/gdi";
    pub(crate) const COMPLETION: &str = "icascgen/sc";
    pub(crate) const FAILURE: &str = "icascgen/icascgenf";

    pub(crate) fn owns(name: &str) -> bool {
        name.starts_with("icascgen/")
    }
}

pub(crate) mod it {
    pub(crate) const TIMEOUT: &str = "it/ito";
}

pub(crate) mod mgcinfo {
    pub(crate) const DATA_BLOCK: &str = "MGCInfo/db";
}

pub(crate) mod rbs {
    pub(crate) const SHORTEST: &str = "rbs/minpsdet";
    pub(crate) const LONGEST: &str = "rbs/maxpsdet";
    pub(crate) const FAILURE: &str = "rbs/rbsfail";

    pub(crate) const fn pulse_item(off_hook: bool) -> &'static str {
        if off_hook { "rbs/psoff" } else { "rbs/pson" }
    }
}

pub(crate) mod root {
    pub(crate) const CONTROLLER_PENDING_LIMIT: &str = "root/MGCOriginatedPendingLimit";
    pub(crate) const GATEWAY_PENDING_LIMIT: &str = "root/MGOriginatedPendingLimit";
}

pub(crate) mod stimal {
    pub(crate) const STEADY: &str = "stimal/stedsig";
    pub(crate) const PULSED: &str = "stimal/pulsedsig";
    pub(crate) const OFF_HOOK: &str = "offHook";
    pub(crate) const ON_HOOK: &str = "onHook";
    pub(crate) const FLASH: &str = "registerRecall";
}

pub(crate) mod xdd {
    pub(crate) const COMPLETION: &str = "xdd/xce";
}

pub(crate) mod ctyp {
    pub(crate) const TONE: &str = "ctyp/dtone";
}

pub(crate) mod ipfax {
    pub(crate) const CHANGE: &str = "ipfax/faxconnchange";
}

pub(crate) mod nt {
    pub(crate) const FAILURE: &str = "nt/netfail";
    pub(crate) const QUALITY_ALERT: &str = "nt/qualert";
}
