//! A capture file that a command writes.

use std::fs::File;
use std::io::{self, BufWriter};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use mgc_capture::{WriteError, Writer};

#[derive(Debug, thiserror::Error)]
pub(crate) enum CaptureError {
    #[error("cannot create {}: {source}", path.display())]
    Create { path: PathBuf, source: io::Error },
    #[error(transparent)]
    Write(#[from] WriteError),
}

pub(crate) struct Capture(Writer<BufWriter<File>>);

impl Capture {
    /// Creates the file, or empties it.
    pub(crate) fn create(path: &Path) -> Result<Self, CaptureError> {
        let file = File::create(path).map_err(|source| CaptureError::Create { path: path.into(), source })?;
        Ok(Self(Writer::new(BufWriter::new(file))?))
    }

    /// Appends a datagram.
    pub(crate) fn write(
        &mut self,
        time: SystemTime,
        source: SocketAddr,
        destination: SocketAddr,
        payload: &[u8],
    ) -> Result<(), CaptureError> {
        Ok(self.0.write(time, source, destination, payload)?)
    }

    /// Writes out what is buffered. Dropping the capture does so too, but cannot report a failure.
    pub(crate) fn finish(mut self) -> Result<(), CaptureError> {
        Ok(self.0.flush()?)
    }
}
