//! A simulated H.248 media gateway to test a controller against, with phones on its lines, exchanges on its
//! CAS trunks, and a network that misbehaves on demand.
//!
//! The gateway is strict. It has its own table of packages, answers with the standard error whatever a real
//! gateway could refuse, and plays out signals, embedded descriptors and digit maps as H.248.1 says. It runs
//! over any [`Transport`](mgc_core::transport::Transport): UDP, or a memory network under tokio's paused clock.
//!
//! ```
//! use mgc_core::transport::{MemoryNetwork, Packet, Transport};
//! use mgc_sim::{SimGateway, Tone};
//!
//! # #[tokio::main(flavor = "current_thread", start_paused = true)]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let network = MemoryNetwork::new();
//! let controller = network.bind("127.0.0.1:2944".parse()?);
//! let gateway = SimGateway::builder("<agw.example.net>".parse()?, controller.local_address())
//!     .lines("aln/{1..8}")
//!     .registers(false)
//!     .start(network.bind("127.0.0.2:2944".parse()?))?;
//!
//! // Your controller goes here. This one asks for dial tone when the handset is lifted.
//! let request = "MEGACO/3 <mgc.example.net> Transaction = 1 { Context = - { Modify = aln/1 {
//!     Events = 1 { al/of { strict = state, Embed { Signals { cg/dt } } } } } } }";
//! controller.send(&mut vec![Packet::new(gateway.local_address(), request.into())]).await?;
//!
//! let phone = gateway.phone("aln/1")?;
//! phone.off_hook();
//! phone.until(|phone| phone.tone() == Some(Tone::Dial)).await?;
//! assert!(gateway.refusals().is_empty());
//! # Ok(())
//! # }
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Provision, reboot, inject faults, check for leaks | [`SimGateway`] |
//! | Make and take calls | [`Phone`], [`Exchange`] |
//! | Read caller id and count metering pulses | [`Phone::display`], [`Phone::pulses`] |
//! | Have an exchange act unprompted | [`Behaviour`], [`Step`] |
//! | Run R2 register signalling | [`TrunkKind::r2`], [`R2Call`], [`R2Register`] |
//! | Set two trunk groups against each other | [`SimGateway::wire`] |
//! | Learn whether audio flows | [`Phone::hears`], [`Phone::tone`] |
//! | Hear announcements and keys, send fax tones, time a call | [`Party`] |
//! | Stand in for a SIP phone, or for an ISUP exchange | [`RtpParty`], [`TrunkKind::bearer`] |
//! | Take away what H.248 leaves optional | [`Lack`], [`Refusing`] |
//! | Lose, duplicate, delay or partition | [`Faulty`], [`Link`] |

mod audio;
mod behaviour;
mod builder;
mod config;
mod display;
mod driver;
mod error;
mod exchange;
mod faults;
mod gateway;
mod handle;
mod in_call;
mod lack;
mod names;
mod neighbourhood;
mod packages;
mod party;
mod perception;
mod r2;
mod rtp_party;
mod wait;

pub use behaviour::{Behaviour, Step};
pub use builder::SimGatewayBuilder;
pub use config::{Tones, TrunkKind};
pub use display::Display;
pub use error::{Refusal, SimError};
pub use exchange::Exchange;
pub use faults::{Faults, Faulty, Link};
pub use handle::SimGateway;
pub use lack::{Lack, Refusing};
pub use party::{Party, Phone};
pub use perception::{
    Connection, LineState, ModemTone, Moment, Observation, OperatorSignal, Perception, Tone,
};
pub use r2::{Calling, EchoControl, Mfc, R2Call, R2Outcome, R2Received, R2Register, R2Request, R2Variant};
pub use rtp_party::RtpParty;
