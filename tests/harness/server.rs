//! A JACK server with no sound card.

use std::fs::File;
use std::sync::Mutex;

use super::{Folder, Process, wait_until};

/// One name for all tests, which take turns. JACK has room for eight servers, and only a server of
/// the same name frees the place of one that was killed.
const NAME: &str = "earfield-test";

pub struct Jackd {
    process: Mutex<Option<Process>>,
    pub folder: Folder,
    _turn: File,
}

impl Jackd {
    pub fn start(rate_hz: u32, period: u32) -> Self {
        let turn = File::create(std::env::temp_dir().join("earfield-test-jackd.lock")).unwrap();
        turn.lock().unwrap();
        let jackd = Self {
            process: Mutex::default(),
            folder: Folder { jack_server: NAME, ..Folder::new() },
            _turn: turn,
        };
        jackd.restart(rate_hz, period);
        jackd
    }

    /// With `-S` the server waits for a client that is late, as one on a busy machine will be.
    pub fn restart(&self, rate_hz: u32, period: u32) {
        let line = format!("jackd -r -S -t 2000 -n {NAME} -d dummy -C 6 -r {rate_hz} -p {period}");
        *self.process.lock().unwrap() =
            Some(self.folder.spawn(&mut self.folder.command(&line), "jackd"));
        self.wait_for_port("system:playback_2");
    }

    pub fn signal(&self, signal: &str) {
        self.process.lock().unwrap().as_mut().unwrap().signal(signal);
    }

    pub fn end(&self, signal: &str) {
        let mut process = self.process.lock().unwrap().take().unwrap();
        process.signal(signal);
        process.wait();
    }

    #[track_caller]
    pub fn wait_for_port(&self, port: &str) {
        wait_until(port, || self.folder.attempt("jack_lsp").out.lines().any(|line| line == port));
    }

    /// What `jack_lsp` with an option says under one port.
    pub fn about(&self, option: &str, port: &str) -> Vec<String> {
        let listing = self.folder.attempt(&format!("jack_lsp {option}")).out;
        let lines = listing.lines().skip_while(|line| *line != port).skip(1);
        lines
            .take_while(|line| line.starts_with(char::is_whitespace))
            .map(|line| line.trim().into())
            .collect()
    }

    #[track_caller]
    pub fn connect(&self, from: &str, to: &str) {
        wait_until("the ports connect", || {
            self.folder.attempt(&format!("jack_connect {from} {to}"));
            self.about("-c", from).iter().any(|port| port == to)
        });
    }

    /// JACK's own metronome, as a source of 3 kHz beeps. Returns it and its port, once the server
    /// has announced that: it is listed sooner, when connecting it can still stall the server.
    pub fn beeper(&self) -> (Process, &'static str) {
        let folder = &self.folder;
        let _monitor = folder.spawn(&mut folder.command("stdbuf -oL jack_evmon"), "events");
        wait_until("events are told", || folder.read("events.out").contains("Graph"));
        let line = "jack_metro -n beeper -b 1200 -f 3000 -A 0.5 -D 30";
        let process = folder.spawn(&mut folder.command(line), "beeper");
        wait_until("the beeper is active", || {
            let events = folder.read("events.out");
            events.split_once("beeper registered").is_some_and(|(_, since)| since.contains("Port"))
        });
        (process, "beeper:1200_bpm")
    }

    /// A second of some ports, taken by JACK's own recorder.
    pub fn listen(&self, ports: &str) -> super::Wav {
        self.folder.run(&format!("jack_rec -f heard.wav -d 1 -b 32 -B 200000 {ports}"));
        self.folder.wav("heard.wav")
    }
}

impl Drop for Jackd {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.folder.read("jackd.err");
            let faults: Vec<_> = log.lines().filter(|line| !line.contains("XRun")).collect();
            eprintln!("jackd said:\n{}", faults[..faults.len().min(20)].join("\n"));
        }
    }
}
