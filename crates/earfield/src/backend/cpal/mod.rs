//! The system's own sound devices, through cpal.

mod bridge;
mod devices;

use assert_no_alloc::assert_no_alloc;
use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{ErrorKind, FromSample, I24, SampleFormat, SizedSample, Stream};
use earfield_control::{Error, Session};
use earfield_layout::MAX_SPEAKERS;
use earfield_render::{Format, Scene};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::{Backend, Callback, Health, Playing};
use crate::cli::Sound;
use crate::failure::{Failure, Result};
use bridge::{Inlet, Outlet, bridge};
pub use devices::devices;
use devices::{Side, hush, name};

/// Longer callbacks are rendered in pieces of this.
const PIECE_FRAMES: usize = 1024;

/// A full 1.0 does not fit in 24 bits, and would wrap round to −1.
const HIGHEST_SAMPLE: f32 = 1.0 - f32::EPSILON;

/// An input device may fail by falling silent. This many calls to `tend` are about three seconds.
const MOST_IDLE_TICKS: u32 = 300;

/// What the streams have reported.
#[derive(Default)]
struct News {
    xruns: Arc<AtomicU64>,
    fault: Arc<OnceLock<cpal::Error>>,
    /// The calls to `tend` since the input's last callback.
    idle_ticks: Arc<AtomicU32>,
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
    pub fn open(options: &Sound, scene: &Scene) -> Result<Self> {
        let channels = options.input_channels.unwrap_or(scene.inputs() as u16);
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
        let wanted = options.output_device.as_deref().or(options.connect.as_deref());
        if let (Some(output), Some(input)) = (wanted, &options.input_device)
            && devices::is_loop(output, input)
        {
            let error =
                Error::new(format_args!("{output} leads back to {input}, and would feed back"));
            return Err(error.with_help("name the headphones with --output-device").into());
        }
        let output = Side::choose(wanted, false, 2, options.rate, options.period)?;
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
        let idle_ticks = self.news.idle_ticks.clone();
        let on_period = move |samples: &[T], _: &_| {
            idle_ticks.store(0, Relaxed);
            assert_no_alloc(|| {
                inlet.push(samples.iter().map(|sample| sample.to_sample()), epoch.elapsed())
            });
        };
        side.device.build_input_stream(side.config, on_period, self.news.listener(), None)
    }

    fn play<T: SizedSample + FromSample<f32>>(
        &self,
        mut callback: Callback,
        mut outlet: Option<Outlet>,
        epoch: Instant,
    ) -> Result<Stream, cpal::Error> {
        let (channels, inputs) =
            (usize::from(self.output.config.channels), outlet.as_ref().map_or(0, Outlet::channels));
        let (mut planar, mut left, mut right) =
            (vec![0.0; inputs * PIECE_FRAMES], vec![0.0; PIECE_FRAMES], vec![0.0; PIECE_FRAMES]);
        let mut fill = move |samples: &mut [T]| {
            outlet
                .iter_mut()
                .for_each(|outlet| outlet.steer(samples.len() / channels, epoch.elapsed()));
            for piece in samples.chunks_mut(PIECE_FRAMES * channels) {
                let frames = piece.len() / channels;
                outlet.iter_mut().for_each(|outlet| outlet.pull(&mut planar, PIECE_FRAMES, frames));
                let mut slices = [&[][..]; MAX_SPEAKERS];
                slices
                    .iter_mut()
                    .zip(planar.chunks_exact(PIECE_FRAMES))
                    .for_each(|(slice, samples)| *slice = &samples[..frames]);
                callback.process(&slices[..inputs], &mut left[..frames], &mut right[..frames]);
                piece.fill(T::EQUILIBRIUM);
                for (frame, ears) in piece.chunks_exact_mut(channels).zip(left.iter().zip(&right)) {
                    [frame[0], frame[1]] =
                        [ears.0, ears.1].map(|ear| T::from_sample(ear.clamp(-1.0, HIGHEST_SAMPLE)));
                }
            }
        };
        let on_period = move |samples: &mut [T], _: &_| assert_no_alloc(|| fill(samples));
        self.output.device.build_output_stream(
            self.output.config,
            on_period,
            self.news.listener(),
            None,
        )
    }

    fn run(&mut self, callback: Callback) -> Result<(), cpal::Error> {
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
                SampleFormat::I24 => self.capture::<I24>(side, ends.0, epoch),
                SampleFormat::I32 => self.capture::<i32>(side, ends.0, epoch),
                _ => self.capture::<f32>(side, ends.0, epoch),
            }?);
        }
        self.streams.push(match self.output.format {
            SampleFormat::I16 => self.play::<i16>(callback, outlet, epoch),
            SampleFormat::I24 => self.play::<I24>(callback, outlet, epoch),
            SampleFormat::I32 => self.play::<i32>(callback, outlet, epoch),
            _ => self.play::<f32>(callback, outlet, epoch),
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

    fn start(&mut self, callback: Callback, _: &Session) -> Result {
        let _quiet = hush();
        self.news = News { xruns: self.news.xruns.clone(), ..News::default() };
        self.run(callback).map_err(|cause| {
            Failure::other(format_args!("cannot start {}: {cause}", self.describe()))
        })
    }

    fn tend(&mut self, playing: &Playing) -> Result<Health> {
        let scene = playing.session.scene();
        if let Some(open) = self.input.as_ref().map(|side| usize::from(side.config.channels))
            && scene.inputs() > open.max(self.needed_inputs)
        {
            self.needed_inputs = scene.inputs();
            tracing::warn!(
                "the scene takes {} inputs, but only {open} are open; see --input-channels",
                scene.inputs()
            );
        }
        if self.input.is_some() && self.news.idle_ticks.fetch_add(1, Relaxed) > MOST_IDLE_TICKS {
            return Err(Failure::other("the input device has stopped"));
        }
        self.news.fault.get().map_or(Ok(Health::Good), |cause| {
            Err(Failure::other(format_args!("the sound device failed: {cause}")))
        })
    }

    fn close(&mut self, _: bool) {
        self.streams.clear();
    }

    fn reopen(&mut self) -> Result {
        (self.output, self.input) = Self::sides(&self.options)?;
        Ok(())
    }
}
