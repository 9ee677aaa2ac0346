//! Where live sound comes from and goes to.

mod callback;
mod cpal;
mod jack;
mod null;
#[cfg(target_os = "linux")]
mod pipewire;
#[cfg(target_os = "linux")]
mod priority;

#[cfg(not(target_os = "linux"))]
mod priority {
    pub fn promote_worker() {}

    pub struct Guard;

    impl Guard {
        pub fn watch(&mut self) {}
    }

    #[derive(Default)]
    pub struct Scheduling;

    impl Scheduling {
        pub fn guard(&mut self) -> Guard {
            Guard
        }

        pub fn tend(&mut self) {}
    }
}

use earfield_control::{Error, Session};
use earfield_hrtf::RATES_HZ;
use earfield_render::{Format, Scene};
use rosc::OscMessage;
use std::time::Duration;

use crate::cli::{BackendName, Sound};
use crate::failure::{Failure, Result};

pub use callback::Callback;
pub use priority::{Scheduling, promote_worker};

const MIDI_NEEDS_JACK: &str =
    "--midi-tracker needs JACK; under PipeWire, use pw-jack and --backend jack";

/// What a back end keeps up with.
pub struct Playing<'a> {
    pub session: &'a Session,
    /// Whether the processor has been given all that the session's scene needs.
    pub is_staged: bool,
    pub latency_frames: u32,
}

#[derive(PartialEq)]
pub enum Health {
    Good,
    /// The device is still there, and can be reopened at once for a new callback.
    NewRate,
}

/// A device that is open from the start, and can be opened again after it is lost. Each runs its
/// callback under `assert_no_alloc`.
pub trait Backend {
    /// As `--backend` spells it.
    fn name(&self) -> &'static str;
    /// Which server or devices, for the user.
    fn describe(&self) -> String;
    fn format(&self) -> Format;
    fn has_inputs(&self) -> bool;
    /// How often sound was late, by the device's own account.
    fn late_callbacks(&self) -> u64;
    /// Some devices fail by falling silent. One that makes no callback for so long is lost.
    fn longest_stall(&self) -> Duration {
        Duration::from_secs(3)
    }
    fn start(&mut self, callback: Callback, session: &Session) -> Result;
    /// Called every 10 ms. An error means that the device is lost.
    fn tend(&mut self, playing: &Playing) -> Result<Health>;
    /// Whether a head tracker may be connected to the device.
    fn has_tracker(&self) -> bool {
        false
    }
    /// The poses that this tracker has sent since the last call.
    fn take_poses(&mut self) -> Vec<OscMessage> {
        Vec::new()
    }
    /// `has_stalled` says that the device has stopped calling back, and may not answer.
    fn close(&mut self, has_stalled: bool);
    fn reopen(&mut self) -> Result;
}

/// Whether other programs are to play into earfield, or it only plays a programme of its own.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Monitor,
    Player,
}

/// Whether the user left the choice of a device to earfield.
pub fn is_any_device_fine(options: &Sound) -> bool {
    options.backend == BackendName::Auto
        && !names_device(options)
        && options.connect.is_none()
        && options.midi_tracker.is_none()
}

fn names_device(options: &Sound) -> bool {
    options.input_device.is_some() || options.output_device.is_some()
}

pub fn open(options: &Sound, session: &Session, purpose: Purpose) -> Result<Box<dyn Backend>> {
    let client = options.connect.as_deref().and_then(|name| name.split(':').next());
    if client == Some(&options.name) && purpose == Purpose::Monitor {
        let error = Error::new("--connect names earfield itself, which would feed back");
        return Err(error.with_help("name the headphones: see `earfield list devices`").into());
    }
    Ok(match options.backend {
        BackendName::Auto | BackendName::Jack if options.midi_tracker.is_some() => {
            Box::new(jack::Jack::open(options).map_err(|failure| match failure {
                Failure::Other(error) => Failure::Other(error.with_help(MIDI_NEEDS_JACK)),
                failure => failure,
            })?)
        }
        _ if options.midi_tracker.is_some() => {
            let error = Error::new("this back end has no MIDI ports");
            return Err(error.with_help(MIDI_NEEDS_JACK).into());
        }
        BackendName::Auto if !names_device(options) => return open_any(options, session, purpose),
        BackendName::Auto | BackendName::Cpal => {
            Box::new(cpal::Cpal::open(options, session.scene())?)
        }
        _ if names_device(options) => {
            let error = Error::new("--input-device and --output-device go with --backend cpal");
            return Err(error
                .with_help("under JACK and PipeWire, --connect names the headphones")
                .into());
        }
        BackendName::Null => Box::new(null::Null::new(options)),
        BackendName::Jack => Box::new(jack::Jack::open(options)?),
        BackendName::Pipewire => return open_pipewire(options, session, purpose),
    })
}

/// A server that is there but refuses what the user gave is not passed over, which would surprise.
fn open_any(options: &Sound, session: &Session, purpose: Purpose) -> Result<Box<dyn Backend>> {
    let no_jack = match jack::Jack::open(options) {
        Err(Failure::Other(no_jack)) => no_jack,
        jack => return Ok(Box::new(jack?)),
    };
    let no_pipewire = match open_pipewire(options, session, purpose) {
        Err(Failure::Other(no_pipewire)) => no_pipewire,
        pipewire => return pipewire,
    };
    let cpal = cpal::Cpal::open(options, session.scene()).map_err(|no_device| {
        let error = Error::new(format_args!("{no_jack}, {no_pipewire}, and {}", no_device.error()));
        let help = "start JACK or PipeWire, see `earfield list devices`, or use --backend null";
        Failure::Other(error.with_help(help))
    })?;
    tracing::info!("{no_pipewire} and {no_jack}, so cpal is used");
    Ok(Box::new(cpal))
}

#[cfg(target_os = "linux")]
fn open_pipewire(options: &Sound, session: &Session, purpose: Purpose) -> Result<Box<dyn Backend>> {
    Ok(Box::new(pipewire::PipeWire::open(options, session, purpose == Purpose::Monitor)?))
}

#[cfg(not(target_os = "linux"))]
fn open_pipewire(_: &Sound, _: &Session, _: Purpose) -> Result<Box<dyn Backend>> {
    Err(Failure::other("PipeWire is only on Linux"))
}

/// A row of `earfield list devices`.
#[derive(serde::Serialize)]
pub struct DeviceRow {
    pub name: String,
    pub input: bool,
    pub output: bool,
    pub description: String,
    /// `cpal` for `--input-device` and `--output-device`, and `pipewire` for `--connect`.
    pub backend: &'static str,
}

pub fn devices() -> Vec<DeviceRow> {
    #[cfg(target_os = "linux")]
    return pipewire::sinks().into_iter().chain(cpal::devices()).collect();
    #[cfg(not(target_os = "linux"))]
    cpal::devices()
}

/// Whether two scenes' inputs mean the same.
fn has_same_inputs(one: &Scene, other: &Scene) -> bool {
    one.layout() == other.layout() && one.input() == other.input()
}

fn check_rate(rate_hz: u32) -> Result<u32> {
    let (low, high) = RATES_HZ.into_inner();
    let fault =
        || Error::new(format_args!("the device runs at {rate_hz} Hz, outside {low} to {high} Hz"));
    Ok(Some(rate_hz).filter(|rate| RATES_HZ.contains(rate)).ok_or_else(fault)?)
}
