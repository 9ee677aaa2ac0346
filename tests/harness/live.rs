//! A running daemon, and a client for it.

use rosc::{OscMessage, OscPacket, OscType};
use std::net::UdpSocket;
use std::time::Duration;

use super::{Folder, PATIENCE, Process, wait_until};

/// An address and its arguments, split at spaces. Numbers become floats, as Pd sends them.
pub fn message(line: &str) -> OscPacket {
    let mut words = line.split_whitespace();
    let addr = words.next().unwrap().into();
    OscPacket::Message(OscMessage {
        addr,
        args: words.map(|w| w.parse().map_or(w.into(), OscType::Float)).collect(),
    })
}

pub fn numbers(arguments: &[OscType]) -> Vec<f32> {
    arguments
        .iter()
        .filter_map(|a| a.clone().float().or(a.clone().int().map(|n| n as f32)))
        .collect()
}

pub struct Osc(pub UdpSocket);

impl Osc {
    pub fn to(port: u16) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(("127.0.0.1", port)).unwrap();
        Self(socket)
    }

    pub fn port(&self) -> u16 {
        self.0.local_addr().unwrap().port()
    }

    pub fn send_packet(&self, packet: &OscPacket) {
        self.0.send(&rosc::encoder::encode(packet).unwrap()).unwrap();
    }

    pub fn send(&self, line: &str) {
        self.send_packet(&message(line));
    }

    pub fn receive(&self, patience: Duration) -> Option<OscMessage> {
        let mut bytes = vec![0; 1 << 16];
        self.0.set_read_timeout(Some(patience)).unwrap();
        let length = self.0.recv(&mut bytes).ok()?;
        let OscPacket::Message(message) = rosc::decoder::decode_udp(&bytes[..length]).unwrap().1
        else {
            panic!()
        };
        Some(message)
    }

    /// The arguments of the next message to an address. An unexpected error fails the test.
    #[track_caller]
    pub fn expect(&self, address: &str) -> Vec<OscType> {
        let mut found = None;
        wait_until(address, || {
            let mut waiting =
                std::iter::from_fn(|| self.receive(Duration::from_millis(200))).take(50);
            found = waiting.find(|message| message.addr == address || message.addr == "/error");
            found.is_some()
        });
        let message = found.unwrap();
        assert_eq!(message.addr, address, "{message:?}");
        message.args
    }

    #[track_caller]
    pub fn ask(&self, address: &str) -> Vec<OscType> {
        self.send(address);
        self.expect(address)
    }

    #[track_caller]
    pub fn numbers(&self, address: &str) -> Vec<f32> {
        numbers(&self.ask(address))
    }

    #[track_caller]
    pub fn text(&self, address: &str) -> String {
        self.ask(address).remove(0).string().unwrap()
    }

    /// Why the next error says that something went wrong.
    #[track_caller]
    pub fn error(&self) -> String {
        self.expect("/error").remove(1).string().unwrap()
    }

    /// Everything that arrives before the answer to a ping.
    pub fn drain(&self) -> Vec<OscMessage> {
        self.send("/ping");
        std::iter::from_fn(|| Some(self.receive(PATIENCE).unwrap()))
            .take_while(|message| message.addr != "/pong")
            .collect()
    }
}

pub struct Daemon<'a> {
    pub process: Process,
    pub osc: Osc,
    pub port: u16,
    folder: &'a Folder,
}

impl<'a> Daemon<'a> {
    #[track_caller]
    pub fn start(folder: &'a Folder, arguments: &str) -> Self {
        Self::start_as(folder, "run", arguments)
    }

    #[track_caller]
    pub fn start_as(folder: &'a Folder, command: &str, arguments: &str) -> Self {
        Self::launch(folder, "", command, arguments)
    }

    /// `launcher` is a program that runs another in its own place, such as `pw-jack`.
    #[track_caller]
    pub fn launch(folder: &'a Folder, launcher: &str, command: &str, arguments: &str) -> Self {
        let program = env!("CARGO_BIN_EXE_earfield");
        let web = if arguments.contains("--web") { "" } else { "--web off" };
        let line = format!("{launcher} {program} {command} --osc 0 {web} {arguments}");
        let mut process = folder.spawn(&mut folder.command(&line), "daemon");
        wait_until("it listens", || {
            port_of(&folder.read("daemon.err"), "OSC").is_some() || !process.is_running()
        });
        let port = port_of(&folder.read("daemon.err"), "OSC")
            .unwrap_or_else(|| panic!("{}", folder.read("daemon.err")));
        Self { process, osc: Osc::to(port), port, folder }
    }

    pub fn log(&self) -> String {
        self.folder.read("daemon.err")
    }

    pub fn port_for(&self, what: &str) -> u16 {
        port_of(&self.log(), what).unwrap()
    }

    /// The address of the page, as it was printed.
    pub fn url(&self) -> String {
        self.log().split_once("the page is at ").unwrap().1.lines().next().unwrap().into()
    }

    pub fn web_port(&self) -> u16 {
        self.url().split([':', '/']).nth(4).unwrap().parse().unwrap()
    }

    /// The length of a recording so far, in seconds at 48 kHz.
    pub fn recorded(&self, name: &str) -> f64 {
        self.folder.path(name).metadata().map_or(0.0, |file| file.len() as f64 / 8.0 / 48_000.0)
    }

    /// Waits until a recording has grown by so much, and returns its length.
    #[track_caller]
    pub fn record_for(&self, name: &str, seconds: f64) -> f64 {
        let goal = self.recorded(name) + seconds;
        wait_until("the recording grows", || self.recorded(name) >= goal);
        self.recorded(name)
    }

    /// Waits until the meters show the left ear so much over the right, or under it if negative.
    #[track_caller]
    pub fn wait_for_balance(&self, db: f32) {
        wait_until("the meters lean", || {
            let meters = self.osc.numbers("/meters");
            (meters[0] - meters[1]) / db > 1.0 && meters[0].max(meters[1]) > -60.0
        });
    }

    #[track_caller]
    pub fn stop(&mut self) {
        self.process.signal("TERM");
        assert_eq!(self.process.wait(), Some(0));
    }
}

impl Drop for Daemon<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the daemon said:\n{}", self.log());
        }
    }
}

fn port_of(log: &str, what: &str) -> Option<u16> {
    log.split_once(&format!("listening for {what} on 127.0.0.1:"))?
        .1
        .split_once('\n')?
        .0
        .parse()
        .ok()
}
