//! Everything that plays one layout in one room.

use earfield_dsp::{Bus, Convolver, DelayLine};
use earfield_hrtf::Hrtf;
use earfield_layout::{Orientation, Vec3};
use earfield_room::MAX_ORDER;

use crate::climb::Hold;
use crate::feeds::{Feeds, Plain, Use};
use crate::field::Field;
use crate::head_locked::HeadLocked;
use crate::headphones::Headphones;
use crate::input_levels::InputLevels;
use crate::late::Late;
use crate::level::RoomLevel;
use crate::lfe::Lfe;
use crate::measured::Measured;
use crate::motion::Head;
use crate::path::Presence;
use crate::paths::Paths;
use crate::scene::{Route, distance_gain};
use crate::shared::Shared;
use crate::source::{Ensemble, RING_SECONDS, Source};
use crate::walls::{Kinds, Walls};
use crate::{Format, InputFormat, Scene};

/// How often a moving reflection gets a new filter. The direct sound gets one every block.
const REFLECTION_REFRESH_SECONDS: f64 = 0.016;

/// A measured room's level is a mean over its speakers and both ears, and may be off by this much.
const MEASURED_DOUBT_DB: f64 = 2.0;

/// Each part repeats some work, which is small beside so many paths.
const PATHS_A_PART: usize = 256;
const MOST_PARTS: usize = 8;

/// A share of a scene's paths, for a thread of its own. The first part has all else too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    index: usize,
    count: usize,
}

impl Part {
    /// All of a scene.
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// As many parts as are worth a thread each. That goes by the scene alone, so that the sum is
    /// the same on any machine.
    pub fn split(scene: &Scene) -> impl Iterator<Item = Self> + use<> {
        let sources = match scene.route() {
            Route::Speakers => scene.layout().mains().count(),
            Route::Objects => scene.objects().len(),
            Route::Field => 0,
        };
        let paths = sources * scene.room().images(scene.options().order).len();
        let count = (paths / PATHS_A_PART).min(sources).clamp(1, MOST_PARTS);
        (0..count).map(move |index| Self { index, count })
    }

    pub(crate) fn is_first(self) -> bool {
        self.index == 0
    }
}

/// A scene made ready to play. Building and dropping one is heavy work, so a live renderer is
/// handed its stages and hands them back.
pub struct Stage {
    pub(crate) scene: Scene,
    pub(crate) format: Format,
    pub(crate) part: Part,
    pub(crate) ears: [Vec<f32>; 2],
    /// It comes with the stage, and is for what the renderer makes of the ears.
    pub(crate) headphones: Option<Headphones>,
    /// How much of a rise in the equaliser's gain is still held back.
    pub(crate) headphones_hold: Hold,
    headphones_db: [f64; 3],
    input_levels: InputLevels,
    head_locked: Option<HeadLocked>,
    scene_changed: bool,
    head: Head,
    route: Route,
    level: RoomLevel,
    feeds: Feeds,
    /// Plays a sound field that goes past the speakers.
    field: Option<Field>,
    mains: Vec<Source>,
    subs: Vec<Source>,
    presence: Option<Presence>,
    direct: Paths,
    reflections: Paths,
    shared: Option<Shared>,
    late: Option<Late>,
    /// Takes the place of those four.
    measured: Option<Measured>,
    lfe: Lfe,
    bus: Bus,
    /// Gives the reflections and the late field the colour of a set that is not equalised.
    colour: Option<[Convolver; 2]>,
    images: Vec<earfield_room::Image>,
    /// Before the first sound in the HRTF, or in the measured responses.
    lead_frames: usize,
    hrtf_taps: usize,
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

    /// The same for a part of the scene. See [`crate::Renderer::process_with`].
    pub fn of_part(scene: &Scene, hrtf: &Hrtf, format: Format, part: Part) -> Box<Self> {
        assert_eq!(hrtf.rate_hz(), format.rate_hz);
        let images = scene.room().images(scene.options().order);
        let (route, kinds) = (scene.route(), Kinds::of(scene, format));
        let is_measured = route == Route::Speakers && !scene.measured_sources().is_empty();
        let room = is_measured.then(|| hrtf.room().expect("the scene's room was prepared"));
        let (direct_gain, level) = match room.map(|room| room.levels()) {
            Some([direct, whole]) => (direct, RoomLevel::measured(scene, whole)),
            None => (distance_gain(scene.furthest_m()), RoomLevel::midrange(scene)),
        };
        let decoder = scene.decoder();
        let mut feeds = Feeds::new(scene, decoder.as_ref(), Use::Headphones, format);
        feeds.plain = part.is_first().then(|| Plain::new(scene, format));
        let [mains, subs] = sources(scene, feeds.rows().count(), &kinds, level, part, format);

        let head = Head::new(scene.position(), scene.orientation(), format);
        let mut bus = Bus::new(format.frames);
        let (own, rest): (Vec<_>, Vec<_>) = (kinds.images.iter())
            .map(|&(image, kind)| (image, Some(kind)))
            .partition(|(image, _)| image.order() <= scene.options().hrtf_order);
        let unreflected = [(images[0], None)];
        let mut paths = |images: &[_], interpolator, refresh_seconds| {
            let mut paths =
                Paths::new(scene, &mains, images, interpolator, refresh_seconds, format);
            paths.settle(&mains, &head, &mut bus);
            paths
        };
        let direct = paths(if is_measured { &[] } else { &unreflected }, hrtf.full(), 0.0);
        let reflections = paths(&own, hrtf.short(), REFLECTION_REFRESH_SECONDS);
        let late =
            part.is_first().then(|| Late::new(scene, &mains, hrtf, &mut bus, format)).flatten();
        let colour = hrtf.colour().filter(|_| images.len() > 1 || late.is_some()).map(|colour| {
            [[colour, &[]], [&[], colour]].map(|taps| {
                let mut convolver = Convolver::new(format.frames, colour.len());
                convolver.set_filter(&mut bus, taps, 0);
                convolver
            })
        });
        // A source in a field is as loud as the direct sound of the furthest speaker.
        let field = (route == Route::Field && part.is_first()).then(|| {
            let filters = hrtf.ambisonic(scene.input().signal.order());
            Field::new(filters, distance_gain(scene.furthest_m()), &mut bus, format)
        });
        let measured = (room.filter(|_| part.is_first()))
            .map(|room| Measured::new(scene, &mains, (hrtf, room), &mut bus, format));
        let lead_frames = measured.as_ref().map_or(hrtf.latency_frames(), |room| room.lead_frames);
        let headphones = scene.headphones().filter(|_| part.is_first());
        let head_locked = scene.head_locked().filter(|_| part.is_first()).map(|_| {
            let flight = format.flight_frames(scene.furthest_m() - scene.skipped_flight_m());
            let through_speakers = DelayLine::LATENCY_FRAMES + flight.max(0.0).round() as usize;
            let route = field.as_ref().map_or(through_speakers, |field| field.lead_frames);
            HeadLocked::new(route + lead_frames, format)
        });
        Box::new(Self {
            scene: scene.clone(),
            format,
            part,
            ears: [format.block(), format.block()],
            headphones: headphones.map(|eq| Headphones::new(eq, format)),
            headphones_hold: Hold::default(),
            headphones_db: headphones.map_or([0.0; 3], |eq| Headphones::levels_db(eq, format)),
            input_levels: InputLevels::new(scene, decoder.as_ref(), level),
            head_locked,
            scene_changed: true,
            head,
            route,
            level,
            feeds,
            field,
            presence: None,
            direct,
            reflections,
            shared: Shared::new(scene, &mains, &rest, hrtf, &mut bus, format),
            late,
            measured,
            lfe: Lfe::new(scene, &subs, direct_gain, lead_frames, format),
            mains,
            subs,
            bus,
            colour,
            images,
            lead_frames,
            hrtf_taps: hrtf.full().taps(),
        })
    }

    /// What the feeds, the delay lines, the HRTF and the equaliser add to the flight time.
    pub(crate) fn latency_frames(&self) -> usize {
        let route =
            self.field.as_ref().map_or(DelayLine::LATENCY_FRAMES, |field| field.lead_frames);
        let eq = self.headphones.as_ref().map_or(0, |eq| eq.latency_frames);
        self.feeds.latency_frames() + route + self.lead_frames + eq
    }

    /// How long it sounds after its input ends.
    pub(crate) fn tail_frames(&self) -> usize {
        let furthest = |source: &Source| {
            let places = self.images.iter().map(|image| image.position(source.target));
            let squares = places.map(|place| place.distance_squared(self.scene.position()));
            source.delay_frames(squares.fold(0.0, f64::max).sqrt()) as usize
        };
        let paths = self.mains.iter().map(furthest).max().unwrap_or(0) + self.hrtf_taps;
        paths.max(self.lfe.tail_frames()).max(self.late.as_ref().map_or(0, Late::tail_frames))
            + (RING_SECONDS * self.format.rate()) as usize
            + self.measured.as_ref().map_or(0, Measured::tail_frames)
            + self.feeds.tail_frames()
            + self.headphones.as_ref().map_or(0, |eq| eq.tail_frames)
    }

    /// The highest order of reflections that it has.
    pub(crate) fn highest_order(&self) -> u32 {
        let highest = self.images.last().filter(|_| !self.mains.is_empty());
        highest.map_or(0, earfield_room::Image::order)
    }

    pub(crate) fn follow(&mut self, scene: &Scene) {
        self.scene_changed |= self.scene.follow(scene);
    }

    /// Holds back whatever would be louder here than it is in the stage that this one replaces.
    /// Returns the largest rise in dB.
    pub(crate) fn take_over_from(&mut self, old: &Self) -> f64 {
        let is_revised = self.scene.rises.revision != old.scene.rises.revision;
        let (old_db, new_db) = (old.input_levels.db(&old.scene), self.input_levels.db(&self.scene));
        // An input's level in the old stage, and how much of that was still held back.
        let played = |input: usize| Some((old_db[input]?, old.feeds.holds[input].db));
        let loudest = (0..old.scene.inputs())
            .filter_map(played)
            .max_by(|a, b| (a.0 - a.1).total_cmp(&(b.0 - b.1)));
        let is_measured = self.measured.is_some() || old.measured.is_some();
        let mut most_db = 0f64;
        for (input, hold) in self.feeds.holds.iter_mut().enumerate() {
            // An input that was not played may come in as loud as the loudest that was.
            let Some((before_db, held_db)) = played(input).or(loudest) else { continue };
            let rise_db = new_db[input].filter(|_| is_revised).map_or(0.0, |db| db - before_db);
            let doubt_db = rise_db.clamp(0.0, if is_measured { MEASURED_DOUBT_DB } else { 0.0 });
            (*hold, most_db) = (Hold::of(held_db + rise_db + doubt_db), most_db.max(rise_db));
        }
        // The components of a sound field must keep their proportions.
        if self.scene.input().format == InputFormat::Ambisonics {
            let held_db = self.held_db();
            self.feeds.holds.fill(Hold::of(held_db));
        }
        let bands = self.headphones_db.iter().zip(old.headphones_db).map(|(new, old)| new - old);
        let eq_db = if is_revised { bands.fold(f64::MIN, f64::max) } else { 0.0 };
        self.headphones_hold = Hold::of(old.headphones_hold.db + eq_db);
        most_db + eq_db.max(0.0)
    }

    /// The most that any input is held back on its way to the ears.
    pub(crate) fn held_db(&self) -> f64 {
        self.feeds.holds.iter().map(|hold| hold.db).fold(0.0, f64::max) + self.headphones_hold.db
    }

    /// Lets the level climb: first that of the inputs, then that of the equaliser.
    pub(crate) fn climb(&mut self, step_db: f64) {
        self.feeds.holds.iter_mut().for_each(|hold| hold.release(step_db));
        let must_wait = self.feeds.holds.iter().any(|hold| hold.is_active());
        self.headphones_hold.release(if must_wait { 0.0 } else { step_db });
    }

    /// Puts `self.ears` through the headphone equaliser.
    pub(crate) fn equalise(&mut self) {
        if let Some(eq) = &mut self.headphones {
            eq.process(&mut self.ears);
        }
        self.ears.iter_mut().for_each(|ear| self.headphones_hold.apply(ear));
    }

    /// The latest block of the plain fold-down, left and then right.
    pub(crate) fn plain(&mut self) -> &mut [f32] {
        self.feeds.plain.as_mut().map_or(&mut [], |plain| &mut plain.rows)
    }

    /// Renders one block into `self.ears`, from a row for each input under `envelope`, which it
    /// uses up.
    pub(crate) fn process(&mut self, inputs: &[f32], envelope: &mut [f32], moment: Moment) {
        self.scene.set_seconds(moment.seconds);
        let (walked, changed) =
            (self.scene.place(moment.pose), std::mem::take(&mut self.scene_changed));
        // Objects in the room move and change by themselves.
        if walked || changed || self.route == Route::Objects {
            self.retarget(changed);
        }
        self.feeds.process(&self.scene, inputs, envelope);
        let (walked, turned) = self.head.advance(self.scene.position(), self.scene.orientation());
        for source in self.mains.iter_mut().chain(&mut self.subs) {
            let moved = source.place.advance(source.target) || walked;
            source.walks += u64::from(moved);
            source.moves += u64::from(moved || turned);
            source.feed(self.feeds.row(source.row));
        }

        let presence =
            self.presence.get_or_insert_with(|| Presence::new(moment.highest_order, self.format));
        presence.advance(moment.highest_order);
        self.reflections.process(&self.mains, &self.head, presence, &mut self.bus);
        if let Some(shared) = &mut self.shared {
            shared.process(&self.mains, &self.head, presence, &mut self.bus);
        }
        if let Some(late) = &mut self.late {
            late.process(&self.mains, &mut self.bus);
        }
        if let Some(colour) = &mut self.colour {
            self.bus.drain(&mut self.ears);
            for (convolver, ear) in colour.iter_mut().zip(&self.ears) {
                convolver.process(ear, &mut self.bus);
            }
        }
        self.direct.process(&self.mains, &self.head, presence, &mut self.bus);
        if let Some(field) = &mut self.field {
            field.process(self.feeds.field(), self.head.orientation(), &mut self.bus);
        }
        if let Some(measured) = &mut self.measured {
            measured.process(&self.scene, &self.mains, self.head.orientation(), &mut self.bus);
        }
        self.bus.drain(&mut self.ears);
        self.measured.iter().for_each(|measured| measured.add_to(&mut self.ears));
        self.lfe.process(&self.subs, &mut self.ears);
        if let (Some(head_locked), Some((_, pair))) =
            (&mut self.head_locked, &mut self.feeds.head_locked)
        {
            head_locked.add(pair, &mut self.ears);
        }
    }

    /// Raises each speaker's peak to that of its latest block.
    pub(crate) fn meter(&mut self, peaks: &mut [f32]) {
        for source in self.mains.iter().chain(&self.subs).filter(|_| self.route != Route::Objects) {
            let peak = earfield_dsp::kernels::peak(self.feeds.row(source.row));
            peaks[source.row] = peaks[source.row].max(peak);
        }
    }

    fn retarget(&mut self, settings_changed: bool) {
        let ensemble = ensemble(&self.scene, self.route, self.level);
        for source in self.mains.iter_mut().chain(&mut self.subs) {
            source.follow(&self.scene, ensemble);
        }
        self.direct.follow(&self.scene, &self.mains);
        self.reflections.follow(&self.scene, &self.mains);
        self.shared.iter_mut().for_each(|shared| shared.follow(&self.scene, &self.mains));
        self.late.iter_mut().for_each(|late| late.follow(&self.scene, &self.mains));
        self.measured.iter_mut().for_each(|measured| measured.follow(&self.scene, &self.mains));
        self.lfe.follow(&self.subs);
        if let Some(plain) = self.feeds.plain.as_mut().filter(|_| settings_changed) {
            // A speaker reaches both ears, and its channel of the fold-down only one.
            let room = ensemble.gain * self.level.gain(self.scene.options());
            let room = if self.route == Route::Field { 1.0 } else { room };
            let direct = distance_gain(self.scene.furthest_m());
            plain.follow(&self.scene, 2f64.sqrt() * direct * room);
            if let Some(head_locked) = &mut self.head_locked {
                let any_solo = self.scene.speakers().iter().any(|speaker| speaker.solo);
                head_locked.gain = if any_solo { 0.0 } else { direct * room };
            }
        }
    }
}

/// What the renderer tells its stages for each block.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub seconds: f64,
    pub pose: (Vec3, Orientation),
    /// Reflections above this are shed.
    pub highest_order: u32,
}

fn ensemble(scene: &Scene, route: Route, level: RoomLevel) -> Ensemble {
    let mut ensemble = Ensemble::of(scene, route, Use::Headphones);
    ensemble.gain = level.matching(scene);
    ensemble
}

/// The main sources and the subwoofers. A later part has only those whose paths it plays.
fn sources(
    scene: &Scene,
    rows: usize,
    kinds: &Kinds,
    level: RoomLevel,
    part: Part,
    format: Format,
) -> [Vec<Source>; 2] {
    let (room, route) = (scene.room(), scene.route());
    // The direct sound and the late field read a source's own line.
    let entry_m = f64::from(MAX_ORDER + 1) * room.mean_free_path_m();
    let longest_m = room.size().length().max(if scene.options().late { entry_m } else { 0.0 });
    let ensemble = ensemble(scene, route, level);
    let (subs, mains): (Vec<_>, Vec<_>) =
        (0..rows).partition(|&row| route == Route::Speakers && scene.is_sub(row));
    let source = |row| Source::new(scene, ensemble, row, longest_m, format);
    let main = |(index, row): (usize, usize)| {
        // The first part has the most else to do, so it is the last to be dealt one more.
        let has_paths = (index + 1) % part.count == part.index;
        let mut source = (has_paths || part.is_first()).then(|| source(row))?;
        source.has_paths = has_paths;
        source.walls = (has_paths && !kinds.images.is_empty())
            .then(|| Walls::new(kinds, source.shift_frames, scene.furthest_m(), format));
        Some(source)
    };
    let subs = subs.into_iter().filter(|_| part.is_first()).map(source);
    [mains.into_iter().enumerate().filter_map(main).collect(), subs.collect()]
}
