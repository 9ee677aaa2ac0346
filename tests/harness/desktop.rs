//! A private desktop with no sound card: a session bus, PipeWire, WirePlumber and pipewire-pulse.

use serde_json::Value;
use std::sync::Mutex;

use super::{Folder, Process, Wav, wait_until};

pub struct Desktop {
    servers: Mutex<Vec<Process>>,
    _bus: Process,
    pub folder: Folder,
}

impl Drop for Desktop {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let said = ["pipewire.err", "wireplumber.err"].map(|name| self.folder.read(name));
            let links = self.folder.attempt("timeout 5 pw-link -l").out;
            let servers = self.servers.get_mut().unwrap().iter_mut();
            let running: Vec<_> = servers.map(Process::is_running).collect();
            eprintln!("the servers, running {running:?}, said:\n{}links:\n{links}", said.concat());
        }
    }
}

impl Desktop {
    /// It has the sinks `speakers` and `phones`. The user has chosen `phones` as the default, and
    /// the session manager would otherwise prefer `speakers`.
    pub fn start() -> Self {
        let folder = Folder::new();
        // WirePlumber 0.4 and 0.5 must both leave the machine's own devices alone.
        let configs = [
            (
                "main.lua.d/89-test.lua",
                "alsa_monitor.enabled = false\nv4l2_monitor.enabled = false\nlibcamera_monitor.enabled = false",
            ),
            ("bluetooth.lua.d/89-test.lua", "bluez_monitor.enabled = false"),
            (
                "wireplumber.conf.d/test.conf",
                "wireplumber.profiles = { main = { hardware.audio = disabled, hardware.bluetooth = disabled, hardware.video-capture = disabled } }",
            ),
        ];
        for (name, text) in configs {
            let name = format!(".config/wireplumber/{name}");
            std::fs::create_dir_all(folder.path(&name).parent().unwrap()).unwrap();
            folder.write(&name, text);
        }
        let line = format!(
            "dbus-daemon --session --nofork --address=unix:path={}",
            folder.path("bus").display()
        );
        let bus = folder.spawn(&mut folder.command(&line), "bus");
        wait_until("the bus is there", || folder.path("bus").exists());
        let desktop = Self { servers: Mutex::default(), _bus: bus, folder };
        desktop.restart();
        desktop.set_default("phones");
        desktop
    }

    pub fn restart(&self) {
        let folder = &self.folder;
        let start =
            |name| self.servers.lock().unwrap().push(folder.spawn(&mut folder.command(name), name));
        start("pipewire");
        wait_until("PipeWire answers", || folder.attempt("pw-cli info 0").code == Some(0));
        start("wireplumber");
        start("pipewire-pulse");
        self.plug_in("speakers", 2000);
        self.plug_in("phones", 1000);
    }

    pub fn end(&self, signal: &str) {
        for mut server in self.servers.lock().unwrap().drain(..) {
            if server.is_running() {
                server.signal(signal);
            }
            server.wait();
        }
    }

    pub fn signal_pipewire(&self, signal: &str) {
        self.servers.lock().unwrap()[0].signal(signal);
    }

    pub fn plug_in(&self, name: &str, priority: u32) {
        self.folder.run(&format!(
            "pw-cli create-node adapter {{factory.name=support.null-audio-sink,node.name={name},media.class=Audio/Sink,object.linger=true,audio.position=[FL,FR],priority.session={priority},priority.driver={priority}}}"
        ));
        self.wait_for_port(&format!("{name}:playback_FR"));
    }

    pub fn unplug(&self, name: &str) {
        self.folder.run(&format!("pw-cli destroy {}", self.node(name)["id"]));
    }

    #[track_caller]
    pub fn wait_for_port(&self, port: &str) {
        wait_until(port, || {
            self.folder.attempt("pw-link -io").out.lines().any(|line| line == port)
        });
    }

    #[track_caller]
    pub fn set_default(&self, sink: &str) {
        wait_until("the default is set", || {
            self.folder.attempt(&format!("pactl set-default-sink {sink}"));
            self.folder.attempt("pactl get-default-sink").out.trim() == sink
        });
    }

    /// Every object, as `pw-dump` describes it. That prints what changes meanwhile in further lists.
    pub fn dump(&self) -> Vec<Value> {
        let text = self.folder.run("pw-dump").out;
        let lists = serde_json::Deserializer::from_str(&text).into_iter::<Vec<Value>>();
        lists.flatten().flatten().collect()
    }

    #[track_caller]
    pub fn node(&self, name: &str) -> Value {
        let is_it = |object: &Value| object["info"]["props"]["node.name"] == name;
        self.dump().into_iter().find(is_it).unwrap_or_else(|| panic!("there is no node {name}"))
    }

    /// The ports that an output port is linked to.
    pub fn links_from(&self, port: &str) -> Vec<String> {
        let listing = self.folder.attempt("pw-link -ol").out;
        let lines = listing.lines().skip_while(|line| *line != port).skip(1);
        lines.map_while(|line| Some(line.trim().strip_prefix("|-> ")?.into())).collect()
    }

    /// Waits until a left and a right port go to a sink and nowhere else, or with `""` nowhere.
    #[track_caller]
    pub fn wait_for_links(&self, ports: [&str; 2], sink: &str) {
        wait_until(&format!("the output goes to {sink:?}"), || {
            ports.into_iter().zip(["FL", "FR"]).all(|(port, side)| {
                let expected = (!sink.is_empty()).then(|| format!("{sink}:playback_{side}"));
                self.links_from(port) == Vec::from_iter(expected)
            })
        });
    }

    /// Records some ports side by side, for so long once all are linked.
    pub fn record(&self, ports: &[&str], seconds: f64, meanwhile: impl FnOnce()) -> Wav {
        let folder = &self.folder;
        let map: Vec<_> = (0..ports.len()).map(|index| format!("AUX{index}")).collect();
        let line = format!(
            "pw-record --target 0 --format f32 --rate 48000 --channels {} --channel-map {} -P {{node.name=ear}} heard.wav",
            ports.len(),
            map.join(",")
        );
        let mut recorder = folder.spawn(&mut folder.command(&line), "recorder");
        for (port, channel) in ports.iter().zip(&map) {
            self.wait_for_port(&format!("ear:input_{channel}"));
            folder.run(&format!("pw-link {port} ear:input_{channel}"));
        }
        let recorded = || {
            folder.path("heard.wav").metadata().map_or(0, |file| file.len()) as usize
                / (4 * ports.len())
        };
        let linked = recorded();
        wait_until("the links carry sound", || recorded() > linked + 9600);
        let start = recorded();
        meanwhile();
        let end = recorded() + (seconds * 48e3) as usize;
        wait_until("the recording grows", || recorded() > end);
        recorder.signal("INT");
        recorder.wait();
        let mut heard = folder.wav("heard.wav");
        heard.channels.iter_mut().for_each(|channel| drop(channel.drain(..start)));
        heard
    }

    /// Half a second of what a sink plays.
    pub fn listen(&self, sink: &str) -> Wav {
        self.record(&[&format!("{sink}:monitor_FL"), &format!("{sink}:monitor_FR")], 0.5, || ())
    }

    pub fn set_clock(&self, key: &str, value: u32) {
        self.folder.run(&format!("pw-metadata -n settings 0 clock.{key} {value}"));
    }
}
