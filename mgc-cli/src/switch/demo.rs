//! `mgc switch --demo`: a configuration in a directory of its own, and simulated callers for it.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::path::PathBuf;

use mgc::Uuid;
use mgc_switch::source::Source;

const CONFIG: &str = include_str!("demo.toml");
const ANY_PORT: &str = "127.0.0.1:0";

/// Its directory is removed when it is dropped.
pub(super) struct Demo {
    directory: PathBuf,
    monitor: SocketAddr,
    token: String,
}

impl Demo {
    pub(super) fn create() -> io::Result<Self> {
        let monitor =
            TcpListener::bind("127.0.0.1:9464").or_else(|_| TcpListener::bind(ANY_PORT))?.local_addr()?;
        let [name, token] = [(); 2].map(|()| Uuid::new_v4().simple().to_string());
        let directory = std::env::temp_dir().join(format!("mgc-{}", &name[..8]));
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.create(&directory)?;
        let demo = Self { directory, monitor, token };

        let mut text = CONFIG.replace("$MONITOR", &monitor.to_string());
        let sockets = [UdpSocket::bind(ANY_PORT)?, UdpSocket::bind(ANY_PORT)?, UdpSocket::bind(ANY_PORT)?];
        for (name, socket) in ["$CONTROLLER", "$OFFICE", "$BORDER"].into_iter().zip(&sockets) {
            text = text.replace(name, &socket.local_addr()?.to_string());
        }
        fs::write(demo.config(), text)?;
        fs::write(demo.directory.join("token"), &demo.token)?;
        Ok(demo)
    }

    pub(super) fn config(&self) -> PathBuf {
        self.directory.join("switch.toml")
    }

    pub(super) fn announce(&self) {
        let (Self { monitor, token, .. }, config) = (self, self.config());
        let page = format!("http://{monitor}/#token={token}");
        writeln!(
            io::stderr(),
            "The page:    {page}\nThe console: mgc ctl --config {} status",
            config.display()
        )
        .ok();
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.directory).ok();
    }
}

/// Sixteen phones call the city, and sixteen call other phones, each for a time of its own.
pub(super) fn traffic() -> Source {
    let trunks = (1..=24).map(|circuit| format!("auto-answer span/1/{circuit}\n"));
    let phones = (49..=96).map(|line| format!("auto-answer port/{line}\n"));
    let callers = (1..=32).map(|line| {
        let number = if line % 2 == 0 { format!("055512{line:02}") } else { (2048 + line).to_string() };
        format!("repeat port/{line} {number} {}\nwait 300\n", 10_000 + line * 7 % 32 * 1500)
    });
    let script: String = trunks.chain(phones).chain(["expect registered\n".into()]).chain(callers).collect();
    Source::new("<demo>", script.into())
}
