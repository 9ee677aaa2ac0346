//! earfield as a sound device of PipeWire's.
//!
//! A thread of its own holds the connection, and makes a new one whenever the server has been away.
//! The control thread tells it what sink it wants, and hands the audio thread its callback.

mod audio;
mod channels;
mod client;
mod connection;
mod ffi;
mod graph;
mod headphones;
mod memory;
mod players;
mod pod;
mod server;
mod stream;

use earfield_control::{Error, Session};
use earfield_render::{Format, Scene};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::{Backend, Callback, DeviceRow, Health, Playing};
use crate::cli::Sound;
use crate::failure::{Failure, Result};
use audio::{Audio, MOST_CHANNELS};
use channels::Channels;
use client::Client;
use connection::Context;
use headphones::Chooser;
use players::Upmixes;
use server::Server;

/// The smallest usual quantum. Blocks of this size pass any multiple of it with no buffering, so a
/// change of quantum makes neither a gap nor another latency.
const LEAST_QUANTUM: usize = 64;

/// How long a server may take to start earfield's streams.
const PATIENCE: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(200);

/// What the control thread wants of the connection's.
#[derive(Clone)]
struct Wish {
    /// `None` for a player, which needs no sink.
    channels: Option<Channels>,
    /// Whether the processor has been given the stage for those channels.
    is_staged: bool,
    latency_frames: u32,
}

struct Shared {
    name: String,
    audio: Arc<Audio>,
    wish: Mutex<Wish>,
    /// Why the latest connection ended, until the control thread has taken note.
    loss: Mutex<Option<String>>,
    is_closing: AtomicBool,
}

impl Shared {
    fn wish(&self) -> Wish {
        lock(&self.wish).clone()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct PipeWire {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
    rate_hz: u32,
    /// The count of cycles when sound was last known to have stopped.
    stopped_at: u64,
    /// The scene that the sink was last described for.
    described: Scene,
}

impl PipeWire {
    pub fn open(options: &Sound, session: &Session, has_sink: bool) -> Result<Self> {
        let library = ffi::library().ok_or_else(|| Failure::other("PipeWire is not installed"))?;
        let channels = has_sink.then(|| describe(session));
        let shared = Arc::new(Shared {
            name: options.name.clone(),
            audio: Arc::default(),
            wish: Mutex::new(Wish { channels, is_staged: true, latency_frames: 0 }),
            loss: Mutex::default(),
            is_closing: AtomicBool::new(false),
        });
        let chooser = (!options.no_connect).then(|| {
            Chooser::new(&options.name, options.connect.clone(), memory::recall(&options.name))
        });
        let (theirs, (refuse, refusal)) = (shared.clone(), channel());
        let thread = std::thread::spawn(move || {
            let context = Context::new(library);
            let context = context.ok_or_else(|| Failure::other("PipeWire's library did not start"));
            if let Err(failure) = context.and_then(|context| serve(&context, &theirs, chooser)) {
                let _ = refuse.send(failure);
            }
        });
        let described = session.scene().clone();
        let mut this = Self { shared, thread: Some(thread), rate_hz: 0, stopped_at: 0, described };
        let deadline = Instant::now() + PATIENCE;
        while this.shared.audio.cycles.load(Relaxed) == 0 {
            if let Ok(failure) = refusal.try_recv() {
                return Err(failure);
            } else if Instant::now() > deadline {
                let error = Error::new("PipeWire is running, but plays no sound");
                return Err(Failure::Other(
                    error.with_help("start its session manager, wireplumber"),
                ));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        if options.rate.is_some() || options.period.is_some() {
            tracing::warn!(
                "PipeWire sets the rate and the period, so --rate and --period do nothing"
            );
        }
        this.reopen()?;
        Ok(this)
    }
}

/// The sinks of the running server, if there is one.
pub fn sinks() -> Vec<DeviceRow> {
    let Some(context) = ffi::library().and_then(Context::new) else { return Vec::new() };
    let Some(connection) = context.connect() else { return Vec::new() };
    let (mut server, deadline) = (Server::new(connection), Instant::now() + PATIENCE);
    while !server.is_known() && Instant::now() < deadline && server.listen().is_ok() {
        context.wait();
    }
    let row = |node: &graph::Object| DeviceRow {
        name: node.name().into(),
        input: false,
        output: true,
        description: node.description().into(),
        backend: "pipewire",
    };
    server.graph.sinks().map(row).collect()
}

fn describe(session: &Session) -> Channels {
    let inputs = session.scene().inputs();
    if inputs > MOST_CHANNELS {
        tracing::warn!(
            "a PipeWire sink has only {MOST_CHANNELS} of the {inputs} inputs; JACK has all"
        );
    }
    Channels::of(session)
}

/// Connects, and connects again, until the back end is dropped. Only the first connection can fail.
fn serve(context: &Context, shared: &Shared, mut chooser: Option<Chooser>) -> Result {
    let has_sink = shared.wish().channels.is_some();
    let is_first = || shared.audio.cycles.load(Relaxed) == 0;
    let mut remembered = None;
    while !shared.is_closing.load(Relaxed) {
        let Some((own, for_players)) = context.connect().zip(context.connect()) else {
            if is_first() {
                return Err(Failure::other("no PipeWire server is running"));
            }
            std::thread::sleep(RETRY);
            continue;
        };
        let mut client =
            Client::new(Server::new(own), Upmixes::new(Server::new(for_players)), shared);
        while !shared.is_closing.load(Relaxed) {
            let heard = client.listen();
            let is_taken = || client.graph().sinks().any(|node| node.name() == shared.name);
            if has_sink && is_first() && client.is_new() && is_taken() {
                let error =
                    Error::new(format_args!("PipeWire has a sink named {:?} already", shared.name));
                return Err(error.with_help("choose another with --name").into());
            }
            if let Err(why) = heard.and_then(|()| client.act(chooser.as_mut())) {
                *lock(&shared.loss) = Some(why);
                drop(client);
                std::thread::sleep(RETRY);
                break;
            }
            if let Some(device) = chooser.as_ref().and_then(|chooser| chooser.device.as_ref())
                && has_sink
                && remembered.as_ref() != Some(device)
            {
                memory::remember(&shared.name, remembered.insert(device.clone()));
            }
        }
    }
    Ok(())
}

impl Drop for PipeWire {
    fn drop(&mut self) {
        self.shared.is_closing.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Backend for PipeWire {
    fn name(&self) -> &'static str {
        "pipewire"
    }

    fn describe(&self) -> String {
        format!("PipeWire as {:?}", self.shared.name)
    }

    fn format(&self) -> Format {
        Format::new(self.rate_hz, LEAST_QUANTUM)
    }

    fn has_inputs(&self) -> bool {
        self.shared.wish().channels.is_some()
    }

    fn late_callbacks(&self) -> u64 {
        self.shared.audio.xruns.load(Relaxed)
    }

    fn start(&mut self, callback: Callback, _: &Session) -> Result {
        *lock(&self.shared.audio.callback) = Some((callback, self.rate_hz));
        Ok(())
    }

    fn tend(&mut self, playing: &Playing) -> Result<Health> {
        if let Some(why) = lock(&self.shared.loss).take() {
            return Err(Failure::other(why));
        }
        let mut wish = lock(&self.shared.wish);
        let scene = playing.session.scene();
        if wish.channels.is_some() && !super::has_same_inputs(scene, &self.described) {
            (wish.channels, self.described) = (Some(describe(playing.session)), scene.clone());
        }
        (wish.is_staged, wish.latency_frames) = (playing.is_staged, playing.latency_frames);
        let has_same_rate = self.shared.audio.rate_hz.load(Relaxed) == self.rate_hz;
        Ok(if has_same_rate { Health::Good } else { Health::NewRate })
    }

    /// The sink stays, and so do its players.
    fn close(&mut self, _: bool) {
        let callback = lock(&self.shared.audio.callback).take();
        drop(callback);
        self.stopped_at = self.shared.audio.cycles.load(Relaxed);
    }

    fn reopen(&mut self) -> Result {
        if self.shared.audio.cycles.load(Relaxed) == self.stopped_at {
            return Err(Failure::other("PipeWire plays no sound"));
        }
        lock(&self.shared.loss).take();
        self.rate_hz = super::check_rate(self.shared.audio.rate_hz.load(Relaxed))?;
        Ok(())
    }
}
