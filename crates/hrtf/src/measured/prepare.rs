//! Preparing a measured room: reading, resampling, normalising and partitioning its responses.

use earfield_dsp::kernels::add_scaled;
use earfield_dsp::{Complex, Fft, Partitioner, ResponseResampler, delay_spectrum, flush};
use earfield_layout::ambisonics::{Convention, Rotation, Signal, order_of};
use earfield_layout::{Orientation, Spherical, Vec3};
use std::collections::BTreeMap;
use std::ops::Range;

use super::bass::{BassFit, BassImpulse};
use super::convention;
use super::cues::Cues;
use super::level::{Level, SILENT_SHARE, energy, lead_in, silence};
use super::walk::{PoseGraph, SourceResponses, Split};
use super::{MeasuredRoom, Note, Receivers, Samples, Source};
use crate::HrtfError;

/// The share of the progress that reading the file stands for.
const READING: f64 = 0.5;

/// The poses of each source that is played.
type Maps = BTreeMap<usize, PoseGraph>;

/// The channels of each take that is played.
type Responses = BTreeMap<usize, Vec<Vec<f32>>>;

/// The responses of some sources of a [`MeasuredRoom`], ready for convolution at one sample rate.
#[derive(Debug)]
pub struct RoomResponses {
    sources: BTreeMap<usize, SourceResponses>,
    channels: usize,
    taps: usize,
    split: Option<Split>,
    level: Level,
    bass: BassImpulse,
    mirrored: bool,
    note: Option<Note>,
}

impl MeasuredRoom {
    /// Reads and prepares these sources, and calls `progress` with the share that is done.
    /// `convention` is that of ambisonic responses. With `None` it is the one that the file names,
    /// or else the one that the direct sound shows, or else AmbiX.
    pub fn prepare(
        &self,
        sources: &[usize],
        rate_hz: u32,
        convention: Option<Convention>,
        progress: &dyn Fn(f64),
    ) -> Result<RoomResponses, HrtfError> {
        let (rate, channels) = (f64::from(rate_hz), self.receivers.channels());
        HrtfError::check_rate(rate)?;
        let is_field = self.receivers != Receivers::Ears;
        let map = |&index: &usize| {
            // Ambisonic responses are rotated into the room's frame, so they have only one
            // orientation.
            let pose = |&(place, head, take)| {
                (place, if is_field { Orientation::default() } else { head }, take)
            };
            Some((index, PoseGraph::new(self.sources.get(index)?.poses.iter().map(pose))))
        };
        let maps: BTreeMap<_, _> = sources.iter().filter_map(map).collect();
        let delay_frames = match &self.samples {
            Samples::InFile(file) => file.longest_delay_frames().ceil() as usize,
            Samples::InMemory(..) => 0,
        };
        let taps = ((self.taps + delay_frames) as f64 * rate / self.rate_hz) as u64;
        let sets: usize = maps.values().map(PoseGraph::sets).sum();
        // Spectra take twice the memory of their samples, and a resampler that of 48 responses.
        let resampler =
            if rate == self.rate_hz { 0.0 } else { 48.0 * (self.rate_hz / rate).max(1.0) };
        // Interpolating between positions keeps the early parts too, at twice that again.
        let early = if maps.values().any(PoseGraph::has_paths) { (0.15 * rate) as u64 } else { 0 };
        HrtfError::check_size([
            (sets * channels) as u64 + resampler as u64,
            taps + early.min(2 * taps),
            8,
        ])?;

        let mut takes: Vec<_> = maps.values().flat_map(PoseGraph::takes).collect();
        takes.sort_unstable();
        let mut responses = self.read(&takes, self.taps + delay_frames, rate, progress)?;
        self.refuse_silent(&maps, &responses)?;
        let (signal, note) = self.signal(convention, &maps, &responses, rate)?.unzip();
        if let Some(signal) = signal {
            let poses = maps.keys().flat_map(|&source| &self.sources[source].poses);
            for (_, head, take) in poses {
                responses.entry(*take).and_modify(|irs| *irs = to_room_frame(irs, signal, *head));
            }
        }
        let quiet = |irs: &Vec<_>| if self.is_rendered { silence(irs) } else { lead_in(irs, rate) };
        let skipped = responses.values().map(quiet).min().unwrap_or(0);
        responses.values_mut().flatten().for_each(|ir| drop(ir.drain(..skipped)));

        // The level of an ambisonic response is that of its first channel, W.
        let heard = if signal.is_some() { ..1 } else { ..2 };
        let at_sweet_spot = |map: &PoseGraph| &responses[&map.sweet_spot_take()][heard];
        let level = Level::of(&maps.values().flat_map(at_sweet_spot).collect::<Vec<_>>(), rate);
        let level = level.ok_or_else(HrtfError::only_silence)?;
        let is_mirrored = |(&source, map): (&usize, &PoseGraph)| {
            let [left, right] = at_sweet_spot(map) else { return false };
            Cues::of([left, right], rate).contradicts(self.heard_at(source, map.sweet_spot_take()))
        };
        let mirrored = maps.iter().any(is_mirrored);
        for sample in responses.values_mut().flatten().flatten() {
            *sample = flush((f64::from(*sample) * level.gain).clamp(-64.0, 64.0) as f32);
        }

        let central = maps.values().map(|map| &responses[&map.sweet_spot_take()][heard]);
        let bass = BassFit::new(&central.collect::<Vec<_>>(), level.whole, rate);

        let taps = responses.values().map(|irs| irs[0].len()).max().unwrap_or(0);
        let early_end = level.onset_frames + (self.early_seconds * rate) as usize;
        let split =
            maps.values().any(PoseGraph::has_paths).then(|| Split::new(early_end, taps, rate));
        let (mut partitioner, mut done, mut prepared) =
            (Partitioner::new(rate_hz), 0, BTreeMap::new());
        for (source, map) in maps {
            let own: Vec<_> = map.takes().filter_map(|take| responses.remove(&take)).collect();
            let impulses =
                bass.impulses(&map, &own.iter().map(|irs| &irs[heard]).collect::<Vec<_>>());
            let mut filters = |irs: &[Vec<f32>]| {
                done += 1;
                progress(READING + (1.0 - READING) * f64::from(done) / sets as f64);
                irs.iter().map(|ir| partitioner.filter(ir)).collect()
            };
            prepared.insert(
                source,
                SourceResponses::new(map, own, impulses, split, rate_hz, &mut filters),
            );
        }
        let bass = bass.mean;
        Ok(RoomResponses { sources: prepared, channels, taps, split, level, bass, mirrored, note })
    }

    /// Where a source was in the frame of the head or the microphone, in one of its takes.
    fn heard_at(&self, source: usize, take: usize) -> Vec3 {
        let Source { spot, poses } = &self.sources[source];
        let pose = poses.iter().find(|pose| pose.2 == take);
        pose.map_or(spot.position, |(place, head, _)| head.to_head(spot.position - *place))
    }

    /// A SOFA file's samples are not read until now, so its silent speakers were not left out.
    fn refuse_silent(&self, maps: &Maps, responses: &Responses) -> Result<(), HrtfError> {
        let energy_of = |map: &PoseGraph| {
            responses[&map.sweet_spot_take()].iter().map(|taps| energy(taps)).sum::<f64>()
        };
        let most = maps.values().map(energy_of).fold(0.0, f64::max);
        let silent = maps.iter().find(|(_, map)| energy_of(map) < SILENT_SHARE * most);
        let Some((&source, _)) = silent else { return Ok(()) };
        let place = Spherical::of(self.sources[source].spot.position);
        let [azimuth, elevation] =
            [place.azimuth_deg, place.elevation_deg].map(|x| x.round() + 0.0);
        Err(HrtfError::Unsupported {
            expected: "a layout without that speaker",
            found: format!("only silence at azimuth {azimuth}° and elevation {elevation}°"),
        })
    }

    /// The channels of ambisonic responses, and how their convention was found.
    fn signal(
        &self,
        set: Option<Convention>,
        maps: &Maps,
        responses: &Responses,
        rate: f64,
    ) -> Result<Option<(Signal, Note)>, HrtfError> {
        let (Receivers::Field(channels, named), Some((&source, map))) =
            (self.receivers, maps.first_key_value())
        else {
            return Ok(None);
        };
        let take = map.sweet_spot_take();
        let (convention, note) =
            convention::choose((set, named), &responses[&take], self.heard_at(source, take), rate);
        let found = format!("{channels} channels");
        let signal = Signal::new(convention, channels.isqrt() - 1)
            .ok_or(HrtfError::Unsupported { expected: "at most 16 for FuMa", found })?;
        Ok(Some((signal, note)))
    }

    /// The responses of some takes with their delays, made `frames` long and then resampled.
    fn read(
        &self,
        takes: &[usize],
        frames: usize,
        rate: f64,
        progress: &dyn Fn(f64),
    ) -> Result<Responses, HrtfError> {
        let resampler =
            (rate != self.rate_hz).then(|| ResponseResampler::new(self.rate_hz, rate, frames));
        let mut responses = BTreeMap::new();
        let mut give = |take: usize, mut irs: Vec<Vec<f32>>| {
            if !irs.iter().all(|ir| earfield_dsp::kernels::peak(ir) < 1e12) {
                let fault = "has a sample that is not a finite number";
                return Err(HrtfError::Measurement { number: take + 1, fault });
            }
            for (channel, ir) in irs.iter_mut().enumerate() {
                if let Samples::InFile(file) = &self.samples {
                    delay(ir, file.delay_frames(take, channel));
                }
                ir.resize(frames, 0.0);
                if let Some(resampler) = &resampler {
                    *ir = resampler.resample(ir);
                }
            }
            responses.insert(take, irs);
            progress(READING * responses.len() as f64 / takes.len() as f64);
            Ok(())
        };
        match &self.samples {
            Samples::InFile(file) => file.read(takes, give)?,
            Samples::InMemory(all, indices) => {
                let copy =
                    |channel: &Option<usize>| channel.map_or(Vec::new(), |at| all[at].clone());
                for &take in takes {
                    give(take, indices[take].iter().map(copy).collect())?;
                }
            }
        }
        Ok(responses)
    }
}

fn delay(taps: &mut Vec<f32>, frames: f64) {
    taps.splice(..0, std::iter::repeat_n(0.0, frames as usize));
    if frames.fract() > 1e-6 {
        let fft = Fft::new(2 * taps.len().next_power_of_two());
        let mut shift = vec![Complex::ZERO; fft.bins()];
        delay_spectrum(&mut shift, frames.fract(), 1.0);
        *taps = fft.samples(fft.spectrum(taps).iter().zip(shift).map(|(x, by)| x * by).collect());
    }
}

/// Converts an ambisonic response to AmbiX, and rotates it from the microphone's frame into the
/// room's.
fn to_room_frame(irs: &[Vec<f32>], signal: Signal, head: Orientation) -> Vec<Vec<f32>> {
    let mut field = vec![vec![0.0; irs[0].len()]; irs.len()];
    Rotation::new(signal.order()).against(head.inverse(), |from, gains| {
        for (ir, (_, scale)) in irs.iter().zip(signal.channels()).filter(|(_, (c, _))| *c == from) {
            for (out, gain) in field[order_of(from).pow(2)..].iter_mut().zip(gains) {
                add_scaled(out, ir, (gain * scale) as f32);
            }
        }
    });
    field
}

impl RoomResponses {
    /// One of the sources that were prepared.
    #[doc(hidden)]
    pub fn source(&self, index: usize) -> Option<&SourceResponses> {
        self.sources.get(&index)
    }

    /// The channels of a response: two for BRIRs, and otherwise the number of AmbiX components.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The range of taps outside which [`SourceResponses::stored`] is zero.
    #[doc(hidden)]
    pub fn stored_taps(&self) -> Range<usize> {
        self.split.map_or(0, |split| split.start)..self.taps
    }

    /// The length of [`SourceResponses::early`]. It is 0 if there are no positions to interpolate
    /// between.
    #[doc(hidden)]
    pub fn early_taps(&self) -> usize {
        self.split.map_or(0, |split| split.end)
    }

    /// When the first sound arrives at the sweet spot.
    pub fn onset_frames(&self) -> usize {
        self.level.onset_frames
    }

    /// The gain that brought the file's level within the range of the simulated rooms.
    pub fn gain(&self) -> f64 {
        self.level.gain
    }

    /// A speaker's gain to an ear at the sweet spot: for the direct sound, and for the whole
    /// response.
    #[doc(hidden)]
    pub fn levels(&self) -> [f64; 2] {
        [self.level.direct, self.level.whole]
    }

    /// The even bass of a speaker at the sweet spot, as a mean over the speakers.
    #[doc(hidden)]
    pub fn bass(&self) -> BassImpulse {
        self.bass
    }

    /// How the convention of ambisonic responses was found.
    #[doc(hidden)]
    pub fn note(&self) -> Option<&Note> {
        self.note.as_ref()
    }

    /// Whether some speaker's direct sound is louder in the ear that is further from it.
    pub fn looks_mirrored(&self) -> bool {
        self.mirrored
    }
}
