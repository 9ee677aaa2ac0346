//! Higher-order reflections, encoded to one third-order ambisonic bus in the room's frame. The bus
//! is rotated and decoded to binaural once, so a head turn costs nothing per path.
//!
//! Directivity and air absorption are a gain in each of the bands of [`Directivity`].

use earfield_dsp::{BandMixer, Bus, Cascade, Grade};
use earfield_hrtf::Hrtf;
use earfield_layout::Directivity;
use earfield_layout::ambisonics::third_order;
use earfield_room::Image;
use std::ops::Range;

use crate::binaural::decoder::BinauralDecoder;
use crate::listener::smoothing::Head;
use crate::propagation::path::{
    AIR_IN_HRTF_M, Path, REFLECTION_REFRESH_SECONDS, ReflectionFades, State, air_nepers_per_m,
};
use crate::propagation::source::{RING_SECONDS, Source};
use crate::scene::distance_gain;
use crate::{Format, Scene};

const ORDER: usize = 3;

/// The frequency at which each band's air absorption is taken.
const AIR_HZ: [f64; 4] = [100.0, 700.0, 3500.0, 16_000.0];

struct BusPath {
    path: Path,
    /// The source's `position_changes` when this path's gains were computed.
    position_changes: Option<u64>,
}

pub(crate) struct AmbisonicReflectionBus {
    paths: Vec<BusPath>,
    directivity: Directivity,
    air_nepers_per_m: [f32; 4],
    mixer: BandMixer,
    decoder: BinauralDecoder,
    scratch: Vec<f32>,
    /// Moving paths get new gains once in this many blocks, a group of the mixer at a time.
    stride: usize,
    groups: Vec<Range<usize>>,
    turn: usize,
    ring_blocks: usize,
    quiet_blocks: usize,
}

impl AmbisonicReflectionBus {
    /// Each image comes with the index of its wall filter. `None` if there are no such paths.
    pub fn new(
        scene: &Scene,
        sources: &[Source],
        (images, walls): (&[(Image, usize)], &[Cascade]),
        hrtf: &Hrtf,
        bus: &mut Bus,
        format: Format,
    ) -> Option<Self> {
        let sources = || sources.iter().enumerate().filter(|(_, source)| source.has_paths);
        if images.is_empty() || sources().next().is_none() {
            return None;
        }
        let filters = hrtf.short_ambisonic(ORDER);
        let bus_path = |source, image| BusPath {
            path: Path::new(scene, source, image, Grade::Coarse, filters.lead_frames),
            position_changes: None,
        };
        // The images come by order and kind, so that an overload silences whole groups of the
        // mixer, and most groups have one wall filter.
        let (paths, kinds): (Vec<_>, Vec<_>) = (images.iter())
            .flat_map(|&(image, kind)| sources().map(move |source| (bus_path(source, image), kind)))
            .unzip();
        let corners = Directivity::CORNERS_HZ.map(|hz| hz / format.rate());
        let stride = format.whole_blocks_in(REFLECTION_REFRESH_SECONDS);
        let mixer = BandMixer::with_filters(&kinds, walls, corners, stride, format.frames);
        Some(Self {
            groups: mixer.groups(),
            mixer,
            stride,
            turn: 0,
            paths,
            directivity: scene.options().directivity,
            air_nepers_per_m: AIR_HZ.map(|hz| air_nepers_per_m(scene, hz)),
            decoder: BinauralDecoder::new(filters, 1.0, bus, format),
            scratch: format.block(),
            ring_blocks: format.blocks_in(RING_SECONDS) as usize,
            quiet_blocks: 0,
        })
    }

    pub fn reset(&mut self, scene: &Scene, sources: &[Source]) {
        for BusPath { path, position_changes } in &mut self.paths {
            path.reset(scene, &sources[path.source]);
            *position_changes = None;
        }
        self.mixer.reset();
        self.decoder.reset();
        (self.turn, self.quiet_blocks) = (0, 0);
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        for BusPath { path, .. } in &mut self.paths {
            path.follow(scene, &sources[path.source]);
        }
    }

    pub fn process(
        &mut self,
        sources: &[Source],
        head: &Head,
        fades: &ReflectionFades,
        bus: &mut Bus,
    ) {
        self.quiet_blocks += 1;
        self.turn = (self.turn + 1) % self.stride;
        let turns = (0..self.stride).cycle().skip(self.turn);
        for (group, turn) in self.groups.iter().zip(turns) {
            for (index, BusPath { path, position_changes }) in
                group.clone().zip(&mut self.paths[group.clone()])
            {
                let source = &sources[path.source];
                let state = path.state(source, fades);
                if state == State::Asleep {
                    continue;
                }
                self.quiet_blocks = 0;
                let (is_woken, changes) = (state == State::Woken, Some(source.position_changes));
                if (is_woken || turn == 0)
                    && std::mem::replace(position_changes, changes) != changes
                {
                    let (bands, gains) =
                        encode(&path.image, source, head, self.directivity, self.air_nepers_per_m);
                    self.mixer.set_gains(index, bands, gains, is_woken);
                }
            }
        }
        if self.quiet_blocks > self.ring_blocks {
            return self.decoder.skip();
        }
        let field = self.mixer.mix(|index, block| {
            let heard = self.paths.get_mut(index).filter(|bus_path| !bus_path.path.is_asleep());
            let read = |BusPath { path, .. }: &mut BusPath| {
                path.read(&sources[path.source], fades, block, &mut self.scratch)
            };
            heard.map(read).is_some()
        });
        self.decoder.process(field, head.orientation(), bus);
    }
}

/// A path's gain in each band, and its ambisonic encoding gains.
fn encode(
    image: &Image,
    source: &Source,
    head: &Head,
    directivity: Directivity,
    air_nepers_per_m: [f32; 4],
) -> ([f32; 4], [f32; 16]) {
    let (position, listener) = (source.smoothed.position(), head.position());
    let (direction, distance_m) = (image.position(position) - listener).normalize_and_length();
    let mut bands = directivity.gains(image.off_axis(position, listener)).map(|gain| gain as f32);
    let (spreading, air_m) = (distance_gain(distance_m), (distance_m - AIR_IN_HRTF_M).max(0.0));
    for (gain, nepers_per_m) in bands.iter_mut().zip(air_nepers_per_m) {
        // A truncated series of exp(x), which is inaccurate only where the path is all but
        // absorbed.
        let x = nepers_per_m * air_m as f32;
        *gain *= spreading as f32 / (1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0))));
    }
    (bands, third_order(direction))
}
