//! Reflections that share one ambisonic bus in the room's frame. It is turned against the head once
//! and decoded once, so a turn costs nothing for each path.
//!
//! Directivity and air would need a filter for each path. Instead the bus is kept in the bands of
//! [`Directivity`], a path has a gain in each, and the bands' filters run once on the sums.

use earfield_dsp::{Bus, Grade, LowPasses, Mixer, kernels};
use earfield_hrtf::Hrtf;
use earfield_layout::Directivity;
use earfield_layout::ambisonics::{components, third_order};
use earfield_room::Image;
use std::f64::consts::LN_10;

use crate::field::Field;
use crate::motion::Head;
use crate::path::{AIR_IN_HRTF_M, Path, Presence, State};
use crate::scene::distance_gain;
use crate::source::Source;
use crate::{Format, Scene};

const ORDER: usize = 3;
const COMPONENTS: usize = components(ORDER);

const BANDS: usize = 4;

/// The components of the whole signal, and then those for each low-pass, from the highest down. In
/// the lowest band a head is too small to tell more than first order.
const WIDTHS: [usize; BANDS] = [COMPONENTS, COMPONENTS, COMPONENTS, components(1)];
const ROWS: usize = 3 * COMPONENTS + WIDTHS[3];

/// Each band has the air's loss at these frequencies.
const AIR_HZ: [f64; BANDS] = [100.0, 700.0, 3500.0, 16_000.0];

/// A path's gains may step from block to block by this share, which is what a walk
/// does. A larger change is ramped, at twice the cost.
const LARGEST_STEP: f32 = 0.004;

/// Long enough for the bands and the decoder to ring out.
const RING_SECONDS: f64 = 0.02;

struct Member {
    path: Path,
    gains: [f32; ROWS],
    /// The source's count of walks when they were worked out.
    walks: Option<u64>,
}

pub(crate) struct Shared {
    members: Vec<Member>,
    directivity: Directivity,
    air_nepers_per_m: [f64; BANDS],
    mixer: Mixer,
    low_passes: [LowPasses; 3],
    field: Field,
    buffers: [Vec<f32>; 2],
    /// Falls from 1 to 0 over a block.
    ramp: Vec<f32>,
    ring_blocks: usize,
    quiet_blocks: usize,
}

impl Shared {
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
        let member = |source, image| Member {
            path: Path::new(scene, source, image, (Grade::Coarse, filters.lead_frames)),
            gains: [0.0; _],
            walks: None,
        };
        let low_pass = |n: usize| {
            LowPasses::new(WIDTHS[n + 1], Directivity::CORNERS_HZ[2 - n] / format.rate())
        };
        let left = |frame: usize| 1.0 - (frame + 1) as f32 / format.frames as f32;
        Some(Self {
            members: sources().flat_map(|s| images.iter().map(move |&i| member(s, i))).collect(),
            directivity: scene.options().directivity,
            air_nepers_per_m: AIR_HZ.map(|hz| scene.room().air_loss_db_per_m(hz) * LN_10 / 20.0),
            mixer: Mixer::new(ROWS, format.frames),
            low_passes: std::array::from_fn(low_pass),
            field: Field::new(filters, 1.0, bus, format),
            buffers: [format.block(), format.block()],
            ramp: (0..format.frames).map(left).collect(),
            ring_blocks: format.blocks_in(RING_SECONDS) as usize,
            quiet_blocks: 0,
        })
    }

    pub fn follow(&mut self, scene: &Scene, sources: &[Source]) {
        self.members.iter_mut().for_each(|m| m.path.follow(scene, &sources[m.path.source]));
    }

    pub fn process(&mut self, sources: &[Source], head: &Head, presence: &Presence, bus: &mut Bus) {
        let [row, scratch] = &mut self.buffers;
        self.quiet_blocks += 1;
        for Member { path, gains, walks } in &mut self.members {
            let source = &sources[path.source];
            let state = path.state(source, presence);
            if state == State::Asleep {
                continue;
            }
            self.quiet_blocks = 0;
            if walks.replace(source.walks) != Some(source.walks) {
                let new =
                    encode(&path.image, source, head, self.directivity, &self.air_nepers_per_m);
                let old = std::mem::replace(gains, new);
                if state == State::Awake
                    && kernels::differ(&old[..3 * COMPONENTS], gains, LARGEST_STEP)
                {
                    path.read(source, presence, row, scratch);
                    let (block, own) = self.mixer.add();
                    block.copy_from_slice(row);
                    own.copy_from_slice(gains);
                    let (block, change) = self.mixer.add();
                    block
                        .iter_mut()
                        .zip(&*row)
                        .zip(&self.ramp)
                        .for_each(|((out, x), left)| *out = x * left);
                    change
                        .iter_mut()
                        .zip(old)
                        .zip(new)
                        .for_each(|((out, old), new)| *out = old - new);
                    continue;
                }
            }
            let (block, own) = self.mixer.add();
            own.copy_from_slice(gains);
            path.read(source, presence, block, scratch);
        }
        if self.quiet_blocks > self.ring_blocks {
            return self.field.rest();
        }
        let rows = self.mixer.rows();
        let (field, bands) = rows.split_at_mut(COMPONENTS * row.len());
        for (filter, band) in self.low_passes.iter_mut().zip(bands.chunks(field.len())) {
            filter.add(band, field);
        }
        self.field.process(field, head.orientation(), bus);
        rows.fill(0.0);
    }
}

fn encode(
    image: &Image,
    source: &Source,
    head: &Head,
    directivity: Directivity,
    air_nepers_per_m: &[f64; BANDS],
) -> [f32; ROWS] {
    let (place, listener) = (source.place.position(), head.position());
    let (direction, distance_m) = (image.position(place) - listener).normalize_and_length();
    let mut bands = directivity.gains(image.off_axis(place, listener));
    for (gain, nepers_per_m) in bands.iter_mut().zip(air_nepers_per_m) {
        // The series of exp(x), which falls short only where next to nothing is left.
        let x = nepers_per_m * (distance_m - AIR_IN_HRTF_M).max(0.0);
        *gain *= distance_gain(distance_m) / (1.0 + x * (1.0 + x * (0.5 + x / 6.0)));
    }
    let steps = [bands[3], bands[2] - bands[3], bands[1] - bands[2], bands[0] - bands[1]];
    let (field, steps) = (third_order(direction), steps.map(|step| step as f32));
    std::array::from_fn(|row| field[row % COMPONENTS] * steps[row / COMPONENTS])
}
