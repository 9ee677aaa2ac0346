//! Where live sound comes from and goes to.

mod bridge;
mod callback;
mod cpal;
mod cpal_devices;
mod jack;
mod jack_latency;
mod jack_patchbay;
mod null;

use earfield_control::Error;
use earfield_hrtf::RATES_HZ;
use earfield_render::{Format, Scene};

use crate::cli::{BackendName, Sound};
use crate::failure::{Failure, Result};

pub use callback::Callback;
pub use cpal_devices::devices;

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
    fn start(&mut self, callback: Callback, scene: &Scene) -> Result;
    /// Called each tick, to keep up with the layout and the latency. An error means that the
    /// device is lost.
    fn tend(&mut self, scene: &Scene, latency_frames: u32) -> Result;
    fn close(&mut self);
    fn reopen(&mut self) -> Result;
}

/// Whether the user left the choice of a device to earfield.
pub fn is_any_device_fine(options: &Sound) -> bool {
    options.backend == BackendName::Auto
        && options.input_device.is_none()
        && options.output_device.is_none()
}

pub fn open(options: &Sound, scene: &Scene) -> Result<Box<dyn Backend>> {
    let names_device = options.input_device.is_some() || options.output_device.is_some();
    Ok(match options.backend {
        BackendName::Jack | BackendName::Null if names_device => {
            return Err(
                Error::new("--input-device and --output-device go with --backend cpal").into()
            );
        }
        BackendName::Null => Box::new(null::Null::new(options)),
        BackendName::Jack => Box::new(jack::Jack::open(options)?),
        BackendName::Auto if !names_device => match jack::Jack::open(options) {
            Ok(jack) => Box::new(jack),
            // A server is there, so going past it would surprise.
            Err(failure @ Failure::Input(_)) => return Err(failure),
            Err(Failure::Other(no_jack)) => {
                let cpal = cpal::Cpal::open(options, scene).map_err(|no_device| {
                    let error = Error::new(format_args!("{no_jack}, and {}", no_device.error()));
                    Failure::Other(error.with_help(
                        "start JACK, see `earfield list devices`, or use --backend null",
                    ))
                })?;
                tracing::info!("{no_jack}, so cpal is used");
                Box::new(cpal)
            }
        },
        BackendName::Auto | BackendName::Cpal => Box::new(cpal::Cpal::open(options, scene)?),
    })
}

fn check_rate(rate_hz: u32) -> Result<u32> {
    let (low, high) = RATES_HZ.into_inner();
    let fault =
        || Error::new(format_args!("the device runs at {rate_hz} Hz, outside {low} to {high} Hz"));
    Ok(Some(rate_hz).filter(|rate| RATES_HZ.contains(rate)).ok_or_else(fault)?)
}
