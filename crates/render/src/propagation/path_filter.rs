//! The binaural filter of one path, which combines the HRTF, distance attenuation, air absorption
//! and source directivity.

use earfield_dsp::shaping::{self, BandShaper};
use earfield_dsp::{Aligned, Fft, OddFft};
use earfield_hrtf::{Interpolator, InterpolatorState};
use earfield_layout::{Directivity, Vec3};
use earfield_room::Image;

use crate::propagation::path::{AIR_IN_HRTF_M, air_nepers_per_m};
use crate::scene::distance_gain;
use crate::{Format, Pose, Scene};

pub(crate) struct PathFilterDesigner {
    interpolator: Interpolator,
    directivity: Directivity,
    shaper: BandShaper,
    /// See [`dispersion`].
    air_turns_per_m: Option<Aligned>,
    filter: Aligned,
}

impl PathFilterDesigner {
    pub fn new(scene: &Scene, interpolator: Interpolator, format: Format) -> Self {
        let (fft, rate) = (interpolator.fft(), format.rate());
        let nepers_per_m = |cycles: f64| air_nepers_per_m(scene, cycles * rate);
        Self {
            directivity: scene.options().directivity,
            shaper: BandShaper::new(
                fft,
                |cycles| Directivity::low_passes(cycles * rate),
                nepers_per_m,
            ),
            air_turns_per_m: dispersion(fft, nepers_per_m),
            filter: Aligned::zeros(fft.size()),
            interpolator,
        }
    }

    pub fn taps(&self) -> usize {
        self.interpolator.taps()
    }

    /// The impulse responses from an image of a source to each ear, without the flight time.
    pub fn design(
        &mut self,
        image: &Image,
        source: Vec3,
        head: Pose,
        state: &mut InterpolatorState,
    ) -> [&[f32]; 2] {
        let (direction, distance_m) = direction_from(head, image.position(source));
        let bands = self.directivity.gains(image.off_axis(source, head.position));
        let bands = bands.map(|gain| (gain * distance_gain(distance_m)) as f32);
        let (air_m, filter) =
            ((distance_m - AIR_IN_HRTF_M).max(0.0) as f32, self.filter.bins_mut());
        self.shaper.write(filter, bands, air_m);
        if let Some(turns_per_m) = &self.air_turns_per_m {
            shaping::rotate(filter, turns_per_m, air_m);
        }
        self.interpolator.filtered_responses(direction, distance_m, filter, state)
    }
}

/// The direction of a point in the head's frame, and its distance. A point that would pass through
/// the head passes over it, so that its direction does not flip.
fn direction_from(head: Pose, point: Vec3) -> (Vec3, f64) {
    const RADIUS_M: f64 = 0.1;
    let offset = head.orientation.to_head(point - head.position);
    let distance_m = offset.length();
    let lifted = offset + Vec3::Z * (RADIUS_M - distance_m).max(0.0);
    (lifted.normalize_or(Vec3::X), distance_m)
}

/// The minimum phase of an attenuation, for each bin. Air alone absorbs so little bass that it
/// needs none. With fog or vegetation, a zero-phase filter would pre-ring.
fn dispersion(bins: &OddFft, nepers_per_m: impl Fn(f64) -> f32) -> Option<Aligned> {
    (nepers_per_m(0.0) != 0.0).then(|| {
        shaping::minimum_phase_turns(bins, &Fft::new(2 * bins.size()), |cycles| {
            -nepers_per_m(cycles)
        })
    })
}
