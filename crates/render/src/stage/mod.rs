//! A stage is all the DSP state that renders one layout in one room.

mod acoustics;
mod input_levels;
mod part;
mod sources;
pub(crate) mod swap;
mod workers;

use earfield_dsp::kernels;
use earfield_hrtf::Hrtf;

use crate::binaural::head_locked::HeadLocked;
use crate::binaural::lfe::Lfe;
use crate::even_bass::{BassLevel, Tilt};
use crate::feeds::{Feeds, Purpose, StereoDownmix};
use crate::monitor::climb::Hold;
use crate::monitor::equaliser::Equaliser;
use crate::propagation::source::RING_SECONDS;
use crate::propagation::walls::ReflectionKinds;
use crate::scene::room_level::RoomLevel;
use crate::scene::{SignalPath, distance_gain};
use crate::{Format, InputFormat, Pose, Scene};
use acoustics::Acoustics;
use input_levels::InputLevels;
pub use part::Part;
use sources::Sources;
use workers::Helper;
pub use workers::{Job, Worker};

/// A measured room's level is a mean over its speakers and both ears, and may be off by this much.
const MEASURED_MARGIN_DB: f64 = 2.0;

/// The DSP state that renders a scene. Building and dropping one is too slow for the audio thread,
/// so a live renderer is handed its stages and hands them back.
pub struct Stage {
    pub(crate) scene: Scene,
    pub(crate) format: Format,
    pub(crate) part: Part,
    /// The latest block of binaural output.
    pub(crate) ears: [Vec<f32>; 2],
    /// The headphone EQ. It is built and dropped with the stage, and run by the monitor section.
    pub(crate) equaliser: Equaliser,
    scene_changed: bool,
    feeds: Feeds,
    sources: Sources,
    acoustics: Acoustics,
    lfe: Lfe,
    bass_tilt: Option<Tilt>,
    head_locked: Option<HeadLocked>,
    input_levels: InputLevels,
    /// The further parts, if this stage has them rendered itself.
    helpers: Vec<Helper>,
}

/// What the renderer tells its stages for each block.
#[derive(Clone, Copy)]
pub(crate) struct BlockContext {
    pub seconds: f64,
    pub pose: Pose,
    /// Reflections above this order are dropped, because of an overload.
    pub highest_order: u32,
}

impl Stage {
    /// Builds a stage that is at rest in the scene's present state.
    ///
    /// # Panics
    ///
    /// If `hrtf` was prepared for another rate than the format's, or lacks the responses of the
    /// scene's measured room.
    pub fn new(scene: &Scene, hrtf: &Hrtf, format: Format) -> Box<Self> {
        Self::of_part(scene, hrtf, format, Part::WHOLE)
    }

    /// Like [`Self::new`]. A scene that is large enough is shared among up to `threads`, of which
    /// all but the caller's come from `worker`.
    #[doc(hidden)]
    pub fn with_workers(
        scene: &Scene,
        hrtf: &Hrtf,
        format: Format,
        threads: usize,
        worker: impl Fn() -> Box<dyn Worker>,
    ) -> Box<Self> {
        let mut parts = Part::split_among(scene, threads);
        let mut stage = Self::of_part(scene, hrtf, format, parts.next().unwrap_or(Part::WHOLE));
        stage.helpers =
            parts.map(|part| Helper::new(scene, hrtf, format, part, worker())).collect();
        stage
    }

    /// Like [`Self::new`], for one part of the scene. See [`crate::Renderer::process_with`].
    pub fn of_part(scene: &Scene, hrtf: &Hrtf, format: Format, part: Part) -> Box<Self> {
        assert_eq!(hrtf.rate_hz(), format.rate_hz);
        let is_measured =
            scene.signal_path() == SignalPath::Speakers && !scene.measured_sources().is_empty();
        let measured = is_measured.then(|| hrtf.room().expect("the scene's room was prepared"));
        let (direct_gain, room_level) = match measured.map(|room| room.levels()) {
            Some([direct, whole]) => (direct, RoomLevel::measured(scene, whole)),
            None => (distance_gain(scene.furthest_m()), RoomLevel::midrange(scene)),
        };
        let (decoder, kinds) = (scene.decoder(), ReflectionKinds::of(scene, format));
        let mut feeds = Feeds::new(scene, decoder.as_ref(), Purpose::Headphones, format);
        feeds.downmix = part.is_first().then(|| StereoDownmix::new(scene, format));
        let sources = Sources::new(scene, feeds.count(), &kinds, room_level, part, format);
        let even_bass = BassLevel::of(scene, measured.map(|room| &**room))
            .filter(|_| sources.signal_path != SignalPath::Field);
        let acoustics =
            Acoustics::new(scene, &sources, &kinds, hrtf, (measured, even_bass), part, format);
        let lead_frames = acoustics.bass_lead_frames(even_bass);
        let head_locked = scene.head_locked().filter(|_| part.is_first()).map(|_| {
            let flight_m = match sources.signal_path {
                SignalPath::Field => 0.0,
                _ => (scene.furthest_m() - scene.skipped_flight_m()).max(0.0),
            };
            HeadLocked::new(
                acoustics.latency_frames() + format.flight_frames(flight_m).round() as usize,
                format,
            )
        });
        Box::new(Self {
            scene: scene.clone(),
            format,
            part,
            ears: [format.block(), format.block()],
            equaliser: Equaliser::new(scene.headphones().filter(|_| part.is_first()), format),
            scene_changed: true,
            lfe: Lfe::new(scene, &sources.subwoofers, direct_gain, even_bass, lead_frames, format),
            bass_tilt: even_bass.and_then(|level| Tilt::new(scene, level, format)),
            input_levels: InputLevels::new(scene, decoder.as_ref(), room_level, even_bass),
            feeds,
            sources,
            acoustics,
            head_locked,
            helpers: Vec::new(),
        })
    }

    /// What the feeds, the delay lines, the HRIRs and the headphone EQ add to the flight time.
    pub(crate) fn latency_frames(&self) -> usize {
        self.feeds.latency_frames()
            + self.acoustics.latency_frames()
            + self.equaliser.latency_frames
    }

    /// How long it sounds after its input ends.
    pub(crate) fn tail_frames(&self) -> usize {
        self.acoustics.tail_frames(&self.scene, &self.sources.mains, self.lfe.tail_frames())
            + (RING_SECONDS * self.format.rate()) as usize
            + self.feeds.tail_frames()
            + self.equaliser.tail_frames
    }

    /// The highest order of reflections that it renders.
    pub(crate) fn highest_order(&self) -> u32 {
        if self.sources.mains.is_empty() { 0 } else { self.acoustics.highest_order() }
    }

    pub(crate) fn follow(&mut self, scene: &Scene) {
        self.scene_changed |= self.scene.follow(scene);
        self.helpers.iter_mut().for_each(|helper| helper.stage().follow(scene));
    }

    /// Clears the signal history, and takes a pose and a time as if the stage had been built with
    /// them.
    pub(crate) fn reset(&mut self, pose: Pose, seconds: f64) {
        self.scene.set_seconds(seconds);
        self.scene.set_pose(pose);
        self.scene_changed = true;
        self.feeds.reset(&self.scene);
        self.sources.reset(&self.scene, self.format);
        self.acoustics.reset(&self.scene, &self.sources);
        self.lfe.reset(&self.scene, &self.sources.subwoofers, self.format);
        if let Some(tilt) = &mut self.bass_tilt {
            tilt.reset();
        }
        if let Some(head_locked) = &mut self.head_locked {
            head_locked.reset();
        }
        self.equaliser.reset();
        self.helpers.iter_mut().for_each(|helper| helper.stage().reset(pose, seconds));
    }

    /// Holds back whatever would be louder here than it is in the stage that this one replaces.
    /// Returns the largest rise in dB.
    pub(crate) fn take_over_from(&mut self, old: &Self) -> f64 {
        let is_revised = self.scene.rises.revision != old.scene.rises.revision;
        let is_measured = self.acoustics.is_measured() || old.acoustics.is_measured();
        let (old_db, new_db) = (old.input_levels.db(&old.scene), self.input_levels.db(&self.scene));
        // An input's level in the old stage, and how much of that was still held back.
        let played = |input: usize| Some((old_db[input]?, old.feeds.holds[input].db));
        let loudest = (0..old.scene.inputs())
            .filter_map(played)
            .max_by(|a, b| (a.0 - a.1).total_cmp(&(b.0 - b.1)));
        let mut most_db = 0f64;
        for (input, hold) in self.feeds.holds.iter_mut().enumerate() {
            // An input that was not played may come in as loud as the loudest that was.
            let Some((before_db, held_db)) = played(input).or(loudest) else { continue };
            let rise_db = new_db[input].filter(|_| is_revised).map_or(0.0, |db| db - before_db);
            let margin_db = rise_db.clamp(0.0, if is_measured { MEASURED_MARGIN_DB } else { 0.0 });
            (*hold, most_db) = (Hold::of(held_db + rise_db + margin_db), most_db.max(rise_db));
        }
        // The components of a sound field must keep their proportions.
        if self.scene.input().format == InputFormat::Ambisonics {
            let held_db = self.held_db();
            self.feeds.holds.fill(Hold::of(held_db));
        }
        most_db + self.equaliser.take_over_from(&old.equaliser, is_revised)
    }

    /// The largest attenuation that any input still has from a held-back rise in level.
    pub(crate) fn held_db(&self) -> f64 {
        self.feeds.holds.iter().map(|hold| hold.db).fold(0.0, f64::max) + self.equaliser.hold.db
    }

    /// Releases held levels by one step: first those of the inputs, then that of the headphone EQ.
    pub(crate) fn climb(&mut self, step_db: f64) {
        self.feeds.holds.iter_mut().for_each(|hold| hold.release(step_db));
        let must_wait = self.feeds.holds.iter().any(|hold| hold.is_active());
        self.equaliser.hold.release(if must_wait { 0.0 } else { step_db });
    }

    /// The latest block of binaural output, and that of the bypass's stereo downmix, which has the
    /// left channel and then the right.
    pub(crate) fn outputs(&mut self) -> (&mut [Vec<f32>; 2], &mut [f32]) {
        (&mut self.ears, self.feeds.downmix.as_mut().map_or(&mut [], |downmix| &mut downmix.output))
    }

    /// Renders one block into `self.ears`. The planar `inputs` are multiplied by `envelope`, which
    /// is overwritten.
    pub(crate) fn process(&mut self, inputs: &[f32], envelope: &mut [f32], context: BlockContext) {
        for helper in &mut self.helpers {
            helper.start(inputs, envelope, &self.feeds.holds, context);
        }
        self.scene.set_seconds(context.seconds);
        let walked = self.scene.set_pose(context.pose);
        let changed = std::mem::take(&mut self.scene_changed);
        // Objects in the room move along their trajectories with no change to the scene.
        if walked || changed || self.sources.signal_path == SignalPath::Objects {
            self.sources.follow(&self.scene);
            self.acoustics.follow(&self.scene, &self.sources.mains);
            self.lfe.follow(&self.scene, &self.sources.subwoofers);
        }
        if changed {
            self.match_unrendered_levels();
        }
        self.feeds.process(&self.scene, inputs, envelope);
        self.sources.advance(&self.scene, &mut self.feeds);
        let field = self.feeds.field();
        self.acoustics.process(
            &self.scene,
            &self.sources,
            field,
            context.highest_order,
            &mut self.ears,
        );
        self.lfe.process(&self.sources.subwoofers, &mut self.ears);
        if let Some(tilt) = &mut self.bass_tilt {
            tilt.process(&mut self.ears);
        }
        if let (Some(head_locked), Some((_, pair))) =
            (&mut self.head_locked, &mut self.feeds.head_locked)
        {
            head_locked.add(pair, &mut self.ears);
        }
        for helper in &mut self.helpers {
            for (ear, part) in self.ears.iter_mut().zip(helper.finish()) {
                kernels::add_scaled(ear, part, 1.0);
            }
        }
    }

    /// Raises each speaker's peak to that of its latest block.
    pub(crate) fn meter(&mut self, peaks: &mut [f32]) {
        if self.sources.signal_path != SignalPath::Objects {
            for source in self.sources.all() {
                // The subwoofer that bass management adds to the largest layout has no meter.
                if let Some(peak) = peaks.get_mut(source.feed_index) {
                    *peak = peak.max(kernels::peak(self.feeds.block_mut(source.feed_index)));
                }
            }
        }
    }

    /// Makes the bypass's downmix and any head-locked stereo as loud as what goes through the room.
    fn match_unrendered_levels(&mut self) {
        let (scene, sources) = (&self.scene, &self.sources);
        let direct = distance_gain(scene.furthest_m());
        let room = match sources.signal_path {
            SignalPath::Field => 1.0,
            _ => sources.context(scene).gain * sources.room_level.gain(scene.options()),
        };
        if let Some(downmix) = &mut self.feeds.downmix {
            // A speaker reaches both ears, and its channel of the downmix only one.
            downmix.follow(scene, 2f64.sqrt() * direct * room);
        }
        if let Some(head_locked) = &mut self.head_locked {
            let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
            head_locked.gain = if any_solo { 0.0 } else { direct * room };
        }
    }
}
