//! What the options' values may be.

use clap::builder::{PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use earfield_control::Files;
use earfield_hrtf::RATES_HZ;
use earfield_layout::Vec3;
use earfield_media::DASH;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use super::Web;

pub fn rate() -> clap::builder::RangedI64ValueParser<u32> {
    value_parser!(u32).range(i64::from(*RATES_HZ.start())..=i64::from(*RATES_HZ.end()))
}

pub fn step(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|degrees| (0.5..=360.0).contains(degrees)).ok_or("expected 0.5 to 360")
}

pub fn bits() -> impl TypedValueParser<Value = u32> {
    PossibleValuesParser::new(["16", "24", "32"]).try_map(|bits| bits.parse())
}

pub fn lufs(text: &str) -> Result<f64, &'static str> {
    let number = text.to_lowercase().replace('−', "-");
    let number = number.trim_end_matches("lufs").trim_end_matches("lkfs").trim().parse().ok();
    number.filter(|lufs| (-60.0..=-5.0).contains(lufs)).ok_or("expected -60 to -5, such as -16")
}

pub fn point(text: &str) -> Result<Vec3, &'static str> {
    let numbers =
        text.split(',').map(|number| number.trim().parse::<f64>().ok().filter(|m| m.is_finite()));
    let numbers =
        numbers.collect::<Option<Vec<_>>>().and_then(|all| <[f64; 3]>::try_from(all).ok());
    numbers.map(Vec3::from).ok_or("expected three numbers in metres, such as 0.5,0,0")
}

/// A shell leaves the `~` of `--config=~/my.toml` as it is.
pub fn path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(|path| Files::with_home(&path))
}

/// For what is written bit by bit, and gone back in.
pub fn real_file() -> impl TypedValueParser<Value = PathBuf> {
    path().try_map(|path| {
        if path.as_os_str() == DASH { Err("this needs a file, and no pipe") } else { Ok(path) }
    })
}

pub fn client_name(name: &str) -> Result<String, &'static str> {
    let fits = (1..=60).contains(&name.len()) && !name.contains([':', '/']);
    fits.then(|| name.into()).ok_or("a JACK name has 1 to 60 bytes, and no colon or slash")
}

pub fn web(text: &str) -> Result<Web, String> {
    if text.eq_ignore_ascii_case("off") { Ok(Web::Off) } else { socket(text).map(Web::At) }
}

/// It goes into addresses and cookies as it is.
pub fn token(text: &str) -> Result<String, &'static str> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let fits = is_plain && (12..=128).contains(&text.len());
    fits.then(|| text.into()).ok_or("a token has 12 to 128 letters, digits, - and _")
}

/// A bare port is on loopback. Of a name's addresses IPv4 wins, since OSC clients send to that.
pub fn socket(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let addresses =
        text.to_socket_addrs().map_err(|cause| format!("expected PORT or HOST:PORT ({cause})"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "that host has no address".into())
}
