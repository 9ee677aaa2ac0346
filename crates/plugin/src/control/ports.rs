//! An instance's ports, and the file `plugin.toml` beside the profile, which can choose them.
//!
//! They belong to the machine, and not to a project: opening someone else's project must not open
//! a port to the network.

use earfield_engine::{Error, Files, Setup};
use earfield_server::{Ports, Sockets, WebPort};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::ops::Range;
use std::path::{Path, PathBuf};
use toml_edit::Item;

/// An instance takes one of these numbers for both OSC and the page. The daemon's 9000 and 9080 are
/// left free, so that it can start at any time.
pub const USUAL_PORTS: Range<u16> = 9180..9244;

#[derive(Default)]
pub struct Preferences {
    osc: Option<SocketAddr>,
    opentrack: Option<SocketAddr>,
    web: Option<SocketAddr>,
    allow: Vec<PathBuf>,
}

fn path() -> Option<PathBuf> {
    Some(Setup::usual_profile()?.with_file_name("plugin.toml"))
}

impl Preferences {
    pub fn read() -> Result<Self, Error> {
        let Some(path) = path().filter(|path| path.is_file()) else { return Ok(Self::default()) };
        let mut all = Self::default();
        for (key, item, line) in &earfield_control::read_toml(&path)? {
            let error = |cause| Error::new(format_args!("{}:{line}: {cause}", path.display()));
            let refuse = |what| error(format!("{key} takes {what}"));
            let address = || address(item).ok_or_else(|| refuse("a port, or \"IP:PORT\""));
            match key.as_str() {
                "osc" => all.osc = Some(address()?),
                "opentrack" => all.opentrack = Some(address()?),
                "web" => all.web = Some(address()?),
                "allow" => {
                    all.allow = folders(item, &path).ok_or_else(|| refuse("a list of folders"))?
                }
                _ => {
                    let error = error(format!("unknown key {key:?}"));
                    return Err(error.with_help("choose from osc, opentrack, web, allow"));
                }
            }
        }
        Ok(all)
    }

    /// The folders whose files the page and OSC may load.
    pub fn files(&self) -> Files {
        let own = path().and_then(|path| Some(path.parent()?.to_owned()));
        let uploads = Ports::new((Ipv4Addr::LOCALHOST, 0).into()).uploads;
        Files::Inside(own.into_iter().chain(self.allow.iter().cloned()).chain(uploads).collect())
    }

    /// Binds the chosen ports where they are free. For the rest it takes `first`, or else the
    /// lowest of the usual numbers that is free, or else any. Returns the number too, if it is usual.
    pub fn bind(&self, first: Option<u16>) -> Result<(Sockets, Option<u16>), Error> {
        let if_free = |address: Option<SocketAddr>, what, probe: fn(_) -> std::io::Result<()>| {
            let warn = |cause: &_| tracing::warn!("not using plugin.toml's {what}: {cause}");
            address.filter(|&address| probe(address).inspect_err(warn).is_ok())
        };
        let udp = |address| UdpSocket::bind(address).map(drop);
        let (osc, opentrack) =
            (if_free(self.osc, "osc", udp), if_free(self.opentrack, "opentrack", udp));
        let web = if_free(self.web, "web", |address| TcpListener::bind(address).map(drop));
        let bind = |port| {
            let own = (Ipv4Addr::LOCALHOST, port).into();
            let mut ports = Ports::new(osc.unwrap_or(own));
            (ports.opentrack, ports.web) = (opentrack, WebPort::At(web.unwrap_or(own)));
            Sockets::bind(&ports)
        };
        let mut usual =
            first.filter(|port| USUAL_PORTS.contains(port)).into_iter().chain(USUAL_PORTS);
        match usual.find_map(|port| Some((bind(port).ok()?, Some(port)))) {
            Some(bound) => Ok(bound),
            None => Ok((bind(0)?, None)),
        }
    }
}

/// A bare port is on loopback. Unlike `--osc` it looks up no name, since a host's scan reads this
/// and must not wait for DNS.
fn address(item: &Item) -> Option<SocketAddr> {
    let text = item.as_integer().map(|port| port.to_string());
    let text = text.as_deref().or(item.as_str())?.trim();
    match text.strip_prefix("localhost:").unwrap_or(text).parse::<u16>() {
        Ok(port) => Some((Ipv4Addr::LOCALHOST, port).into()),
        Err(_) => text.parse().ok(),
    }
}

fn folders(item: &Item, file: &Path) -> Option<Vec<PathBuf>> {
    let folder = |name: &toml_edit::Value| Files::beside(file).resolve(name.as_str()?).ok();
    item.as_array()?.iter().map(folder).collect()
}
