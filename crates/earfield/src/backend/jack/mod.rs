//! A client of a JACK server, or of PipeWire's stand-in for one.

mod headphones;
mod latency;
mod midi;
mod patchbay;

use assert_no_alloc::assert_no_alloc;
use earfield_control::{Error, Session};
use earfield_layout::MAX_SPEAKERS;
use earfield_render::{Format, InputFormat, Scene};
use jack::{
    AsyncClient, AudioIn, AudioOut, Client, ClientOptions, ClientStatus, Control, Port, PortId,
    ProcessScope,
};
use rosc::OscMessage;
use rtrb::{Consumer, Producer, RingBuffer};
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use super::{Backend, Callback, Health, Playing};
use crate::cli::{BackendName, MidiTrackerName, Sound};
use crate::failure::{Failure, Result};
use headphones::Headphones;
use latency::Latency;
use midi::{MidiPorts, MidiReader};
use patchbay::Patchbay;

/// How long a server that has gone must have said nothing before its client is closed.
const QUIET: Duration = Duration::from_millis(300);

/// What the server has told the client.
#[derive(Default)]
struct News {
    lost: AtomicBool,
    rate_hz: AtomicU32,
    xruns: AtomicU64,
    /// How often a client has come or gone.
    client_changes: AtomicU64,
    /// Whether a port or a connection has come or gone since the last look.
    is_rewired: AtomicBool,
    /// Other clients' ports that have been announced since the last look.
    new_ports: Mutex<Vec<String>>,
}

impl News {
    /// A server that stops goes on to tell of each client that it removes. Closing cancels the
    /// thread that hears this, and if that holds libjack's lock just then, never returns.
    fn wait_for_quiet(&self) {
        let mut heard = None;
        while heard != Some(self.client_changes.load(Relaxed)) {
            heard = Some(self.client_changes.load(Relaxed));
            std::thread::sleep(QUIET);
        }
    }
}

struct Listener(Arc<News>);

impl jack::NotificationHandler for Listener {
    // The trait asks for no more here than a signal handler may do, and this stores one flag.
    #[allow(unsafe_code)]
    unsafe fn shutdown(&mut self, _: ClientStatus, _: &str) {
        self.0.lost.store(true, Relaxed);
    }

    fn sample_rate(&mut self, _: &Client, rate_hz: u32) -> Control {
        self.0.rate_hz.store(rate_hz, Relaxed);
        Control::Continue
    }

    fn client_registration(&mut self, _: &Client, _: &str, _: bool) {
        self.0.client_changes.fetch_add(1, Relaxed);
    }

    fn port_registration(&mut self, client: &Client, id: PortId, is_registered: bool) {
        self.0.is_rewired.store(true, Relaxed);
        let port = client.port_by_id(id).filter(|port| is_registered && !client.is_mine(port));
        if let Ok(mut new_ports) = self.0.new_ports.lock() {
            new_ports.extend(port.and_then(|port| port.name().ok()));
        }
    }

    fn ports_connected(&mut self, _: &Client, _: PortId, _: PortId, _: bool) {
        self.0.is_rewired.store(true, Relaxed);
    }

    fn xrun(&mut self, _: &Client) -> Control {
        self.0.xruns.fetch_add(1, Relaxed);
        Control::Continue
    }
}

struct Process {
    callback: Callback,
    inputs: Vec<Port<AudioIn>>,
    new_inputs: Consumer<Port<AudioIn>>,
    outputs: [Port<AudioOut>; 2],
    midi: Option<MidiPorts>,
}

impl jack::ProcessHandler for Process {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        assert_no_alloc(|| {
            while let Ok(port) = self.new_inputs.pop() {
                self.inputs.push(port);
            }
            if let Some(midi) = &mut self.midi {
                midi.process(scope);
            }
            let mut inputs = [&[][..]; MAX_SPEAKERS];
            inputs
                .iter_mut()
                .zip(&self.inputs)
                .for_each(|(input, port)| *input = port.as_slice(scope));
            let [left, right] = self.outputs.each_mut().map(|port| port.as_mut_slice(scope));
            self.callback.process(&inputs[..self.inputs.len()], left, right);
        });
        Control::Continue
    }
}

struct Active {
    client: AsyncClient<Listener, Process>,
    /// After the client, which must be closed before this is dropped.
    latency: Box<Latency>,
    new_inputs: Producer<Port<AudioIn>>,
    /// The alias of each input port.
    aliases: Vec<Option<String>>,
    /// The scene that they are named for.
    named_for: Option<Scene>,
    midi: Option<MidiReader>,
}

pub struct Jack {
    name: String,
    format: Format,
    idle: Option<Client>,
    active: Option<Active>,
    news: Arc<News>,
    /// Ports are added as layouts need them and never taken away, so their connections survive.
    inputs: usize,
    patchbay: Patchbay,
    headphones: Option<Headphones>,
    midi_tracker: Option<MidiTrackerName>,
    /// Whether the server is PipeWire's stand-in, which never says that it has gone.
    is_pipewire: bool,
    /// Closes a client whose server does not answer, which may take until it does.
    closing: Option<JoinHandle<()>>,
}

impl Jack {
    pub fn open(options: &Sound) -> Result<Self> {
        let (client, format) = connect(&options.name)?;
        if options.rate.is_some() || options.period.is_some() {
            tracing::warn!(
                "JACK's server sets the rate and the period, so --rate and --period do nothing"
            );
        }
        let is_pipewire = std::fs::read_to_string("/proc/self/maps")
            .is_ok_and(|maps| maps.contains("/libpipewire-0.3"));
        if is_pipewire && options.backend == BackendName::Auto {
            tracing::info!(
                "this JACK is PipeWire's; with --backend pipewire, any program can play to earfield"
            );
        }
        Ok(Self {
            name: options.name.clone(),
            format,
            idle: Some(client),
            active: None,
            news: Arc::default(),
            inputs: 0,
            patchbay: Patchbay::new(),
            headphones: (!options.no_connect).then(|| Headphones::new(options.connect.clone())),
            midi_tracker: options.midi_tracker,
            is_pipewire,
            closing: None,
        })
    }

    fn make_connections(&mut self) {
        let Some(active) = &self.active else { return };
        let client = active.client.as_client();
        if let Some(headphones) = &mut self.headphones
            && self.news.is_rewired.swap(false, Relaxed)
        {
            headphones.tend(client, &mut self.patchbay);
        }
        self.patchbay.tend(client, active.aliases.len());
    }

    /// Gives each input a port, with an alias such as `earfield:Ltf` for its first speaker.
    fn name_ports(&mut self, scene: &Scene) -> Result<(), jack::Error> {
        let alike = |old: &Scene| super::has_same_inputs(old, scene);
        let Some(active) =
            self.active.as_mut().filter(|active| !active.named_for.as_ref().is_some_and(alike))
        else {
            return Ok(());
        };
        active.named_for = Some(scene.clone());
        let client = active.client.as_client();
        self.inputs = self.inputs.max(scene.inputs());
        while active.aliases.len() < self.inputs {
            let port = client
                .register_port(&format!("in_{}", active.aliases.len() + 1), AudioIn::default())?;
            active.latency.add_input(port.clone_unowned());
            let _ = active.new_inputs.push(port);
            active.aliases.push(None);
        }
        let names = input_names(scene).into_iter().chain(std::iter::repeat(None));
        for ((input, alias), name) in active.aliases.iter_mut().enumerate().zip(names) {
            let wanted = name.map(|name| format!("{}:{name:.40}", self.name));
            if let Some(mut port) = client.port_by_name(&format!("{}:in_{}", self.name, input + 1))
            {
                // A port works without its alias.
                let _ = alias.as_ref().map(|old| port.unset_alias(old));
                *alias = wanted.filter(|new| port.set_alias(new).is_ok());
            }
        }
        Ok(())
    }
}

fn input_names(scene: &Scene) -> Vec<Option<String>> {
    let (input, layout) = (scene.input(), scene.layout());
    let inputs = layout.inputs_in(input.order);
    let name = |index: usize| match input.format {
        InputFormat::Adm => scene.programme()?.track_name(index),
        InputFormat::Objects => Some(format!("object_{}", index + 1)),
        InputFormat::Ambisonics if input.head_locked.is_some_and(|left| index >= left) => {
            Some(if input.head_locked == Some(index) { "head_L" } else { "head_R" }.into())
        }
        InputFormat::Ambisonics => Some(format!("ACN{}", input.signal.channels().nth(index)?.0)),
        _ if input.mix.is_some() => Some(input.mix.as_ref()?.names().nth(index)??.into()),
        _ => Some(layout.speakers()[inputs.iter().position(|&own| own == index)?].name.clone()),
    };
    (0..scene.inputs()).map(name).collect()
}

fn connect(name: &str) -> Result<(Client, Format)> {
    if jack::jack_sys::library().is_err() {
        return Err(Failure::other("JACK is not installed"));
    }
    jack::set_logger(jack::LoggerType::None);
    let (client, _) =
        Client::new(name, ClientOptions::NO_START_SERVER).map_err(|cause| match cause {
            jack::Error::ClientError(status) if status.contains(ClientStatus::SERVER_FAILED) => {
                let help = "start one, or under PipeWire use --backend pipewire";
                Failure::Other(Error::new("no JACK server is running").with_help(help))
            }
            _ => Failure::other("the JACK server did not take a new client"),
        })?;
    // The server would make up a name, and patches would then connect to the wrong client.
    if client.name() != name {
        let error = Error::new(format_args!("JACK has a client named {name:?} already"));
        return Err(error.with_help("choose another with --name").into());
    }
    let format =
        Format::new(super::check_rate(client.sample_rate())?, client.buffer_size() as usize);
    Ok((client, format))
}

fn refused(cause: jack::Error) -> Failure {
    Failure::other(format_args!("JACK refused: {cause}"))
}

impl Backend for Jack {
    fn name(&self) -> &'static str {
        "jack"
    }

    fn describe(&self) -> String {
        format!("JACK as {:?}", self.name)
    }

    fn format(&self) -> Format {
        self.format
    }

    fn has_inputs(&self) -> bool {
        true
    }

    fn late_callbacks(&self) -> u64 {
        self.news.xruns.load(Relaxed)
    }

    fn longest_stall(&self) -> Duration {
        // A real server may wait some seconds for another client that is late.
        Duration::from_millis(if self.is_pipewire { 1200 } else { 3000 })
    }

    fn start(&mut self, callback: Callback, session: &Session) -> Result {
        let client = self.idle.take().ok_or_else(|| Failure::other("JACK is not open"))?;
        let output = |name| client.register_port(name, AudioOut::default()).map_err(refused);
        let outputs = [output("out_L")?, output("out_R")?];
        let latency =
            Latency::report(&client, outputs.each_ref().map(Port::clone_unowned), self.is_pipewire);
        let (producer, new_inputs) = RingBuffer::new(MAX_SPEAKERS);
        let midi = self.midi_tracker.map(|tracker| midi::register(&client, tracker));
        let (midi, midi_reader) = midi.transpose().map_err(refused)?.unzip();
        let inputs = Vec::with_capacity(MAX_SPEAKERS);
        let process = Process { callback, inputs, new_inputs, outputs, midi };
        self.news.lost.store(false, Relaxed);
        self.news.rate_hz.store(self.format.rate_hz(), Relaxed);
        let client =
            client.activate_async(Listener(self.news.clone()), process).map_err(refused)?;
        self.active = Some(Active {
            client,
            latency,
            new_inputs: producer,
            aliases: Vec::new(),
            named_for: None,
            midi: midi_reader,
        });
        self.name_ports(session.scene()).map_err(refused)?;
        self.news.is_rewired.store(true, Relaxed);
        self.make_connections();
        Ok(())
    }

    fn tend(&mut self, playing: &Playing) -> Result<Health> {
        if self.news.lost.load(Relaxed) {
            return Err(Failure::other("the JACK server has gone"));
        }
        if self.news.rate_hz.load(Relaxed) != self.format.rate_hz() {
            return Err(Failure::other("the JACK server has changed its rate"));
        }
        if let Err(cause) = self.name_ports(playing.session.scene()) {
            tracing::error!("some inputs have no port: {}", refused(cause));
        }
        if let Ok(mut new_ports) = self.news.new_ports.lock() {
            new_ports.drain(..).for_each(|port| self.patchbay.welcome(&port));
        }
        if let Some(active) = &self.active {
            active.latency.set(active.client.as_client(), playing.latency_frames);
        }
        self.make_connections();
        Ok(Health::Good)
    }

    fn has_tracker(&self) -> bool {
        self.midi_tracker.is_some()
    }

    fn take_poses(&mut self) -> Vec<OscMessage> {
        let reader = self.active.as_mut().and_then(|active| active.midi.as_mut());
        reader.map(MidiReader::take_poses).unwrap_or_default()
    }

    fn close(&mut self, has_stalled: bool) {
        if self.active.is_some() && self.news.lost.load(Relaxed) {
            self.news.wait_for_quiet();
        }
        let clients = (self.idle.take(), self.active.take());
        if has_stalled {
            let news = self.news.clone();
            self.closing = Some(std::thread::spawn(move || {
                // A server that wakes from a stall first tells of all that it has put off, and may
                // then stop. A request returns only once it has woken or gone.
                if let (_, Some(active)) = &clients {
                    let _ = active.client.as_client().uuid_of_client_by_name("system");
                    news.wait_for_quiet();
                }
            }));
        }
        self.patchbay.lose_server();
    }

    fn reopen(&mut self) -> Result {
        if self.closing.as_ref().is_some_and(|closing| !closing.is_finished()) {
            return Err(Failure::other("the JACK server does not answer"));
        }
        let (client, format) = connect(&self.name)?;
        (self.idle, self.format) = (Some(client), format);
        Ok(())
    }
}
