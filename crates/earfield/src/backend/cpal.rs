//! The system's own sound devices, through cpal.

use assert_no_alloc::assert_no_alloc;
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, SampleFormat, SizedSample, Stream, StreamConfig,
};
use earfield_control::Error;
use earfield_layout::{Layout, MAX_SPEAKERS};
use earfield_render::Format;
use serde_json::{Value, json};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::Backend;
use super::bridge::{Inlet, Outlet, bridge};
use crate::cli::Sound;
use crate::daemon::Engine;
use crate::failure::{Failure, Result};

/// Longer callbacks are rendered in pieces of this.
const PIECE_FRAMES: usize = 1024;

/// Asked for unless the user says otherwise. ALSA's own default can be a second.
const USUAL_PERIOD_FRAMES: u32 = 512;

/// Best first.
const FORMATS: [SampleFormat; 3] = [SampleFormat::F32, SampleFormat::I32, SampleFormat::I16];

/// ALSA prints a page of complaints about every device that is not there. While this is held, it
/// does not.
fn hush() -> impl Sized {
    #[cfg(target_os = "linux")]
    return alsa::Output::local_error_handler();
}

pub fn devices() -> Vec<Value> {
    let _quiet = hush();
    let describe = |device: Device| {
        let (input, output) = (device.supports_input(), device.supports_output());
        let description = device
            .description()
            .map(|description| description.name().to_owned())
            .unwrap_or_default();
        (input || output).then(|| json!({ "name": name(&device), "input": input, "output": output, "description": description }))
    };
    cpal::default_host().devices().into_iter().flatten().filter_map(describe).collect()
}

fn name(device: &Device) -> String {
    device.id().map(|id| id.id().to_owned()).unwrap_or_default()
}

/// One direction of a device, and how it will be opened.
struct Side {
    device: Device,
    config: StreamConfig,
    format: SampleFormat,
}

impl Side {
    fn choose(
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
        let (_, best) = options
            .min_by_key(|(rank, _)| *rank)
            .ok_or_else(|| unusable(&"it has no fitting rate, sample format and channel count"))?;
        let buffer_size = match *best.buffer_size() {
            cpal::SupportedBufferSize::Range { min, max } => {
                BufferSize::Fixed(period.unwrap_or(USUAL_PERIOD_FRAMES).min(max).max(min))
            }
            cpal::SupportedBufferSize::Unknown => BufferSize::Default,
        };
        let config = StreamConfig {
            channels: best.channels(),
            sample_rate: super::check_rate(best.sample_rate())?,
            buffer_size,
        };
        Ok(Self { device, config, format: best.sample_format() })
    }
}

/// What the streams have reported.
#[derive(Default)]
struct News {
    xruns: Arc<AtomicU64>,
    fault: Arc<OnceLock<cpal::Error>>,
}

impl News {
    fn listener(&self) -> impl FnMut(cpal::Error) + Send + 'static {
        let (xruns, fault) = (self.xruns.clone(), self.fault.clone());
        move |error| match error.kind() {
            ErrorKind::Xrun => drop(xruns.fetch_add(1, Relaxed)),
            ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied => {}
            _ => drop(fault.set(error)),
        }
    }
}

pub struct Cpal {
    options: Sound,
    output: Side,
    input: Option<Side>,
    streams: Vec<Stream>,
    news: News,
    /// The most inputs that a layout has needed, and been warned of.
    needed_inputs: usize,
}

impl Cpal {
    pub fn open(options: &Sound, layout: &Layout) -> Result<Self> {
        let channels = options.input_channels.unwrap_or(layout.inputs() as u16);
        let options = Sound { input_channels: Some(channels), ..options.clone() };
        let (output, input) = Self::sides(&options)?;
        Ok(Self {
            options,
            output,
            input,
            streams: Vec::new(),
            news: News::default(),
            needed_inputs: 0,
        })
    }

    fn sides(options: &Sound) -> Result<(Side, Option<Side>)> {
        let _quiet = hush();
        let output =
            Side::choose(options.output_device.as_deref(), false, 2, options.rate, options.period)?;
        let (channels, rate_hz) =
            (options.input_channels.unwrap_or(2), Some(output.config.sample_rate));
        let input = options
            .input_device
            .as_deref()
            .map(|name| Side::choose(Some(name), true, channels, rate_hz, options.period));
        Ok((output, input.transpose()?))
    }

    fn capture<T: SizedSample>(
        &self,
        side: &Side,
        mut inlet: Inlet,
        epoch: Instant,
    ) -> Result<Stream, cpal::Error>
    where
        f32: FromSample<T>,
    {
        let callback = move |samples: &[T], _: &_| {
            assert_no_alloc(|| {
                inlet.push(samples.iter().map(|sample| sample.to_sample()), epoch.elapsed())
            });
        };
        side.device.build_input_stream(side.config, callback, self.news.listener(), None)
    }

    fn play<T: SizedSample + FromSample<f32>>(
        &self,
        mut engine: Engine,
        mut outlet: Option<Outlet>,
        epoch: Instant,
    ) -> Result<Stream, cpal::Error> {
        let (channels, inputs) =
            (usize::from(self.output.config.channels), outlet.as_ref().map_or(0, Outlet::channels));
        let (mut rows, mut left, mut right) =
            (vec![0.0; inputs * PIECE_FRAMES], vec![0.0; PIECE_FRAMES], vec![0.0; PIECE_FRAMES]);
        let mut fill = move |samples: &mut [T]| {
            outlet
                .iter_mut()
                .for_each(|outlet| outlet.steer(samples.len() / channels, epoch.elapsed()));
            for piece in samples.chunks_mut(PIECE_FRAMES * channels) {
                let frames = piece.len() / channels;
                outlet.iter_mut().for_each(|outlet| outlet.pull(&mut rows, PIECE_FRAMES, frames));
                let mut slices = [&[][..]; MAX_SPEAKERS];
                slices
                    .iter_mut()
                    .zip(rows.chunks_exact(PIECE_FRAMES))
                    .for_each(|(slice, row)| *slice = &row[..frames]);
                engine.process(&slices[..inputs], &mut left[..frames], &mut right[..frames]);
                piece.fill(T::EQUILIBRIUM);
                for (frame, ears) in piece.chunks_exact_mut(channels).zip(left.iter().zip(&right)) {
                    [frame[0], frame[1]] =
                        [ears.0, ears.1].map(|ear| T::from_sample(ear.clamp(-1.0, 1.0)));
                }
            }
        };
        let callback = move |samples: &mut [T], _: &_| assert_no_alloc(|| fill(samples));
        self.output.device.build_output_stream(
            self.output.config,
            callback,
            self.news.listener(),
            None,
        )
    }

    fn run(&mut self, engine: Engine) -> Result<(), cpal::Error> {
        let (epoch, mut outlet) = (Instant::now(), None);
        if let Some(side) = &self.input {
            let ends = bridge(
                side.config.channels.into(),
                side.config.sample_rate,
                self.output.config.sample_rate,
            );
            outlet = Some(ends.1);
            self.streams.push(match side.format {
                SampleFormat::I16 => self.capture::<i16>(side, ends.0, epoch),
                SampleFormat::I32 => self.capture::<i32>(side, ends.0, epoch),
                _ => self.capture::<f32>(side, ends.0, epoch),
            }?);
        }
        self.streams.push(match self.output.format {
            SampleFormat::I16 => self.play::<i16>(engine, outlet, epoch),
            SampleFormat::I32 => self.play::<i32>(engine, outlet, epoch),
            _ => self.play::<f32>(engine, outlet, epoch),
        }?);
        self.streams.iter().try_for_each(Stream::play)
    }
}

impl Backend for Cpal {
    fn name(&self) -> &'static str {
        "cpal"
    }

    fn describe(&self) -> String {
        let from = |side: &Side| {
            format!("from {} channels of {:?} ", side.config.channels, name(&side.device))
        };
        format!(
            "cpal {}to {:?}",
            self.input.as_ref().map(from).unwrap_or_default(),
            name(&self.output.device)
        )
    }

    fn format(&self) -> Format {
        Format::any_period(self.output.config.sample_rate)
    }

    fn has_inputs(&self) -> bool {
        self.input.is_some()
    }

    fn late_callbacks(&self) -> u64 {
        self.news.xruns.load(Relaxed)
    }

    fn start(&mut self, engine: Engine, _: &Layout) -> Result {
        let _quiet = hush();
        self.news.fault = Arc::default();
        self.run(engine).map_err(|cause| {
            Failure::other(format_args!("cannot start {}: {cause}", self.describe()))
        })
    }

    fn tend(&mut self, layout: &Layout, _: u32) -> Result {
        if let Some(open) = self.input.as_ref().map(|side| usize::from(side.config.channels))
            && layout.inputs() > open.max(self.needed_inputs)
        {
            self.needed_inputs = layout.inputs();
            tracing::warn!(
                "the layout takes {} inputs, but only {open} are open; see --input-channels",
                layout.inputs()
            );
        }
        self.news.fault.get().map_or(Ok(()), |cause| {
            Err(Failure::other(format_args!("the sound device failed: {cause}")))
        })
    }

    fn close(&mut self) {
        self.streams.clear();
    }

    fn reopen(&mut self) -> Result {
        (self.output, self.input) = Self::sides(&self.options)?;
        Ok(())
    }
}
