//! What the tests share: a process and a home for each, OSC, and the engine as a reference.

mod objects;
mod plugin;

use earfield_engine::{Controller, Format, Mode, Processor, Score, Session};
use rosc::{OscMessage, OscPacket, OscType};
use std::net::UdpSocket;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

pub use plugin::{Plugin, words};

pub const RATE_HZ: u32 = 48_000;
const PATIENCE: Duration = Duration::from_secs(30);

pub type Ears = [Vec<f32>; 2];

/// Runs the calling test in a process of its own, whose threads, sockets and memory can be counted,
/// and with an empty configuration folder. The test is given earfield's folder in that.
pub fn alone(test: impl FnOnce(&Path)) {
    if let Some(folder) = std::env::var_os("EARFIELD_TEST_FOLDER") {
        return test(folder.as_ref());
    }
    let config = tempfile::tempdir().unwrap();
    let folder = config.path().canonicalize().unwrap().join("earfield");
    std::fs::create_dir(&folder).unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap(), "--nocapture"])
        .envs([("XDG_CONFIG_HOME", config.path()), ("EARFIELD_TEST_FOLDER", &folder)])
        .env("XDG_DATA_HOME", config.path().join("data"))
        .env("PATH", path)
        // The C library would count its caches and arenas as memory in use.
        .env("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0:glibc.malloc.arena_max=1")
        .env_remove("EARFIELD_BUS")
        .output()
        .unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let log: Vec<_> = err.lines().filter(|line| !line.contains("INFO")).collect();
    let log = log[log.len().saturating_sub(40)..].join("\n");
    assert!(output.status.success() && out.contains("1 passed"), "{}\n{out}{log}", output.status);
    assert!(!err.contains("panicked"), "the plug-in caught a panic:\n{log}");
    print!("{out}");
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn copy_kemar(to: &Path) {
    std::fs::copy(repository("crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa"), to).unwrap();
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// Another noise on each channel, well under the limiter.
pub fn noise(channels: usize, frames: usize) -> Vec<Vec<f32>> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..channels).map(|_| (0..frames).map(|_| 0.02 * (random.f32() - 0.5)).collect()).collect()
}

pub fn peak(samples: &[f32]) -> f32 {
    assert!(samples.iter().all(|sample| sample.is_finite()));
    samples.iter().fold(0.0, |most, sample| most.max(sample.abs()))
}

pub fn is_silent(ears: &Ears) -> bool {
    peak(&ears.concat()) == 0.0
}

pub fn level_db(samples: &[f32]) -> f32 {
    10.0 * (samples.iter().map(|x| x * x).sum::<f32>() / samples.len() as f32).log10()
}

#[track_caller]
pub fn assert_same(ears: &Ears, reference: &Ears, what: &str) {
    let (ears, reference) = (ears.concat(), reference.concat());
    let difference: Vec<_> = ears.iter().zip(&reference).map(|(a, b)| a - b).collect();
    let db = 20.0 * (peak(&difference) / peak(&reference)).log10();
    assert!(ears.len() == reference.len() && db < -100.0, "{what}: they differ by {db} dB");
}

/// What the engine itself makes of a config, a score and some sound, latency included.
pub fn engine(config: &str, score: &str, mode: Mode, sound: &[Vec<f32>]) -> Ears {
    let mut controller = Controller::new(Session::from_toml(config).unwrap());
    let format = Format::any_period(RATE_HZ);
    let mut processor = Processor::prepare(&mut controller, format, mode).unwrap();
    let score = Score::parse(score, "score".as_ref()).unwrap();
    let mut cues = score.cues().iter().peekable();
    let [mut left, mut right] = [(); 2].map(|()| vec![0.0; sound[0].len()]);
    for frame in 0..left.len() {
        let is_due = |seconds: f64| (seconds * f64::from(RATE_HZ)).round() as usize <= frame;
        while let Some(cue) = cues.next_if(|cue| is_due(cue.seconds)) {
            controller.send(cue.message.clone());
            controller.update().into_iter().for_each(|outcome| drop(outcome.result.unwrap()));
        }
        let inputs: Vec<_> = sound.iter().map(|channel| [channel[frame]]).collect();
        processor.process(&inputs, [&mut left[frame..=frame], &mut right[frame..=frame]]);
    }
    [left, right]
}

pub fn rendered(config: &str, sound: &[Vec<f32>]) -> Ears {
    engine(config, "", Mode::Offline, sound)
}

pub struct Osc(UdpSocket);

impl Osc {
    pub fn to(port: u16) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(("127.0.0.1", port)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket)
    }

    /// Sends a line of a score, without its time.
    pub fn send(&self, line: &str) {
        let score = Score::parse(&format!("0 {line}"), "line".as_ref()).unwrap();
        let packet = OscPacket::Message(score.cues()[0].message.clone());
        self.0.send(&rosc::encoder::encode(&packet).unwrap()).unwrap();
    }

    /// Sends messages, and waits until they have been taken.
    #[track_caller]
    pub fn tell(&self, lines: &[&str]) {
        lines.iter().for_each(|line| self.send(line));
        self.ask("/room/preset");
    }

    /// The value at an address, as text.
    #[track_caller]
    pub fn ask(&self, address: &str) -> String {
        self.send(address);
        let mut bytes = vec![0; 65_536];
        let length = self.0.recv(&mut bytes).unwrap();
        let Ok((_, OscPacket::Message(OscMessage { addr, args }))) =
            rosc::decoder::decode_udp(&bytes[..length])
        else {
            panic!("no message");
        };
        let text = |argument: OscType| match argument {
            OscType::String(text) => text,
            OscType::Float(number) => number.to_string(),
            OscType::Int(number) => number.to_string(),
            other => format!("{other:?}"),
        };
        let answer = args.into_iter().map(text).collect::<Vec<_>>().join(" ");
        assert_eq!(addr, address, "{answer}");
        answer
    }
}

/// Opens the page's WebSocket, as a browser does.
pub fn page(port: u16) -> tungstenite::WebSocket<std::net::TcpStream> {
    let stream = std::net::TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let (mut socket, _) = tungstenite::client(format!("ws://127.0.0.1:{port}/"), stream).unwrap();
    socket.send(r#"{"COMMAND":"PAGE"}"#.into()).unwrap();
    socket
}
