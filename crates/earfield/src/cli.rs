//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use earfield_control::Setup;
use earfield_hrtf::RATES_HZ;
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

/// Monitor multichannel mixes on headphones, through virtual loudspeakers in a room.
#[derive(Parser)]
#[command(version, after_help = CREDIT)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

const CREDIT: &str =
    "The built-in HRTF set is KEMAR, by Bill Gardner and Keith Martin, MIT Media Lab.";

#[derive(Subcommand)]
pub enum Command {
    /// Play live, under OSC control
    Run(Box<Run>),
    /// Render a multichannel file to a binaural one
    Render(Render),
    /// Write the speakers' feeds, for a real rig
    Feeds(Feeds),
    /// Play a tour of a layout, or write it to a file
    Demo(Demo),
    /// Validate a scene, and print its speakers, routing, decay times and latency
    Check(Check),
    /// Report a SOFA file's grid, rate, delays and faults
    Hrtf(HrtfReport),
    /// Write each speaker's binaural impulse response
    Ir(Ir),
    /// List what is built in, or the sound devices
    List(List),
}

#[derive(Args)]
#[command(next_help_heading = "Scene")]
pub struct Scene {
    /// Settings in TOML
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// A preset from `earfield list layouts`, or a TOML, AmbDec or IEM JSON file
    #[arg(long, value_name = "NAME|FILE")]
    layout: Option<String>,
    /// A preset from `earfield list rooms`
    #[arg(long, value_name = "NAME")]
    room: Option<String>,
    /// A SOFA file, or `kemar` for the built-in set
    #[arg(long, value_name = "FILE")]
    hrtf: Option<String>,
    /// A setting from `earfield list parameters`; wins over all else
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Scene {
    pub fn setup(&self) -> Setup {
        let mut setup = Setup::default();
        (setup.config, setup.layout) = (self.config.clone(), self.layout.clone());
        (setup.room, setup.hrtf) = (self.room.clone(), self.hrtf.clone());
        setup.assignments.clone_from(&self.set);
        setup
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum BackendName {
    /// JACK if a server runs, or else cpal
    Auto,
    /// A JACK or PipeWire server
    Jack,
    /// The system's sound devices
    Cpal,
    /// No sound device, at the pace of the clock
    Null,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Sound")]
pub struct Sound {
    /// Where the sound comes from and goes to
    #[arg(long, default_value = "auto")]
    pub backend: BackendName,
    /// The JACK client's name
    #[arg(long, value_name = "JACK_NAME", default_value = "earfield", value_parser = client_name)]
    pub name: String,
    /// Leave the JACK outputs unconnected
    #[arg(long)]
    pub no_connect: bool,
    /// A cpal device from `earfield list devices`
    #[arg(long, value_name = "DEVICE")]
    pub output_device: Option<String>,
    /// A cpal device, or `default`; without this, cpal opens no input
    #[arg(long, value_name = "DEVICE")]
    pub input_device: Option<String>,
    /// How many channels to open on the input device [default: as the layout needs]
    #[arg(long, value_name = "COUNT", requires = "input_device", value_parser = value_parser!(u16).range(1..=256))]
    pub input_channels: Option<u16>,
    /// The sample rate for cpal and null
    #[arg(long, value_name = "HZ", value_parser = rate())]
    pub rate: Option<u32>,
    /// The frames in a callback for cpal and null
    #[arg(long, value_name = "FRAMES", value_parser = value_parser!(u32).range(16..=8192))]
    pub period: Option<u32>,
}

#[derive(Args)]
pub struct Run {
    /// Loop an audio file into the inputs
    #[arg(long, value_name = "FILE")]
    pub play: Option<PathBuf>,
    /// Write what the ears hear
    #[arg(long, value_name = "OUT.wav")]
    pub record: Option<PathBuf>,
    /// Write incoming control as a score that `render` replays
    #[arg(long, value_name = "FILE")]
    pub log_score: Option<PathBuf>,
    /// Where to listen for OSC
    #[arg(long, value_name = "[HOST:]PORT", default_value = "9000", value_parser = socket)]
    pub osc: SocketAddr,
    /// Also listen for OpenTrack's "UDP over network" [port if none is given: 4242]
    #[arg(long, value_name = "[HOST:]PORT", num_args = 0..=1, default_missing_value = "4242", value_parser = socket)]
    pub opentrack: Option<SocketAddr>,
    /// Also listen on ADM-OSC's port [port if none is given: 4001]
    #[arg(long, value_name = "[HOST:]PORT", num_args = 0..=1, default_missing_value = "4001", value_parser = socket)]
    pub adm: Option<SocketAddr>,
    /// The sender's port that answers from --adm go to
    #[arg(long, value_name = "PORT", default_value_t = 4002, requires = "adm", value_parser = value_parser!(u16).range(1..))]
    pub adm_reply: u16,
    /// A folder whose files OSC may name, beside the config's
    #[arg(long, value_name = "FOLDER")]
    pub allow: Vec<PathBuf>,
    /// Where to serve the page and OSCQuery [default: 127.0.0.1:9080]
    #[arg(long, value_name = "[HOST:]PORT|off", value_parser = web)]
    pub web: Option<Web>,
    /// What the page's visitors must present. Beyond loopback, a random one unless given
    #[arg(long, value_name = "TOKEN", value_parser = token)]
    pub web_token: Option<String>,
    #[command(flatten)]
    pub scene: Scene,
    #[command(flatten)]
    pub sound: Sound,
}

#[derive(Args)]
pub struct Job {
    /// A WAV, FLAC, AIFF, CAF or Ogg Vorbis file with a channel for each input
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// Becomes a 32-bit float WAV file at the same rate
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    /// Timed OSC messages, one a line
    #[arg(long, value_name = "FILE")]
    pub score: Option<PathBuf>,
}

#[derive(Args)]
pub struct Feeds {
    #[command(flatten)]
    pub job: Job,
    #[command(flatten)]
    pub scene: Scene,
}

#[derive(Args)]
pub struct Render {
    #[command(flatten)]
    pub job: Job,
    /// How much is read at a time, at least; the result is the same
    #[arg(long, value_name = "FRAMES", default_value_t = 1024, value_parser = value_parser!(u32).range(1..=1 << 16))]
    pub block: u32,
    #[command(flatten)]
    pub scene: Scene,
}

#[derive(Args)]
pub struct Demo {
    /// Write a WAV file, and play nothing
    #[arg(value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub scene: Scene,
    #[command(flatten)]
    pub sound: Sound,
}

#[derive(Args)]
pub struct Check {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// The sample rate to check at
    #[arg(long, value_name = "HZ", default_value_t = 48_000, value_parser = rate())]
    pub rate: u32,
    #[command(flatten)]
    pub scene: Scene,
}

#[derive(Args)]
pub struct HrtfReport {
    /// A SOFA file, or `kemar` for the built-in set
    pub file: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Draw both ears' responses to the front, back and sides
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct Ir {
    /// Becomes a 32-bit float WAV file, with a left and a right channel for each speaker
    #[arg(value_name = "OUT")]
    pub output: PathBuf,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000, value_parser = rate())]
    pub rate: u32,
    /// Draw the decay in each octave
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub scene: Scene,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Topic {
    Layouts,
    Rooms,
    Materials,
    Devices,
    Parameters,
}

#[derive(Args)]
pub struct List {
    pub topic: Topic,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

fn rate() -> clap::builder::RangedI64ValueParser<u32> {
    value_parser!(u32).range(i64::from(*RATES_HZ.start())..=i64::from(*RATES_HZ.end()))
}

fn client_name(name: &str) -> Result<String, &'static str> {
    let fits = (1..=60).contains(&name.len()) && !name.contains([':', '/']);
    fits.then(|| name.into()).ok_or("a JACK name has 1 to 60 bytes, and no colon or slash")
}

#[derive(Clone, Copy)]
pub enum Web {
    Off,
    At(SocketAddr),
}

fn web(text: &str) -> Result<Web, String> {
    if text.eq_ignore_ascii_case("off") { Ok(Web::Off) } else { socket(text).map(Web::At) }
}

/// It goes into addresses and cookies as it is.
fn token(text: &str) -> Result<String, &'static str> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    let fits = is_plain && (12..=128).contains(&text.len());
    fits.then(|| text.into()).ok_or("a token has 12 to 128 letters, digits, - and _")
}

/// A bare port is on loopback. Of a name's addresses IPv4 wins, since OSC clients send to that.
fn socket(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.parse::<u16>() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let addresses =
        text.to_socket_addrs().map_err(|cause| format!("expected PORT or HOST:PORT ({cause})"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "that host has no address".into())
}
