//! Running earfield and its neighbours.

mod adm;
mod brirs;
mod browser;
mod desktop;
mod http;
mod live;
mod server;
mod sound;
mod tones;

pub use adm::{chna, master_xml};
pub use brirs::{Ears, ears};
pub use browser::{Browser, Hand, Tab};
pub use desktop::Desktop;
pub use http::{http, upload};
pub use live::{Daemon, Osc, message, numbers};
pub use server::Jackd;
pub use sound::{Wav, gain_db_at, level_db, noise};
pub use tones::{tone, tones, with_chunk};

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// How long anything is waited for. It is generous, since it only matters when a test fails.
pub const PATIENCE: Duration = Duration::from_secs(40);

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path).canonicalize().unwrap()
}

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

/// A folder to work in. What runs in it sees neither the user's JACK server nor their sound card.
pub struct Folder {
    folder: tempfile::TempDir,
    jack_server: &'static str,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self { folder: tempfile::tempdir().unwrap(), jack_server: "earfield-none" };
        folder.write("alsa.conf", "");
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap_or_default()).into()
    }

    /// A program and its arguments, split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let program = words.next().unwrap();
        // Whatever runs the tests may ignore signals, and its children would inherit that.
        let mut command = Command::new("env");
        command.arg("--default-signal");
        command.arg(if program == "earfield" { env!("CARGO_BIN_EXE_earfield") } else { program });
        command.args(words).current_dir(self.folder.path()).stdin(Stdio::null());
        command.env("JACK_DEFAULT_SERVER", self.jack_server).env("JACK_NO_START_SERVER", "1");
        command
            .env("JACK_NO_AUDIO_RESERVATION", "1")
            .env("ALSA_CONFIG_PATH", self.path("alsa.conf"));
        // Nothing of the user's own desktop is read, written or played to.
        command.env("HOME", self.folder.path()).env("XDG_RUNTIME_DIR", self.folder.path());
        for name in [
            "PIPEWIRE_RUNTIME_DIR",
            "PIPEWIRE_REMOTE",
            "PULSE_SERVER",
            "XDG_CONFIG_HOME",
            "XDG_DATA_HOME",
            "XDG_STATE_HOME",
        ] {
            command.env_remove(name);
        }
        let bus = format!("unix:path={}", self.path("bus").display());
        command.env("DBUS_SESSION_BUS_ADDRESS", &bus).env("DBUS_SYSTEM_BUS_ADDRESS", bus);
        command
    }

    pub fn attempt(&self, line: &str) -> Outcome {
        let mut process = self.spawn(&mut self.command(line), "last");
        Outcome { code: process.wait(), out: self.read("last.out"), err: self.read("last.err") }
    }

    /// Runs a line of bash, in which `earfield` is the program under test.
    pub fn shell(&self, script: &str) -> Outcome {
        let program = env!("CARGO_BIN_EXE_earfield");
        self.write(
            "script",
            format!("set -o pipefail\n{}", script.replace("earfield ", &format!("{program} "))),
        );
        self.attempt("bash script")
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Outcome {
        let outcome = self.attempt(line);
        assert_eq!(outcome.code, Some(0), "{line}: {}", outcome.err);
        outcome
    }

    /// Checks that a command fails with this status, and says all these things.
    #[track_caller]
    pub fn refused(&self, line: &str, code: i32, words: &[&str]) {
        let outcome = self.attempt(line);
        assert!(
            outcome.code == Some(code) && words.iter().all(|w| outcome.err.contains(w)),
            "{line}: {outcome:?}"
        );
    }

    /// Its output goes to `name.out` and `name.err`.
    pub fn spawn(&self, command: &mut Command, name: &str) -> Process {
        let [out, err] = ["out", "err"]
            .map(|end| std::fs::File::create(self.path(&format!("{name}.{end}"))).unwrap());
        Process(command.stdout(out).stderr(err).spawn().unwrap())
    }
}

/// A process that does not outlive its test.
pub struct Process(Child);

impl Process {
    pub fn id(&self) -> u32 {
        self.0.id()
    }

    pub fn is_running(&mut self) -> bool {
        self.0.try_wait().unwrap().is_none()
    }

    pub fn signal(&mut self, name: &str) {
        if self.is_running() {
            Command::new("sh")
                .arg("-c")
                .arg(format!("kill -{name} {}", self.id()))
                .status()
                .unwrap();
        }
    }

    #[track_caller]
    pub fn wait(&mut self) -> Option<i32> {
        wait_until("the process ends", || !self.is_running());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Process {
    /// Gently first: a JACK server or client that is killed leaves its shared memory behind.
    fn drop(&mut self) {
        self.signal("TERM");
        let deadline = Instant::now() + Duration::from_secs(8);
        while self.is_running() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(10));
        }
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
