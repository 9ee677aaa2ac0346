//! Everything that plays one layout in one room.

use earfield_dsp::{Bus, Convolver, DelayLine};
use earfield_hrtf::Hrtf;

use crate::feeds::{Feeds, Use};
use crate::field::Field;
use crate::late::Late;
use crate::lfe::Lfe;
use crate::motion::Head;
use crate::paths::Paths;
use crate::scene::Route;
use crate::source::{Ensemble, Source};
use crate::{Format, Scene};

/// How often a moving reflection gets a new filter. The direct sound gets one every block.
const REFLECTION_REFRESH_SECONDS: f64 = 0.011;

/// Long enough for the wall filters, the LFE filter and the set's colour to ring out.
const FILTER_RING_SECONDS: f64 = 0.05;

/// A scene made ready to play. Building and dropping one is heavy work, so a live renderer is
/// handed its stages and hands them back.
pub struct Stage {
    pub(crate) scene: Scene,
    pub(crate) format: Format,
    pub(crate) ears: [Vec<f32>; 2],
    scene_changed: bool,
    head: Head,
    route: Route,
    feeds: Feeds,
    /// Plays a sound field that goes past the speakers.
    field: Option<Field>,
    mains: Vec<Source>,
    subs: Vec<Source>,
    direct: Paths,
    reflections: Paths,
    late: Option<Late>,
    lfe: Lfe,
    bus: Bus,
    /// Gives the reflections and the late field the colour of a set that is not equalised.
    colour: Option<[Convolver; 2]>,
    hrtf_latency_frames: usize,
}

impl Stage {
    /// Builds a stage that is at rest in the scene's present state.
    ///
    /// # Panics
    ///
    /// If `hrtf` was prepared for another rate than the format's.
    pub fn new(scene: &Scene, hrtf: &Hrtf, format: Format) -> Box<Self> {
        assert_eq!(hrtf.rate_hz(), format.rate_hz);
        let images = scene.room().images(scene.options().order);
        let highest_order = images.last().map_or(0, |image| image.order());
        let longest_path_m = f64::from(highest_order + 1) * scene.room().size().length();
        let (route, feeds) = (scene.route(), Feeds::new(scene, Use::Headphones, format));
        let ensemble = Ensemble::of(scene, route, Use::Headphones);
        let (subs, mains): (Vec<_>, _) = (0..feeds.rows().count())
            .map(|row| Source::new(scene, ensemble, row, longest_path_m, format))
            .partition(|source| route == Route::Speakers && scene.is_sub(source.row));

        let head = Head::new(scene.position(), scene.orientation(), format);
        let mut bus = Bus::new(format.frames);
        let mut paths = |images, interpolator, refresh_seconds| {
            let mut paths =
                Paths::new(scene, &mains, images, interpolator, refresh_seconds, format);
            paths.settle(&mains, &head, &mut bus);
            paths
        };
        let direct = paths(&images[..1], hrtf.full(), 0.0);
        let reflections = paths(&images[1..], hrtf.short(), REFLECTION_REFRESH_SECONDS);
        let late = Late::new(scene, &mains, hrtf, &mut bus, format);
        let colour = hrtf.colour().filter(|_| images.len() > 1 || late.is_some()).map(|colour| {
            [[colour, &[]], [&[], colour]].map(|taps| {
                let mut convolver = Convolver::new(format.frames, colour.len());
                convolver.set_filter(&mut bus, taps, 0);
                convolver
            })
        });
        Box::new(Self {
            scene: scene.clone(),
            format,
            ears: [format.block(), format.block()],
            scene_changed: false,
            field: (route == Route::Field).then(|| Field::new(scene, hrtf, &mut bus, format)),
            head,
            route,
            feeds,
            lfe: Lfe::new(scene, &subs, hrtf.latency_frames(), format),
            mains,
            subs,
            direct,
            reflections,
            late,
            bus,
            colour,
            hrtf_latency_frames: hrtf.latency_frames(),
        })
    }

    /// What the feeds, the delay lines and the HRTF add to the flight time.
    pub(crate) fn latency_frames(&self) -> usize {
        let route =
            self.field.as_ref().map_or(DelayLine::LATENCY_FRAMES, |field| field.lead_frames);
        self.feeds.latency_frames() + route + self.hrtf_latency_frames
    }

    /// How long it sounds after its input ends.
    pub(crate) fn tail_frames(&self) -> usize {
        let late = self.late.as_ref().map_or(0, Late::tail_frames);
        let parts = [
            self.direct.tail_frames(),
            self.reflections.tail_frames(),
            self.lfe.tail_frames(),
            late,
        ];
        parts.into_iter().fold(0, usize::max)
            + (FILTER_RING_SECONDS * self.format.rate()) as usize
            + self.feeds.tail_frames()
    }

    pub(crate) fn follow(&mut self, scene: &Scene) {
        self.scene_changed |= self.scene.follow(scene);
    }

    /// Renders one block into `self.ears`, from a row for each input under `envelope`, which it
    /// uses up.
    pub(crate) fn process(&mut self, inputs: &[f32], envelope: &mut [f32], seconds: f64) {
        self.scene.set_seconds(seconds);
        // Objects in the room move and change by themselves.
        if std::mem::take(&mut self.scene_changed) || self.route == Route::Objects {
            self.retarget();
        }
        self.feeds.process(&self.scene, inputs, envelope);
        let head_moved = self.head.advance(self.scene.position(), self.scene.orientation());
        for source in self.mains.iter_mut().chain(&mut self.subs) {
            let moved = source.place.advance(source.target);
            source.moves += u64::from(moved || head_moved);
            source.feed(self.feeds.row(source.row));
        }

        self.reflections.process(&self.mains, &self.head, &mut self.bus);
        if let Some(late) = &mut self.late {
            late.process(&self.mains, &mut self.bus);
        }
        if let Some(colour) = &mut self.colour {
            self.bus.drain(&mut self.ears);
            for (convolver, ear) in colour.iter_mut().zip(&self.ears) {
                convolver.process(ear, &mut self.bus);
            }
        }
        self.direct.process(&self.mains, &self.head, &mut self.bus);
        if let Some(field) = &mut self.field {
            field.process(self.feeds.field(), self.head.orientation(), &mut self.bus);
        }
        self.bus.drain(&mut self.ears);
        self.lfe.process(&self.subs, &mut self.ears);
    }

    fn retarget(&mut self) {
        let ensemble = Ensemble::of(&self.scene, self.route, Use::Headphones);
        for source in self.mains.iter_mut().chain(&mut self.subs) {
            source.follow(&self.scene, ensemble);
        }
        self.direct.follow(&self.scene, &self.mains);
        self.reflections.follow(&self.scene, &self.mains);
        if let Some(late) = &mut self.late {
            late.follow(&self.scene, &self.mains);
        }
        self.lfe.follow(&self.subs);
    }
}
