//! Virtual speakers by convolution with a room's measured BRIRs, or its ambisonic impulse
//! responses.

use earfield_dsp::{Aligned, Bus, NonUniformConvolver, PartitionedIr, Partitioner, Tap, kernels};
use earfield_hrtf::{Hrtf, Place, RoomResponses, SourceResponses};
use earfield_layout::{Orientation, Vec3};
use std::sync::Arc;

use crate::binaural::decoder::BinauralDecoder;
use crate::even_bass::MeasuredBass;
use crate::propagation::source::Source;
use crate::{Format, RoomBass, Scene};

struct Speaker {
    /// Its index among the room's sources.
    source: usize,
    tap: Tap,
    place: Place,
    /// The listener pose that `place` was found for.
    pose: (Vec3, Orientation),
}

/// The early part of each response, which is interpolated again as the listener walks.
struct EarlyResponses {
    convolver: NonUniformConvolver,
    partitioner: Partitioner,
    /// For each speaker, one more set of filters than can be playing.
    sets: Vec<Vec<Vec<PartitionedIr>>>,
    taps: Vec<f32>,
}

pub(crate) struct Brirs {
    room: Arc<RoomResponses>,
    speakers: Vec<Speaker>,
    stored: NonUniformConvolver,
    early: Option<EarlyResponses>,
    /// Rotates ambisonic responses and decodes them to binaural.
    decoder: Option<BinauralDecoder>,
    even_bass: Option<MeasuredBass>,
    inputs: Aligned,
    outputs: Aligned,
    scratch: Vec<f32>,
    /// The speakers take turns to follow the listener, each once in this many blocks.
    stride: usize,
    turn: usize,
    /// What a decoder adds to the responses' delay.
    pub decoder_frames: usize,
}

fn responses(room: &RoomResponses, source: usize) -> &SourceResponses {
    room.source(source).expect("the room was prepared for this scene's speakers")
}

impl Brirs {
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        hrtf: &Hrtf,
        room: &Arc<RoomResponses>,
        bus: &mut Bus,
        format: Format,
    ) -> Self {
        let (pose, channels) = ((scene.position(), scene.orientation()), room.channels());
        let speaker = |own: &Source| {
            let source =
                scene.measured_source(own.feed_index).expect("a main speaker has a source");
            let place = responses(room, source).locate(pose.0, pose.1, None);
            Speaker { source, tap: own.tap(scene.furthest_m()), place, pose }
        };
        let speakers: Vec<_> = sources.iter().map(speaker).collect();
        let keys: Vec<_> = speakers.iter().map(|speaker| speaker.place.key).collect();
        let stored = NonUniformConvolver::new(format.rate_hz, &keys, channels, room.stored_taps());
        let early = (room.early_taps() > 0).then(|| {
            let (partitioner, taps) = (Partitioner::new(format.rate_hz), 0..room.early_taps());
            let set = vec![partitioner.silent_filter(taps.clone()); channels];
            let mut early = EarlyResponses {
                convolver: NonUniformConvolver::new(
                    format.rate_hz,
                    &vec![0; keys.len()],
                    channels,
                    taps,
                ),
                partitioner,
                sets: vec![vec![set; NonUniformConvolver::MOST_KEYS + 1]; keys.len()],
                taps: vec![0.0; room.early_taps()],
            };
            for (index, speaker) in speakers.iter().enumerate() {
                early.update(room, index, speaker, 0);
            }
            early
        });
        let order = scene.measured().and_then(|room| room.ambisonic_order());
        let decoder =
            order.map(|order| BinauralDecoder::new(hrtf.ambisonic(order), 1.0, bus, format));
        let decoder_frames =
            decoder.as_ref().map_or(0, |decoder| decoder.lead_frames + hrtf.latency_frames());
        Self {
            room: room.clone(),
            stride: stored.fade_frames().div_ceil(format.frames),
            turn: 0,
            inputs: format.planar_block(speakers.len()),
            outputs: format.planar_block(channels),
            scratch: format.block(),
            even_bass: (scene.options().bass == RoomBass::Even)
                .then(|| MeasuredBass::new(sources, decoder_frames, format)),
            decoder_frames,
            speakers,
            stored,
            early,
            decoder,
        }
    }

    /// What the responses and a decoder add to the delay lines' latency.
    pub fn lead_frames(&self) -> usize {
        self.room.onset_frames() + self.decoder_frames
    }

    pub fn tail_frames(&self) -> usize {
        self.room.stored_taps().end
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        for (speaker, source) in self.speakers.iter_mut().zip(sources) {
            speaker.tap.set_delay(source.delay_frames(scene.furthest_m()));
        }
    }

    pub fn reset(&mut self, scene: &Scene, sources: &[Source]) {
        self.follow(scene, sources);
        let pose = (scene.position(), scene.orientation());
        for (index, speaker) in self.speakers.iter_mut().enumerate() {
            speaker.tap.settle();
            speaker.place = responses(&self.room, speaker.source).locate(pose.0, pose.1, None);
            speaker.pose = pose;
            self.stored.choose(index, speaker.place.key);
            if let Some(early) = &mut self.early {
                early.update(&self.room, index, speaker, 0);
            }
        }
        self.stored.reset();
        if let Some(early) = &mut self.early {
            early.convolver.reset();
        }
        if let Some(decoder) = &mut self.decoder {
            decoder.reset();
        }
        if let Some(even_bass) = &mut self.even_bass {
            even_bass.reset();
        }
        self.turn = 0;
    }

    /// Convolves one block. Ambisonic responses are decoded to the bus, and the output of BRIRs is
    /// kept for [`Self::finish`].
    pub fn process(&mut self, scene: &Scene, sources: &[Source], head: Orientation, bus: &mut Bus) {
        let (room, frames) = (&*self.room, self.scratch.len());
        // The pose is not smoothed here, since the convolvers' crossfades do that.
        let orientation =
            if self.decoder.is_some() { Orientation::default() } else { scene.orientation() };
        let pose = (scene.position(), orientation);
        self.turn = (self.turn + 1) % self.stride;
        let speakers = self.speakers.iter_mut().enumerate().skip(self.turn).step_by(self.stride);
        for (index, speaker) in speakers.filter(|(_, speaker)| speaker.pose != pose) {
            let before = speaker.place;
            let place = responses(room, speaker.source).locate(pose.0, pose.1, Some(before));
            (speaker.place, speaker.pose) = (place, pose);
            self.stored.choose(index, place.key);
            if let Some(early) = self.early.as_mut().filter(|_| place != before) {
                let free = (0..).find(|&key| !early.convolver.is_playing(index, key));
                early.update(room, index, speaker, free.unwrap_or_default());
            }
        }

        let blocks = self.inputs.chunks_exact_mut(frames);
        for ((speaker, source), block) in self.speakers.iter_mut().zip(sources).zip(blocks) {
            if source.is_asleep() {
                speaker.tap.settle();
                block.fill(0.0);
            } else {
                speaker.tap.read(&source.line, block, &mut self.scratch);
            }
        }
        self.outputs.fill(0.0);
        let stored = |input: usize, key| responses(room, self.speakers[input].source).stored(key);
        self.stored.process(&self.inputs, &mut self.outputs, stored);
        if let Some(EarlyResponses { convolver, sets, .. }) = &mut self.early {
            convolver.process(&self.inputs, &mut self.outputs, |input, key| &sets[input][key]);
        }
        if let Some(decoder) = &mut self.decoder {
            decoder.process(&self.outputs, head, bus);
        }
    }

    /// Completes the block in `ears`, which have what was on the bus.
    pub fn finish(&mut self, scene: &Scene, sources: &[Source], ears: &mut [Vec<f32>; 2]) {
        if self.decoder.is_none() {
            for (ear, block) in ears.iter_mut().zip(self.outputs.chunks_exact(self.scratch.len())) {
                kernels::add_scaled(ear, block, 1.0);
            }
        }
        if let Some(even_bass) = &mut self.even_bass {
            let bass =
                |speaker: &Speaker| responses(&self.room, speaker.source).bass(speaker.place);
            even_bass.process(scene, sources, self.speakers.iter().map(bass), ears);
        }
    }
}

impl EarlyResponses {
    fn update(&mut self, room: &RoomResponses, index: usize, speaker: &Speaker, key: usize) {
        for (channel, filter) in self.sets[index][key].iter_mut().enumerate() {
            responses(room, speaker.source).early(speaker.place, channel, &mut self.taps);
            self.partitioner.refill(&self.taps, filter);
        }
        self.convolver.choose(index, key);
    }
}
