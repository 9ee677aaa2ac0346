//! The command line.

mod first_guess;
mod values;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use earfield_control::{Error, Setup};
use earfield_layout::Vec3;
use std::net::SocketAddr;
use std::path::PathBuf;

use values::{bits, client_name, lufs, path, point, rate, real_file, socket, step, token, web};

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
    /// Play a mix on headphones; `earfield FILE` does the same
    Play(Box<Play>),
    /// Play live, under OSC control
    Run(Box<Run>),
    /// Render a multichannel file to a binaural one
    #[command(after_help = "<OUT> may be left out: mix.wav is then rendered to mix.binaural.wav.")]
    Render(Render),
    /// Write the speakers' feeds, for a real rig
    #[command(after_help = "<OUT> may be left out: the feeds of mix.wav then go to mix.feeds.wav.")]
    Feeds(Feeds),
    /// Play a tour of a layout, or write it to a file
    Demo(Demo),
    /// Validate a scene or a file, and print its speakers, routing, decay times and latency
    Check(Check),
    /// Report a SOFA file's grid, rate, delays and faults
    Hrtf(HrtfReport),
    /// Write each speaker's binaural impulse response
    Ir(Ir),
    /// List what is built in, or the sound devices
    List(List),
    /// Print a shell's script for completing commands
    Completions(Completions),
    /// Print the man page
    Man,
}

#[derive(Args)]
#[command(next_help_heading = "Scene")]
pub struct Scene {
    /// Settings in TOML
    #[arg(long, value_name = "FILE", value_parser = path())]
    config: Option<PathBuf>,
    /// A preset from `earfield list layouts`, or a TOML, AmbDec or IEM JSON file
    #[arg(long, value_name = "NAME|FILE")]
    layout: Option<String>,
    /// A preset from `earfield list rooms`, or measured responses in SOFA, WAV or a folder
    #[arg(long, value_name = "NAME|FILE")]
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
    /// JACK if a server runs, or else PipeWire, or else cpal
    Auto,
    /// A JACK server, or PipeWire's stand-in for one
    Jack,
    /// A sound device of PipeWire's that every program can play to
    Pipewire,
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
    /// The name of the JACK client or the PipeWire sink
    #[arg(long, value_name = "NAME", default_value = "earfield", value_parser = client_name)]
    pub name: String,
    /// The headphones: a device, or the first of two ports [default: the default device]
    #[arg(long, value_name = "SINK_OR_PORT", conflicts_with_all = ["no_connect", "output_device"])]
    pub connect: Option<String>,
    /// Leave the outputs unconnected, under JACK and PipeWire
    #[arg(long)]
    pub no_connect: bool,
    /// Add JACK MIDI ports for a head tracker of this kind
    #[arg(long, value_name = "KIND", conflicts_with_all = ["input_device", "output_device"])]
    pub midi_tracker: Option<MidiTrackerName>,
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

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum MidiTrackerName {
    Supperware,
    Mrheadtracker,
}

#[derive(Clone, Copy)]
pub enum Web {
    Off,
    At(SocketAddr),
}

#[derive(Args)]
pub struct Play {
    /// An audio or video file, or a folder of mono stems
    #[arg(value_name = "FILE", value_parser = path())]
    pub file: PathBuf,
    /// Further names, which a shell's pattern gives, and which get an error of their own.
    #[arg(hide = true)]
    pub extra: Vec<PathBuf>,
    /// Start again at the end, and play until Ctrl-C
    #[arg(long = "loop")]
    pub looped: bool,
    #[command(flatten)]
    pub live: Live,
}

#[derive(Args)]
pub struct Run {
    /// The same as --play
    #[arg(value_name = "FILE", conflicts_with = "play", value_parser = path())]
    pub file: Option<PathBuf>,
    /// Loop an audio file, or a folder of mono stems, into the inputs
    #[arg(long, value_name = "FILE", value_parser = path())]
    pub play: Option<PathBuf>,
    #[command(flatten)]
    pub live: Live,
}

#[derive(Args)]
pub struct Reading {
    /// The audio track of a film or other container, counted from 1
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    pub track: Option<u16>,
    /// Take the file's channels in order, whatever its labels or ADM metadata say
    #[arg(long)]
    pub ignore_labels: bool,
    /// The programme of an ADM file, by its ID, name or number [default: the first]
    #[arg(long, value_name = "ID|NAME|N")]
    pub programme: Option<String>,
}

impl Reading {
    /// For when there is no file to choose from.
    pub fn refuse_choices(&self, help: &str) -> Result<(), Error> {
        let given =
            self.track.map(|_| "--track").or(self.programme.as_ref().map(|_| "--programme"));
        given.map_or(Ok(()), |flag| {
            Err(Error::new(format_args!("{flag} chooses from a file")).with_help(help))
        })
    }
}

#[derive(Args)]
pub struct Overwrite {
    /// Replace any file without asking
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
pub struct Live {
    #[command(flatten)]
    pub reading: Reading,
    /// Record the binaural output, as WAV or FLAC
    #[arg(long, value_name = "OUT.wav", value_parser = real_file())]
    pub record: Option<PathBuf>,
    #[command(flatten)]
    pub overwrite: Overwrite,
    /// Write incoming control as a score that `render` replays
    #[arg(long, value_name = "FILE", value_parser = real_file())]
    pub log_score: Option<PathBuf>,
    /// Do not read the listener's profile, which /profile/save writes
    #[arg(long)]
    pub no_profile: bool,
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
    #[arg(long, value_name = "FOLDER", value_parser = path())]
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
    /// An audio or video file, a folder of mono stems, or - for a pipe
    #[arg(value_name = "IN", value_parser = path())]
    pub input: PathBuf,
    /// Becomes a .wav or .flac file at the same rate, or - for a pipe
    #[arg(value_name = "OUT", value_parser = path())]
    pub output: Option<PathBuf>,
    /// Further names, which a shell's pattern gives, and which get an error of their own.
    #[arg(hide = true)]
    pub extra: Vec<PathBuf>,
    /// Another way to give OUT
    #[arg(short = 'o', long = "output", value_name = "OUT", value_parser = path())]
    pub named_output: Option<PathBuf>,
    /// 16 and 24 are dithered, and 32 is float [default: 32 in WAV, 24 in FLAC]
    #[arg(long, value_parser = bits())]
    pub bits: Option<u32>,
    /// End where the input ends, without the tail
    #[arg(long)]
    pub trim: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub overwrite: Overwrite,
    /// Timed OSC messages, one a line
    #[arg(long, value_name = "FILE", value_parser = path())]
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
    /// Normalise to this integrated loudness, with true peaks under -1 dBTP
    #[arg(long, value_name = "LUFS", allow_hyphen_values = true, value_parser = lufs)]
    pub loudness: Option<f64>,
    /// How much is read at a time, at least; the result is the same
    #[arg(long, value_name = "FRAMES", default_value_t = 1024, value_parser = value_parser!(u32).range(1..=1 << 16))]
    pub block: u32,
    #[command(flatten)]
    pub scene: Scene,
}

#[derive(Args)]
pub struct Demo {
    /// Write a WAV or FLAC file, and play nothing
    #[arg(value_name = "OUT", value_parser = path())]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub overwrite: Overwrite,
    #[command(flatten)]
    pub scene: Scene,
    #[command(flatten)]
    pub sound: Sound,
}

#[derive(Args)]
pub struct Check {
    /// Also list this file's ADM programmes, and measure the loudness of its 5.1 rendering
    #[arg(value_name = "FILE", value_parser = path())]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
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
    #[arg(value_name = "FILE", value_parser = path())]
    pub file: PathBuf,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Draw both ears' responses to the front, back and sides, and the error of the models
    #[arg(long, value_name = "OUT.svg", value_parser = path())]
    pub plot: Option<PathBuf>,
    /// Write the filters of the factorised model, or of the one that hrtf.model names
    #[arg(long, value_name = "OUT.json", value_parser = path())]
    pub export: Option<PathBuf>,
    /// A setting for the models, such as hrtf.model=capz or hrtf.eq=none
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The sample rate of the models
    #[arg(long, value_name = "HZ", default_value_t = 48_000, value_parser = rate())]
    pub rate: u32,
    #[command(flatten)]
    pub overwrite: Overwrite,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum IrFormat {
    /// A left and a right channel for each speaker
    Wav,
    /// The 14 channels that HeSuVi and PipeWire take
    Hesuvi,
    /// SimpleFreeFieldHRIR, or SingleRoomMIMOSRIR with --yaw-step or --at
    Sofa,
}

#[derive(Args)]
pub struct Ir {
    /// Becomes a 32-bit float WAV file, or SOFA if its name ends in .sofa
    #[arg(value_name = "OUT", value_parser = path())]
    pub output: PathBuf,
    /// What to write, if not what the name implies
    #[arg(long)]
    pub format: Option<IrFormat>,
    /// In SOFA, turn the head all the way round in such steps
    #[arg(long, value_name = "DEGREES", value_parser = step)]
    pub yaw_step: Option<f64>,
    /// In SOFA, listen at this place; may be repeated
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = point)]
    pub at: Vec<Vec3>,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = 48_000, value_parser = rate())]
    pub rate: u32,
    /// Draw the decay, and each speaker's response, reflections, DRR and IACC at the listener
    #[arg(long, value_name = "OUT.svg", value_parser = path())]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub overwrite: Overwrite,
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

#[derive(Args)]
pub struct Completions {
    pub shell: clap_complete::Shell,
}
