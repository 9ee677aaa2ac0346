//! Finding cpal's devices, and choosing how to open one.

use cpal::traits::{DeviceTrait, HostTrait};
use cpal::{BufferSize, Device, SampleFormat, StreamConfig};
use earfield_control::Error;
use earfield_layout::MAX_SPEAKERS;

use crate::backend::{DeviceRow, check_rate};
use crate::failure::{Failure, Result};

/// Asked for unless the user says otherwise. ALSA's own default can be a second.
const USUAL_PERIOD_FRAMES: u32 = 512;

/// Best first.
const FORMATS: [SampleFormat; 4] =
    [SampleFormat::F32, SampleFormat::I32, SampleFormat::I24, SampleFormat::I16];

/// ALSA prints a page of complaints about every device that is not there. While this is held, it
/// does not.
pub fn hush() -> impl Sized {
    #[cfg(target_os = "linux")]
    return alsa::Output::local_error_handler();
}

pub fn devices() -> Vec<DeviceRow> {
    let _quiet = hush();
    let describe = |device: Device| {
        let (input, output) = (device.supports_input(), device.supports_output());
        let description = device
            .description()
            .map(|description| description.name().to_owned())
            .unwrap_or_default();
        (input || output).then(|| DeviceRow {
            name: name(&device),
            input,
            output,
            description,
            backend: "cpal",
        })
    };
    cpal::default_host().devices().into_iter().flatten().filter_map(describe).collect()
}

pub fn name(device: &Device) -> String {
    device.id().map(|id| id.id().to_owned()).unwrap_or_default()
}

/// Whether two ALSA names are the two ends of one cable of the `snd-aloop` card, on which what is
/// played to device 0 is captured from device 1, and the other way round.
pub fn is_loop(output: &str, input: &str) -> bool {
    let end = |name: &str| {
        let (mut fields, mut unnamed) = ([""; 3], 0..3);
        for argument in name.split_once(':')?.1.split(',') {
            let (key, value) = argument.split_once('=').unwrap_or(("", argument));
            let named = ["CARD", "DEV", "SUBDEV"].iter().position(|known| *known == key);
            fields[named.or_else(|| unnamed.next())?] = value;
        }
        let id = std::fs::read_to_string(format!("/proc/asound/card{}/id", fields[0]));
        let card = id.as_deref().unwrap_or(fields[0]).trim().to_owned();
        let [device, cable] = [1, 2].map(|field| fields[field].parse().unwrap_or(0u32));
        card.starts_with("Loopback").then_some((card, cable, device))
    };
    end(output).zip(end(input)).is_some_and(|(a, b)| (&a.0, a.1) == (&b.0, b.1) && a.2 != b.2)
}

/// One direction of a device, and how it will be opened.
pub struct Side {
    pub device: Device,
    pub config: StreamConfig,
    pub format: SampleFormat,
}

impl Side {
    pub fn choose(
        wanted: Option<&str>,
        input: bool,
        channels: u16,
        rate_hz: Option<u32>,
        period: Option<u32>,
    ) -> Result<Self> {
        let (host, direction) = (cpal::default_host(), if input { "input" } else { "output" });
        let device = match wanted.filter(|name| *name != "default") {
            None if input => host.default_input_device(),
            None => host.default_output_device(),
            Some(wanted) => {
                let described = |device: &Device| {
                    device.description().is_ok_and(|d| d.name().eq_ignore_ascii_case(wanted))
                };
                let by_id = host.device_by_id(&cpal::DeviceId::new(host.id(), wanted));
                let missing = || {
                    Error::new(format_args!("there is no device {wanted:?}"))
                        .with_help("see `earfield list devices`")
                };
                Some(by_id.or_else(|| host.devices().ok()?.find(described)).ok_or_else(missing)?)
            }
        };
        let unusable = |why: &dyn std::fmt::Display| match wanted {
            Some(name) => Failure::other(format_args!(
                "the {direction} device {name:?} cannot be used: {why}"
            )),
            None => Failure::other(format_args!("there is no sound device for {direction}")),
        };
        let device = device.ok_or_else(|| unusable(&"there is none"))?;
        let (ranges, usual): (Result<Vec<_>, _>, _) = match input {
            true => (
                device.supported_input_configs().map(Iterator::collect),
                device.default_input_config(),
            ),
            false => (
                device.supported_output_configs().map(Iterator::collect),
                device.default_output_config(),
            ),
        };
        // An output must run at the rate that was asked for. An input is resampled anyway.
        let usual_hz =
            usual.ok().map(|config| config.sample_rate()).filter(|_| input || rate_hz.is_none());
        let rates = [rate_hz, usual_hz];
        let options = ranges.map_err(|cause| unusable(&cause))?.into_iter().filter_map(|range| {
            let format = FORMATS.iter().position(|format| *format == range.sample_format())?;
            let (rate, config) = rates
                .iter()
                .enumerate()
                .find_map(|(i, hz)| Some((i, range.try_with_sample_rate((*hz)?)?)))?;
            let count = config.channels();
            let usable = usize::from(count) <= MAX_SPEAKERS && (input || count >= 2);
            usable.then_some(((count < channels, count.abs_diff(channels), rate, format), config))
        });
        let (_, best) = options.min_by_key(|(rank, _)| *rank).ok_or_else(|| {
            // cpal cannot write the packed 24-bit samples of many USB interfaces.
            let failure = unusable(&"it has no fitting rate, sample format and channel count");
            match wanted.and_then(|name| name.strip_prefix("hw:")) {
                Some(rest) => Failure::Other(failure.error().clone().with_help(format_args!(
                    "plughw:{rest} converts for it, to packed 24-bit samples too"
                ))),
                None => failure,
            }
        })?;
        let buffer_size = match *best.buffer_size() {
            cpal::SupportedBufferSize::Range { min, max } => {
                BufferSize::Fixed(period.unwrap_or(USUAL_PERIOD_FRAMES).min(max).max(min))
            }
            cpal::SupportedBufferSize::Unknown => BufferSize::Default,
        };
        let config = StreamConfig {
            channels: best.channels(),
            sample_rate: check_rate(best.sample_rate())?,
            buffer_size,
        };
        Ok(Self { device, config, format: best.sample_format() })
    }
}
