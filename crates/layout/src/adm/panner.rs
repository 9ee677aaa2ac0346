//! The gains of objects, beds and ambisonics on one layout, by ITU-R BS.2127.

use std::sync::OnceLock;

use super::allocentric::Lattice;
use super::point_source::PointSource;
use super::polar_extent::PolarExtent;
use super::rig::{Main, Rig};
use super::{FieldChannel, Mapping, Modifiers, ObjectMetadata, SpeakerMetadata};
use super::{angles, cube, direct_speakers, facing, from_earfield, mapping_rules, zones};
use crate::ambisonics::{MAX_COMPONENTS, MAX_ORDER, harmonics, order_of};
use crate::{Layout, Vec3, sphere_points};

/// Speakers whose distances from a locked object differ by less than this are equally near.
const LOCK_TOLERANCE: f64 = 1e-5;

/// In the cube, a locked object keeps to its plane first, and then to its row.
const LOCK_WEIGHTS: Vec3 = Vec3::new(1.0 / 16.0, 4.0, 32.0);

/// The rings of the quadrature grid that an ambisonic decoder is designed on.
const DECODER_RINGS: usize = 96;

/// Works out gains for each of a layout's speakers. Only `new`, [`Self::decoder`] and
/// [`Self::decorrelator_seeds`] allocate.
pub struct Panner {
    rig: Rig,
    /// `None` for a layout with only LFE channels.
    mains: Option<Box<Mains>>,
    names: Vec<String>,
    /// For each speaker, the mean over all directions of its panning gain times each harmonic.
    patterns: OnceLock<Vec<[f64; MAX_COMPONENTS]>>,
}

impl Panner {
    pub fn new(layout: &Layout) -> Self {
        let rig = Rig::new(layout);
        let labelled = rig.labels().into_iter().zip(layout.speakers());
        let names = labelled.map(|(label, own)| label.map_or(own.name.clone(), |l| l.to_string()));
        let mains = (!rig.mains.is_empty()).then(|| Mains::new(&rig).into());
        Self { names: names.collect(), rig, mains, patterns: OnceLock::new() }
    }

    /// Writes an object's gains, before they are split into a direct and a diffuse part.
    pub fn object(&mut self, object: &ObjectMetadata, gains: &mut [f64]) {
        gains.fill(0.0);
        if let Some(mains) = &mut self.mains {
            mains.pan(&self.rig.mains, object);
            for (main, power) in self.rig.mains.iter().zip(&mains.power) {
                gains[main.speaker] = object.gain * power.sqrt();
            }
        }
    }

    /// Writes the gains of a channel of a bed. An LFE channel is silent on a layout that has none.
    pub fn bed_channel(&mut self, channel: &SpeakerMetadata, mapping: Mapping, gains: &mut [f64]) {
        gains.fill(0.0);
        let label = channel.labels.first();
        if !label.is_some_and(|label| mapping_rules::apply(&self.rig, *label, mapping, gains)) {
            let cube = self.mains.as_ref().map(|mains| &mains.cube);
            let places = cube.filter(|cube| cube.stand_ins.is_none()).map(|cube| &*cube.places);
            match direct_speakers::own_speaker(&self.rig, places.unwrap_or_default(), channel) {
                Some(speaker) => gains[speaker] = 1.0,
                None if channel.is_lfe => {}
                // A channel has no extent, however near it is said to be.
                None if channel.is_cartesian => {
                    self.object(&ObjectMetadata::at(channel.position(), true), gains)
                }
                None => {
                    let direction = channel.position().normalize_or(Vec3::Y);
                    self.object(&ObjectMetadata::at(direction, false), gains)
                }
            }
        }
        gains.iter_mut().for_each(|gain| *gain *= channel.gain);
    }

    /// The gains of each channel of a sound field. The decoder is AllRAD on the point source
    /// panner, with no order weighting, and a source has a power of 1 on average.
    pub fn decoder(&self, channels: &[FieldChannel]) -> Vec<Vec<f64>> {
        let patterns = self.patterns.get_or_init(|| self.panning_patterns());
        let to_n3d = |one: &FieldChannel| ((2 * order_of(one.component) + 1) as f64).sqrt();
        let column = |channel: &FieldChannel| {
            patterns.iter().map(|own| own[channel.component] * to_n3d(channel)).collect()
        };
        let mut decoder: Vec<Vec<f64>> = channels.iter().map(column).collect();
        // N3D's components are orthonormal, so the mean power is the sum of all squares.
        let norm = decoder.iter().flatten().map(|gain| gain * gain).sum::<f64>().sqrt().max(1e-6);
        for (gains, channel) in decoder.iter_mut().zip(channels) {
            gains.iter_mut().for_each(|gain| *gain *= channel.gain * to_n3d(channel) / norm);
        }
        decoder
    }

    fn panning_patterns(&self) -> Vec<[f64; MAX_COMPONENTS]> {
        let mut patterns = vec![[0.0; MAX_COMPONENTS]; self.names.len()];
        let Some(mains) = &self.mains else { return patterns };
        let mut panned = vec![0.0; self.rig.mains.len()];
        for (direction, share) in sphere_points(DECODER_RINGS) {
            mains.polar.point_source.pan(from_earfield(direction), &mut panned);
            let field = harmonics(direction, MAX_ORDER);
            for (main, gain) in self.rig.mains.iter().zip(&panned).filter(|pair| *pair.1 != 0.0) {
                for (sum, harmonic) in patterns[main.speaker].iter_mut().zip(field) {
                    *sum += share * gain * harmonic;
                }
            }
        }
        patterns
    }

    /// The seed of each speaker's decorrelation filter: the rank of its label among all of them.
    pub fn decorrelator_seeds(&self) -> Vec<u32> {
        let ranked = || self.names.iter().zip(0..);
        ranked().map(|own| ranked().filter(|other| *other < own).count() as u32).collect()
    }
}

/// The speakers that Cartesian objects are panned on.
struct Cube {
    places: Vec<Vec3>,
    /// For a layout that has no places on the cube: the speakers of 22.2, which are panned on in
    /// its stead, each with the power that it gives to the real ones.
    stand_ins: Option<(Vec<Main>, Vec<Vec<f64>>)>,
    /// For all speakers, and for those that the latest object with zones has left.
    whole: Lattice,
    part: Lattice,
    excluded: Vec<bool>,
    gains: Vec<f64>,
}

impl Cube {
    fn new(rig: &Rig, point_source: &PointSource) -> Self {
        let mut stand_ins = None;
        let places = cube::places(&rig.mains).unwrap_or_else(|| {
            let mains = Rig::new(&Layout::preset("22.2", 1.0).expect("it is a preset")).mains;
            let power = |main: &Main| {
                let mut gains = vec![0.0; rig.mains.len()];
                point_source.pan(main.nominal, &mut gains);
                gains.iter().map(|gain| gain * gain).collect()
            };
            let powers = mains.iter().map(power).collect();
            cube::places(&stand_ins.insert((mains, powers)).0).expect("22.2 has its places")
        });
        let reaches_floor = !rig.is_system && places.iter().any(|place| place.z < 0.0);
        let [whole, part] = [(); 2].map(|()| Lattice::new(&places, reaches_floor));
        let (excluded, gains) = (vec![false; places.len()], vec![0.0; places.len()]);
        Self { places, stand_ins, whole, part, excluded, gains }
    }

    fn add_power(&mut self, mains: &[Main], object: &Object, power: &mut [f64]) {
        let mains = self.stand_ins.as_ref().map_or(mains, |(stand_ins, _)| stand_ins);
        object.find_excluded(mains, &mut self.excluded);
        zones::exclude_broken_rows(&self.places, &mut self.excluded);
        let lattice = if is_partial(&self.excluded) {
            self.part.exclude(&self.places, &self.excluded);
            &mut self.part
        } else {
            self.excluded.fill(false);
            &mut self.whole
        };
        let speakers = mains.iter().zip(self.places.iter().copied()).zip(&self.excluded);
        let speakers = speakers.filter(|(_, excluded)| !**excluded).map(|(speaker, _)| speaker);
        let centre = object.locked(speakers, LOCK_WEIGHTS);
        for (side, share) in object.copies() {
            let position = centre + Vec3::X * side * object.modifiers.divergence_range;
            // The reference renderer takes the height for the size along Y and the depth for that
            // along Z, which BS.2076 has the other way round. Atmos masters have all three equal.
            lattice.pan(position, object.metadata.extent, &mut self.gains);
            for (speaker, gain) in self.gains.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
                let own = share * gain * gain;
                match &self.stand_ins {
                    None => power[speaker] += own,
                    Some((_, powers)) => {
                        power.iter_mut().zip(&powers[speaker]).for_each(|(sum, p)| *sum += own * p)
                    }
                }
            }
        }
    }
}

/// The panners for the speakers that are not LFE channels.
struct Mains {
    polar: PolarExtent,
    cube: Cube,
    excluded: Vec<bool>,
    /// The latest object's power on each.
    power: Vec<f64>,
}

impl Mains {
    fn new(rig: &Rig) -> Self {
        let (point_source, count) = (PointSource::new(rig), rig.mains.len());
        Self {
            cube: Cube::new(rig, &point_source),
            polar: PolarExtent::new(point_source, count),
            excluded: vec![false; count],
            power: vec![0.0; count],
        }
    }

    fn pan(&mut self, mains: &[Main], metadata: &ObjectMetadata) {
        let plain = Modifiers::default();
        let object =
            Object { metadata, modifiers: metadata.modifiers.as_deref().unwrap_or(&plain) };
        self.power.fill(0.0);
        if metadata.is_cartesian {
            return self.cube.add_power(mains, &object, &mut self.power);
        }
        let centre = object.locked(mains.iter().map(|main| (main, main.real)), Vec3::ONE);
        let (azimuth_deg, elevation_deg) = angles(centre);
        let [right, ..] = facing(azimuth_deg, elevation_deg);
        for (side, share) in object.copies() {
            let (sin, cos) = (side * object.modifiers.divergence_range).to_radians().sin_cos();
            let position = centre * cos + right * centre.length() * sin;
            self.polar.add_power(position, metadata.extent, share, &mut self.power);
        }
        object.find_excluded(mains, &mut self.excluded);
        if is_partial(&self.excluded) {
            zones::move_power(mains, &self.excluded, &mut self.power);
        }
    }
}

/// Zones that exclude every speaker are ignored.
fn is_partial(excluded: &[bool]) -> bool {
    excluded.contains(&true) && excluded.contains(&false)
}

struct Object<'a> {
    metadata: &'a ObjectMetadata,
    modifiers: &'a Modifiers,
}

impl Object<'_> {
    fn find_excluded(&self, mains: &[Main], excluded: &mut [bool]) {
        for (main, is_excluded) in mains.iter().zip(excluded) {
            *is_excluded = self.modifiers.excluded.iter().any(|zone| zone.holds(main));
        }
    }

    /// Its position after channel lock, which chooses among speakers at these positions.
    fn locked<'m>(
        &self,
        speakers: impl Iterator<Item = (&'m Main, Vec3)> + Clone,
        weights: Vec3,
    ) -> Vec3 {
        let position = self.metadata.position;
        let Some(reach) = self.modifiers.lock_distance else { return position };
        let in_reach = speakers.filter(|(_, at)| at.distance(position) < reach + LOCK_TOLERANCE);
        let distance = |at: Vec3| ((at - position) * (at - position)).dot(weights).sqrt();
        let least = in_reach.clone().map(|(_, at)| distance(at)).fold(f64::INFINITY, f64::min);
        let nearest = in_reach.filter(|(_, at)| distance(*at) < least + LOCK_TOLERANCE);
        // A tie goes to the speaker nearest the horizon, then the lower, the further forward, and
        // the right one.
        let rank = |main: &Main| {
            let (azimuth_deg, elevation_deg) = angles(main.real);
            [elevation_deg.abs(), elevation_deg, azimuth_deg.abs(), azimuth_deg]
                .map(|deg| (deg * 1e6).round() as i64)
        };
        nearest.min_by_key(|(main, _)| rank(main)).map_or(position, |(_, at)| at)
    }

    /// Divergence makes three copies of it. Each has a side, and a share of the power.
    fn copies(&self) -> impl Iterator<Item = (f64, f64)> + use<> {
        let value = self.modifiers.divergence;
        let (outer, inner) = (value / (1.0 + value), (1.0 - value) / (1.0 + value));
        [(-1.0, outer), (0.0, inner), (1.0, outer)].into_iter().filter(|(_, share)| *share > 0.0)
    }
}
