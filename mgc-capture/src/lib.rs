//! H.248 in packet captures.
//!
//! A [`Reader`] finds the messages in a pcap or pcapng file. A [`Writer`] writes a pcap file, and a
//! [`Recorder`] does so for a running controller.
//!
//! ```
//! use mgc_capture::{Reader, Writer};
//!
//! let (gateway, controller) = ("127.0.0.2:2944".parse()?, "127.0.0.1:2944".parse()?);
//! let mut writer = Writer::new(Vec::new())?;
//! writer.write(std::time::SystemTime::now(), gateway, controller, b"!/1 <gw> K{7}")?;
//! let file = writer.finish()?;
//!
//! let found = Reader::new(&file[..])?.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!((found[0].origin.source, &found[0].data[..]), (gateway, &b"!/1 <gw> K{7}"[..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod read;
mod recognise;
mod record;
mod write;

pub use read::{Carrier, Origin, Payload, ReadError, Reader};
pub use recognise::{is_capture, is_h248};
pub use record::Recorder;
pub use write::{WriteError, Writer};
