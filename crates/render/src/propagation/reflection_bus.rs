//! Reflections that share one ambisonic bus in the room's frame. It is turned against the head once
//! and decoded once, so a turn costs nothing for each path.
//!
//! Directivity and air are a gain in each of the bands of [`Directivity`].

use earfield_dsp::{BandMixer, Bus, Grade};
use earfield_hrtf::Hrtf;
use earfield_layout::Directivity;
use earfield_layout::ambisonics::third_order;
use earfield_room::Image;

use crate::binaural::decoder::BinauralDecoder;
use crate::listener::smoothing::Head;
use crate::propagation::path::{AIR_IN_HRTF_M, Path, ReflectionFades, State, air_nepers_per_m};
use crate::propagation::source::Source;
use crate::scene::distance_gain;
use crate::{Format, Scene};

const ORDER: usize = 3;

/// Each band has the air's loss at these frequencies.
const AIR_HZ: [f64; 4] = [100.0, 700.0, 3500.0, 16_000.0];

/// Long enough for the bands and the decoder to ring out.
const RING_SECONDS: f64 = 0.02;

struct BusPath {
    path: Path,
    /// The source's count of walks when its gains were worked out.
    walks: Option<u64>,
}

pub(crate) struct AmbisonicReflectionBus {
    members: Vec<BusPath>,
    directivity: Directivity,
    air_nepers_per_m: [f32; 4],
    mixer: BandMixer,
    field: BinauralDecoder,
    scratch: Vec<f32>,
    ring_blocks: usize,
    quiet_blocks: usize,
}

impl AmbisonicReflectionBus {
    /// `None` if there are no such paths.
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        images: &[(Image, Option<usize>)],
        hrtf: &Hrtf,
        bus: &mut Bus,
        format: Format,
    ) -> Option<Self> {
        let sources = || sources.iter().enumerate().filter(|(_, source)| source.has_paths);
        let _ = images.first().zip(sources().next())?;
        let filters = hrtf.short_ambisonic(ORDER);
        let member = |source, image| BusPath {
            path: Path::new(scene, source, image, (Grade::Coarse, filters.lead_frames)),
            walks: None,
        };
        let mut members: Vec<_> =
            sources().flat_map(|s| images.iter().map(move |&i| member(s, i))).collect();
        // Overload sheds whole orders, and the mixer skips only runs of silent neighbours.
        members.sort_by_key(|member| member.path.image.order());
        let corners = Directivity::CORNERS_HZ.map(|hz| hz / format.rate());
        Some(Self {
            mixer: BandMixer::new(members.len(), corners, format.frames),
            members,
            directivity: scene.options().directivity,
            air_nepers_per_m: AIR_HZ.map(|hz| air_nepers_per_m(scene, hz)),
            field: BinauralDecoder::new(filters, 1.0, bus, format),
            scratch: format.block(),
            ring_blocks: format.blocks_in(RING_SECONDS) as usize,
            quiet_blocks: 0,
        })
    }

    pub fn reset(&mut self, scene: &Scene, sources: &[Source]) {
        for BusPath { path, walks } in &mut self.members {
            path.reset(scene, &sources[path.source]);
            *walks = None;
        }
        self.mixer.reset();
        self.field.reset();
        self.quiet_blocks = 0;
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        self.members.iter_mut().for_each(|m| m.path.follow(scene, &sources[m.path.source]));
    }

    pub fn process(
        &mut self,
        sources: &[Source],
        head: &Head,
        fades: &ReflectionFades,
        bus: &mut Bus,
    ) {
        self.quiet_blocks += 1;
        for (index, BusPath { path, walks }) in self.members.iter_mut().enumerate() {
            let source = &sources[path.source];
            let state = path.state(source, fades);
            if state == State::Asleep {
                continue;
            }
            self.quiet_blocks = 0;
            if walks.replace(source.walks) != Some(source.walks) {
                let (bands, gains) =
                    encode(&path.image, source, head, self.directivity, self.air_nepers_per_m);
                self.mixer.set_gains(index, bands, gains, state == State::Woken);
            }
        }
        if self.quiet_blocks > self.ring_blocks {
            return self.field.rest();
        }
        let field = self.mixer.mix(|index, block| {
            let heard = self.members.get_mut(index).filter(|member| !member.path.is_asleep());
            let read = |BusPath { path, .. }: &mut BusPath| {
                path.read(&sources[path.source], fades, block, &mut self.scratch)
            };
            heard.map(read).is_some()
        });
        self.field.process(field, head.orientation(), bus);
    }
}

/// A path's gain in each band, and in each component of the field.
fn encode(
    image: &Image,
    source: &Source,
    head: &Head,
    directivity: Directivity,
    air_nepers_per_m: [f32; 4],
) -> ([f32; 4], [f32; 16]) {
    let (place, listener) = (source.place.position(), head.position());
    let (direction, distance_m) = (image.position(place) - listener).normalize_and_length();
    let mut bands = directivity.gains(image.off_axis(place, listener)).map(|gain| gain as f32);
    let (spread, air_m) = (distance_gain(distance_m), (distance_m - AIR_IN_HRTF_M).max(0.0));
    for (gain, nepers_per_m) in bands.iter_mut().zip(air_nepers_per_m) {
        // The series of exp(x), which falls short only where next to nothing is left.
        let x = nepers_per_m * air_m as f32;
        *gain *= spread as f32 / (1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0))));
    }
    (bands, third_order(direction))
}
