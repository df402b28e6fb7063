//! What the tests of calls and the soak share.

use mgc::r2::Variant;
use mgc_sim::R2Variant;

/// The controller's table for the country that the simulator plays.
pub(crate) fn variant_for(variant: R2Variant) -> Variant {
    match variant {
        R2Variant::Brazil => Variant::brazil(),
        R2Variant::Mexico => Variant::mexico(),
        R2Variant::Argentina => Variant::argentina(),
        R2Variant::China => Variant::china(),
        R2Variant::Colombia => Variant::colombia(),
        R2Variant::Venezuela => Variant::venezuela(),
        R2Variant::Indonesia => Variant::indonesia(),
        _ => Variant::itu(),
    }
}
