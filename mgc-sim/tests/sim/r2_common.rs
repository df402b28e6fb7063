//! What the tests of R2 trunks share.

use mgc_sim::{Behaviour, Exchange, R2Call, R2Register, R2Variant, SimGateway, SimGatewayBuilder, TrunkKind};

use crate::common::{Rig, address, pass};

pub(crate) const ID: &str = "e1/1";
pub(crate) const VARIANTS: [R2Variant; 7] = {
    use R2Variant::*;
    [Itu, Brazil, Mexico, Argentina, China, Colombia, Venezuela]
};

pub(crate) fn builder(variant: R2Variant) -> SimGatewayBuilder {
    SimGateway::builder("<mg>".parse().unwrap(), address(1))
        .trunks("e1/{1..4}", TrunkKind::r2(variant))
        .registers(false)
        .seed(7)
}

pub(crate) fn start(builder: SimGatewayBuilder) -> (Rig, Exchange) {
    let rig = Rig::with(builder);
    let far = rig.gateway.exchange(ID).unwrap();
    (rig, far)
}

pub(crate) fn itu() -> (Rig, Exchange) {
    start(builder(R2Variant::Itu))
}

/// The exchange calls, and the gateway acknowledges with these further descriptors.
pub(crate) async fn incoming(variant: R2Variant, call: R2Call, descriptors: &str) -> (Rig, Exchange) {
    let (mut rig, far) = start(builder(variant));
    far.call_r2(call);
    rig.modify(ID, &format!("SG{{bcas/sza}},{descriptors}")).await;
    (rig, far)
}

/// The gateway seizes, and after the acknowledgement is given these descriptors.
pub(crate) async fn outgoing(variant: R2Variant, register: R2Register, descriptors: &str) -> (Rig, Exchange) {
    let (mut rig, far) = start(builder(variant));
    far.set_behaviour(Behaviour::default().register(register));
    rig.modify(ID, "SG{bcas/sz}").await;
    pass(100).await;
    rig.modify(ID, descriptors).await;
    (rig, far)
}

/// The error code of a Modify, or 0.
pub(crate) async fn code(rig: &mut Rig, descriptors: &str) -> u16 {
    rig.code(&format!("C=-{{MF={ID}{{{descriptors}}}}}")).await
}

/// The register signals so far, as `>1 <1 >2 <3p`.
pub(crate) fn tones(far: &Exchange) -> String {
    far.r2_signals().iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}
