//! What the examples share: a controller, and simulated gateways in place of real ones.

use mgc::transport::Transport;
use mgc::{Controller, Gateway, GatewayConfig, Udp};
use mgc_sim::{SimGateway, SimGatewayBuilder};

pub(crate) type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// A controller on any free port of loopback.
pub(crate) async fn controller() -> Outcome<Controller> {
    Ok(Controller::builder("<mgc.example.net>").transport(Udp::bind("127.0.0.1:0").await?).start()?)
}

/// Starts a gateway with what `equip` gives it. The first handle is the controller's, which is all that a
/// real gateway would have; the second works its phones and exchanges.
pub(crate) async fn simulate(
    controller: &Controller,
    equip: impl FnOnce(SimGatewayBuilder) -> SimGatewayBuilder,
) -> Outcome<(Gateway, SimGateway)> {
    let socket = Udp::bind("127.0.0.1:0").await?;
    let gateway = controller
        .add_gateway(GatewayConfig::new(&format!("[127.0.0.1]:{}", socket.local_address().port()))?)?;
    let simulated =
        equip(SimGateway::builder(gateway.mid().clone(), controller.local_address())).start(socket)?;
    Ok((gateway, simulated))
}
