//! Near-field HRTFs, made from a set that was measured at one distance.
//!
//! Each ear gets a distance variation function (DVF): a rigid sphere's response at the source's
//! distance over that at the set's, as a minimum-phase filter and a delay. In the treble, where the
//! pinna shapes the sound, each ear also takes the HRTF of the direction in which it sees the
//! source, which is the acoustic parallax.

mod rigid_sphere;

use earfield_dsp::{Aligned, Bins, Fft, OddFft, raised_cosine, shaping};
use earfield_layout::{SPEED_OF_SOUND, Vec3};
use std::sync::OnceLock;

use rigid_sphere::{CLOSEST, KNOTS_HZ, Levels, RigidSphere, detour};

/// For a set that was measured further off, the correction fades in between these distances.
const FADE_M: [f64; 2] = [1.5, 1.0];

/// A set that gives a shorter distance than this has not given it in metres.
const LEAST_MEASURED_M: f64 = 0.2;

/// The parallax fades in between these frequencies. Below them the DVF has all of the change.
const PARALLAX_HZ: [f64; 2] = [2200.0, 4000.0];

/// The most that the nearer ear gains, 3 dB in nepers. A sphere would gain 14 dB at 4 cm from the
/// ear. Both ears are lowered by the excess, which keeps the ILD.
const MOST_GAIN: f32 = 0.345;

/// The size of a set's head, and the distance that it was measured from.
#[derive(Debug)]
pub(crate) struct Geometry {
    head_m: f64,
    measured_m: f64,
    parallax_shares: [f32; KNOTS_HZ.len()],
    sphere: OnceLock<RigidSphere>,
}

/// What a near source changes at one ear.
pub(crate) struct Ear {
    levels: Levels,
    pub delay_seconds: f64,
    /// Where the line from the ear through the source meets the measured directions.
    pub direction: Vec3,
}

impl Geometry {
    pub fn new(head_m: f64, measured_m: f64) -> Self {
        let measured_m = if measured_m < LEAST_MEASURED_M { FADE_M[0] } else { measured_m };
        let parallax_shares = KNOTS_HZ.map(parallax_share);
        Self { head_m, measured_m, parallax_shares, sphere: OnceLock::new() }
    }

    fn sphere(&self) -> &RigidSphere {
        self.sphere.get_or_init(|| RigidSphere::new(self.head_m))
    }

    /// The left and the right ear, or `None` for a source that is too far off to need them.
    pub fn ears(&self, direction: Vec3, distance_m: f64) -> Option<[Ear; 2]> {
        if distance_m >= self.measured_m.min(FADE_M[0]) {
            return None;
        }
        let share = match self.measured_m > FADE_M[0] {
            true => raised_cosine(((FADE_M[0] - distance_m) / (FADE_M[0] - FADE_M[1])) as f32),
            false => 1.0,
        };
        let distance_m = distance_m.max(self.head_m / CLOSEST);
        let (near, far) = (self.head_m / distance_m, self.head_m / self.measured_m);
        let mut ears = [1.0, -1.0].map(|side: f64| {
            let ear = Vec3::Y * side * self.head_m;
            let ray = (direction * distance_m - ear).normalize();
            let along = ear.dot(ray);
            let reach_m =
                (along * along + self.measured_m.powi(2) - self.head_m.powi(2)).sqrt() - along;
            let seen =
                direction.lerp((ear + ray * reach_m) / self.measured_m, share.into()).normalize();
            let [radians, seen_radians] =
                [direction, seen].map(|to| (side * to.y).clamp(-1.0, 1.0).acos());
            // What is divided out is the sphere's response in the direction whose HRTF is played.
            let [own, ahead, aside] = [(near, radians), (far, radians), (far, seen_radians)]
                .map(|(closeness, radians)| self.sphere().levels(closeness, radians));
            let levels = std::array::from_fn(|knot| {
                let parallax = self.parallax_shares[knot] * (aside[knot] - ahead[knot]);
                share * (own[knot] - ahead[knot]) - parallax
            });
            let longer_m = self.head_m * (detour(near, radians) - detour(far, radians));
            Ear {
                levels,
                delay_seconds: f64::from(share) * longer_m / SPEED_OF_SOUND,
                direction: seen,
            }
        });
        let gain = ears[0].levels[0].max(ears[1].levels[0]).max(0.0);
        let excess = gain - MOST_GAIN * (gain / MOST_GAIN).tanh();
        ears.iter_mut().flat_map(|ear| &mut ear.levels).for_each(|level| *level -= excess);
        Some(ears)
    }
}

fn parallax_share(hz: f64) -> f32 {
    raised_cosine(((hz - PARALLAX_HZ[0]) / (PARALLAX_HZ[1] - PARALLAX_HZ[0])) as f32)
}

/// Applies an [`Ear`]'s DVF to spectra of one transform.
pub(crate) struct DistanceFilter {
    /// For each vector of bins and each knot: the knot's weights, and then the minimum phase in
    /// turns of one neper with those weights.
    knots: Aligned,
    parallax_shares: Aligned,
}

impl DistanceFilter {
    /// Also tables the sphere, so that nothing is left for the audio thread to allocate.
    pub fn new(geometry: &Geometry, bins: &OddFft, rate_hz: f64) -> Self {
        geometry.sphere();
        let of_bins = |value: &dyn Fn(f64) -> f32| {
            let mut all = Aligned::zeros(bins.size() / 2);
            all.iter_mut().zip(bins.cycles()).for_each(|(out, cycles)| *out = value(*cycles));
            all
        };
        let fft = Fft::new(2 * bins.size());
        let mut knots = Aligned::zeros(KNOTS_HZ.len() * bins.size());
        for knot in 0..KNOTS_HZ.len() {
            let weight = |cycles: f64| knot_weight(knot, cycles.abs() * rate_hz);
            let parts = [of_bins(&weight), shaping::minimum_phase_turns(bins, &fft, weight)];
            let vectors = knots.bins_mut()[knot..].iter_mut().step_by(KNOTS_HZ.len());
            for (vector, own) in vectors.enumerate() {
                *own = parts.each_ref().map(|part| part.as_chunks().0[vector]);
            }
        }
        Self { knots, parallax_shares: of_bins(&|cycles| parallax_share(cycles.abs() * rate_hz)) }
    }

    /// `spectrum` is the HRTF for the source's direction, and `seen` that for [`Ear::direction`].
    /// Neither has its onset delay.
    pub fn apply(&self, ear: &Ear, spectrum: &mut [Bins], seen: &[Bins]) {
        shaping::crossfade(spectrum, seen, &self.parallax_shares);
        let (knots, gains) = (self.knots.bins().as_chunks().0, ear.levels.map(f32::exp));
        shaping::equalise(spectrum, knots, [&gains, &ear.levels]);
    }
}

/// A knot's weight in the linear interpolation between the knots. The outer ones hold beyond them.
fn knot_weight(knot: usize, hz: f64) -> f32 {
    let neighbour = if hz < KNOTS_HZ[knot] { knot.checked_sub(1) } else { Some(knot + 1) };
    let towards = |other: &f64| ((hz - other) / (KNOTS_HZ[knot] - other)).max(0.0) as f32;
    neighbour.and_then(|other| KNOTS_HZ.get(other)).map_or(1.0, towards)
}
