//! The room as an acoustician would measure it, for `earfield check` and `earfield ir --plot`.

pub mod bs1116;
pub mod measures;

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet, Measurement};
use earfield_layout::Vec3;
use earfield_render::{Command, Format, Renderer, Scene, SpeakerChange, Stage};

use crate::failure::{Failure, Result};
use measures::{Analyser, Band, Curve};

/// Of a larger layout, this many speakers are measured, evenly spread through its list.
const MOST_SPEAKERS: usize = 32;

/// How long the direct sound lasts after its peak, at a microphone and in a pair of ears.
const MICROPHONE_SECONDS: f64 = 0.0007;
const EARS_SECONDS: f64 = 0.002;

/// One speaker, heard from where the listener is.
pub struct SpeakerAcoustics {
    pub name: String,
    /// The level in third octaves, in dB from its mean over BS.1116's range.
    pub response: Curve,
    /// The energy-time curve from 1 to 8 kHz: seconds and dB, both from the direct sound's peak.
    pub reflections: Curve,
    /// The highest point of that curve after the direct sound, up to BS.1116's 15 ms.
    pub loudest_reflection: (f64, f64),
    /// At the ears, in each octave.
    pub octaves: Vec<Band>,
}

/// A simulated room's response and reflections are taken with an omnidirectional microphone, as
/// BS.1116 asks. A measured room has only its ears. A speaker that cannot be heard is left out.
pub fn measure(scene: &Scene, hrtf: &Hrtf) -> Result<Vec<SpeakerAcoustics>> {
    let mut ears = Rig::new(scene, hrtf, scene.options().near_field)?;
    let mut microphone = match scene.measured() {
        Some(_) => None,
        None => Some(Rig::new(scene, &omnidirectional(hrtf.rate_hz())?, false)?),
    };
    let analyser = Analyser::new(ears.frames, hrtf.rate_hz().into());
    let mains: Vec<_> = scene.layout().mains().map(|(speaker, _)| speaker).collect();
    let count = mains.len().min(MOST_SPEAKERS);
    let mut all = Vec::new();
    for speaker in (0..count).map(|index| mains[index * mains.len() / count]) {
        let pair = ears.response(speaker, ears.frames)?;
        let omni = microphone.as_mut().map(|rig| rig.response(speaker, ears.frames)).transpose()?;
        let (heard, direct_seconds) = match &omni {
            Some(omni) => (&omni[..1], MICROPHONE_SECONDS),
            None => (&pair[..], EARS_SECONDS),
        };
        let Some(reflections) = analyser.energy_time_curve(heard, bs1116::REFLECTION_HZ) else {
            continue;
        };
        let early = (reflections.iter().copied())
            .filter(|(seconds, _)| (direct_seconds..=bs1116::REFLECTION_SECONDS).contains(seconds));
        all.push(SpeakerAcoustics {
            name: scene.layout().speakers()[speaker].name.clone(),
            response: bs1116::from_mean(analyser.third_octaves(heard)),
            loudest_reflection: early.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default(),
            reflections,
            octaves: analyser.octaves(&pair),
        });
    }
    Ok(all)
}

/// A set of plain impulses, which makes both ears one microphone.
fn omnidirectional(rate_hz: u32) -> Result<Hrtf> {
    let impulse = |position| Measurement {
        position,
        responses: [vec![1.0], vec![1.0]],
        delays_frames: [0.0; 2],
    };
    let impulses = Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).map(impulse).collect();
    let set = HrtfSet::new(rate_hz.into(), impulses).map_err(Failure::other)?;
    Hrtf::new(&set, rate_hz, Equalisation::None).map_err(Failure::other)
}

/// A scene's speakers, room and listener, without its inputs, trims and monitor section.
struct Rig {
    scene: Scene,
    renderer: Renderer,
    /// How much of a response is measured: until it has decayed by about 30 dB.
    frames: usize,
}

impl Rig {
    fn new(whole: &Scene, hrtf: &Hrtf, near_field: bool) -> Result<Self> {
        let mut options = *whole.options();
        (options.gain_db, options.dim_db, options.near_field) = (0.0, 0.0, near_field);
        (options.mute, options.noise, options.bypass) = (false, false, false);
        (options.limiter, options.fold) = (false, None);
        let plain = || {
            let mut scene = Scene::new(whole.layout().clone(), whole.room().clone(), options)?;
            if let Some(room) = whole.measured() {
                scene = scene.with_measured(room.clone())?;
            }
            scene.apply(Command::Walk(whole.position()))?;
            scene.apply(Command::Turn(whole.orientation()))?;
            for (speaker, _) in whole.layout().mains() {
                scene.apply(Command::Speaker(speaker, SpeakerChange::GainDb(0.0)))?;
                scene.apply(Command::Speaker(speaker, SpeakerChange::DelayMs(0.0)))?;
            }
            Ok::<_, earfield_render::SceneError>(scene)
        };
        let scene = plain().map_err(Failure::other)?;
        let renderer = Renderer::new(Stage::new(&scene, hrtf, Format::any_period(hrtf.rate_hz())));
        let tail = renderer.tail_frames();
        let frames = tail.min(tail / 3 + hrtf.rate_hz() as usize / 4);
        Ok(Self { scene, renderer, frames })
    }

    fn response(&mut self, speaker: usize, frames: usize) -> Result<[Vec<f32>; 2]> {
        let mut scene = self.scene.clone();
        scene
            .apply(Command::Speaker(speaker, SpeakerChange::Solo(true)))
            .map_err(Failure::other)?;
        self.renderer.follow(&scene);
        self.renderer.reset();
        Ok(self.renderer.play_impulse(&scene, speaker, frames))
    }
}
