//! What some gateways have in place of `al` and `dd`. Their Recommendations were not at hand, so only the
//! items that lines use are declared, and no binary id of an item is known.

/// Stimulus analog lines (H.248.34). Real gateways send `stedsig` as declared; `pulsedsig` is **unconfirmed**.
pub mod stimal {
    use mgc_core::message::Name;

    mgc_core::package! {
        package("stimal", 0x0093), version 1;
        events {
            /// The line has changed its state, such as to `offHook` or `onHook`.
            Steady("stedsig") { observed { required { signal("sig"): Name, } } }
            /// The line has sent a pulse, which is taken for a hook flash.
            Pulsed("pulsedsig") { observed { required { signal("sig"): Name, } } }
        }
    }
}

/// Extended DTMF detection (H.248.16), as real gateways send it.
pub mod xdd {
    use mgc_core::message::Text;
    use mgc_core::package::dd::{self, Method};

    mgc_core::package! {
        package("xdd", 0x0052), version 2, extends dd::PACKAGE;
        events {
            /// As `dd/ce`. The digits may end with the letter of the timer that ran out.
            Completion("xce") { observed { required { digits("ds"): Text, method("Meth"): Method, } } }
        }
    }
}
