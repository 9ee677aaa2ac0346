//! Streaming a WAV file into a layout's inputs.

use audioadapter_buffers::direct::InterleavedSlice;
use earfield_control::{Error, Session, Setup};
use earfield_hrtf::RATES_HZ;
use earfield_layout::{Layout, MAX_SPEAKERS};
use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use tracing::{info, warn};
use waveadapter::WavReader;

use super::{Programme, labels};
use crate::failure::Result;

pub struct WavInput {
    path: PathBuf,
    reader: WavReader<BufReader<File>>,
    frames: u64,
    /// The input that each channel goes to, where that is not its own number.
    route: Option<Vec<usize>>,
}

impl WavInput {
    pub fn open(path: &Path) -> Result<Self> {
        let fault = |message: String| Error::in_file(path, message);
        let file = File::open(path).map_err(|cause| fault(cause.to_string()))?;
        let bytes = file.metadata().map_or(0, |metadata| metadata.len());
        let convert = "convert it first: ffmpeg -i IN -c:a pcm_f32le OUT.wav";
        let reader = WavReader::new(BufReader::with_capacity(1 << 16, file)).map_err(|cause| {
            fault(format!("is not a WAV file that can be read: {cause}")).with_help(convert)
        })?;
        let (params, channels, rate) = (reader.params(), reader.channels(), reader.sample_rate());
        if reader.sample_format().is_none() {
            return Err(fault("holds neither PCM nor float samples".into())
                .with_help(convert)
                .into());
        }
        if !(1..=MAX_SPEAKERS).contains(&channels) {
            return Err(
                fault(format!("has {channels} channels, and the limit is {MAX_SPEAKERS}")).into()
            );
        }
        if !u32::try_from(rate).is_ok_and(|rate| RATES_HZ.contains(&rate)) {
            let (low, high) = RATES_HZ.into_inner();
            return Err(
                fault(format!("has a rate of {rate} Hz, outside {low} to {high} Hz")).into()
            );
        }
        let held = bytes.saturating_sub(params.data_offset) / params.frame_bytes().max(1) as u64;
        let frames = held.min(reader.frames() as u64);
        if frames < reader.frames() as u64 && !params.length_is_unknown() {
            warn!(
                "{}: is cut short: it holds {frames} of {} frames",
                path.display(),
                reader.frames()
            );
        }
        Ok(Self { path: path.into(), reader, frames, route: None })
    }

    /// A session for this file. Where the setup chooses no layout, the file does.
    pub fn session(&self, mut setup: Setup) -> Result<Session> {
        let session = Session::new(&setup)?;
        if session.has_chosen_layout() || self.fits(session.scene().layout()) {
            return Ok(session);
        }
        let Some(name) = self.presets().next() else { return Ok(session) };
        info!(
            "{}: {} channels, taken as {name}; --layout chooses another",
            self.path.display(),
            self.channels()
        );
        setup.layout = Some(name.into());
        Ok(Session::new(&setup)?)
    }

    /// Routes the channels for the first of these layouts that takes as many as the file has.
    pub fn route_to(&mut self, layouts: &[Layout]) -> Result {
        let channels = self.channels();
        let picks_inputs =
            |layout: &Layout| layout.speakers().iter().enumerate().any(|(i, s)| s.input != i);
        let takes = |layout: &&Layout| {
            layout.inputs() == channels || (picks_inputs(layout) && layout.inputs() < channels)
        };
        let Some(layout) = layouts.iter().find(takes) else {
            let message =
                format!("has {channels} channels, but the layout takes {}", layouts[0].inputs());
            let presets: Vec<_> = self.presets().collect();
            let help = match presets[..] {
                [] => "describe a layout with that many speakers in TOML".into(),
                _ => format!("use --layout {}", presets.join(" or ")),
            };
            return Err(Error::in_file(&self.path, message).with_help(help).into());
        };
        let path = self.path.display();
        if layout.inputs() < channels {
            warn!("{path}: no speaker takes the channels after {}", layout.inputs());
        }
        let Some(labelled) = self.labelled(layout).filter(|_| !picks_inputs(layout)) else {
            return Ok(());
        };
        let route: Vec<_> = labelled.iter().flatten().copied().collect();
        if route.len() == channels && !route.is_sorted() {
            let names: Vec<_> =
                route.iter().map(|&speaker| &*layout.speakers()[speaker].name).collect();
            info!("{path}: by their labels, the channels go to {}", names.join(" "));
            self.route = Some(route);
        } else if (1..channels).contains(&route.len()) {
            warn!("{path}: its channels are labelled for another layout, and are played in order");
        }
        Ok(())
    }

    fn labelled(&self, layout: &Layout) -> Option<Vec<Option<usize>>> {
        let mask = self.reader.params().channel_mask().filter(|_| self.channels() > 2)?;
        Some(labels::speakers(mask, layout)).filter(|speakers| speakers.len() == self.channels())
    }

    fn fits(&self, layout: &Layout) -> bool {
        layout.inputs() == self.channels()
            && self.labelled(layout).is_none_or(|all| !all.contains(&None))
    }

    fn presets(&self) -> impl Iterator<Item = &'static str> {
        earfield_layout::preset_names()
            .filter(|name| Layout::preset(name, 1.0).is_some_and(|l| self.fits(&l)))
    }
}

impl Programme for WavInput {
    fn channels(&self) -> usize {
        self.reader.channels()
    }

    fn rate_hz(&self) -> u32 {
        self.reader.sample_rate() as u32
    }

    fn frames(&self) -> u64 {
        self.frames
    }

    fn read(&mut self, samples: &mut [f32]) -> Result<usize> {
        let channels = self.channels();
        let left = self.frames.saturating_sub(self.reader.position() as u64);
        let wanted = left.min((samples.len() / channels) as u64) as usize;
        let mut target = InterleavedSlice::new_mut(samples, channels, wanted).expect("it fits");
        let frames = self
            .reader
            .read_into_float(&mut target)
            .map_err(|cause| Error::in_file(&self.path, cause))?;
        if let Some(route) = &self.route {
            let mut labelled = [0.0; u32::BITS as usize];
            for frame in samples.chunks_exact_mut(channels).take(frames) {
                labelled[..channels].copy_from_slice(frame);
                route.iter().zip(labelled).for_each(|(&input, sample)| frame[input] = sample);
            }
        }
        Ok(frames)
    }

    fn seek(&mut self, frame: u64) -> Result {
        Ok(self
            .reader
            .seek_to_frame(frame as usize)
            .map_err(|cause| Error::in_file(&self.path, cause))?)
    }
}
