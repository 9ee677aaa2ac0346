//! Downmixing a layout's feeds to fewer of its own speakers, as a monitor controller's fold-down
//! does.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use crate::{Layout, Spherical, Vbap, Vec3};

/// A speaker within this angle of a channel's direction plays it alone, so the sides of 7.1 serve
/// as the surrounds of 5.1.
pub(super) const SUBSTITUTE_DEG: f64 = 26.0;

const MINUS_3_DB: f64 = FRAC_1_SQRT_2;
const STEREO: [[f64; 5]; 2] =
    [[1.0, 0.0, MINUS_3_DB, MINUS_3_DB, 0.0], [0.0, 1.0, MINUS_3_DB, 0.0, MINUS_3_DB]];

/// The target format of a downmix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fold {
    /// L, R, C, Ls, Rs and LFE.
    Surround,
    /// L and R, without LFE.
    Stereo,
    /// C, without LFE.
    Mono,
}

impl Fold {
    /// The azimuth of each channel, and its gains from L, R, C, Ls and Rs by ITU-R BS.775.
    fn channels(self) -> Vec<(f64, [f64; 5])> {
        match self {
            Self::Surround => {
                let own = |channel| std::array::from_fn(|from| f64::from(from == channel));
                [30.0, -30.0, 0.0, 110.0, -110.0].into_iter().zip((0..5).map(own)).collect()
            }
            Self::Stereo => {
                vec![(30.0, STEREO[0]), (-30.0, STEREO[1])]
            }
            Self::Mono => vec![(0.0, [MINUS_3_DB, MINUS_3_DB, 1.0, 0.5, 0.5])],
        }
    }

    /// The left and right gains in a stereo downmix, for a source at `place`.
    pub fn in_stereo(place: Vec3) -> [f64; 2] {
        let five = in_5_0(place);
        STEREO.map(|from| from.iter().zip(five).map(|(a, b)| a * b).sum())
    }

    /// The downmix matrix: for each speaker's feed, its gain to every speaker.
    pub fn gains(self, layout: &Layout) -> Vec<Vec<f64>> {
        let (count, vbap) = (layout.speakers().len(), Vbap::new(layout));
        let mut gains = vec![vec![0.0; count]; count];
        for (azimuth, from_five) in self.channels() {
            let targets = speaker_gains(layout, &vbap, Spherical::point(azimuth, 0.0, 1.0));
            for (speaker, place) in layout.mains() {
                let share: f64 = in_5_0(place).iter().zip(from_five).map(|(a, b)| a * b).sum();
                gains[speaker].iter_mut().zip(&targets).for_each(|(sum, g)| *sum += share * g);
            }
        }
        for (speaker, _) in layout.speakers().iter().enumerate().filter(|(_, s)| s.lfe) {
            gains[speaker][speaker] = f64::from(self == Self::Surround);
        }
        gains
    }
}

/// The gains of a speaker's feed in a 5.0 downmix (L, R, C, Ls, Rs). Wides and heights go at full
/// level to the nearest corner, the back to both surrounds, and the top to all four corners.
fn in_5_0(place: Vec3) -> [f64; 5] {
    let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(place);
    let pan = |at: f64, from: f64, to: f64| {
        let share = ((at - from) / (to - from)).clamp(0.0, 1.0);
        ((FRAC_PI_2 * (1.0 - share)).sin(), (FRAC_PI_2 * share).sin())
    };
    let (centre, side) = pan(azimuth_deg.abs(), 0.0, 15.0);
    let (front, back) = pan(azimuth_deg.abs(), 60.0, 80.0);
    let (near, far) = pan(azimuth_deg.abs(), 155.0, 205.0);
    let mut gains = [side * front, 0.0, centre, back * near, back * far];
    if azimuth_deg < 0.0 {
        gains.swap(0, 1);
        gains.swap(3, 4);
    }
    let (level, top) = pan(elevation_deg.abs(), 60.0, 90.0);
    let overhead = [0.5, 0.5, 0.0, 0.5, 0.5];
    std::array::from_fn(|channel| (gains[channel] * level).hypot(overhead[channel] * top))
}

/// The speaker gains that play a downmix channel: one speaker if it is near enough, and else VBAP.
fn speaker_gains(layout: &Layout, vbap: &Vbap, direction: Vec3) -> Vec<f64> {
    let mut gains = vec![0.0; layout.speakers().len()];
    let angle = |place: Vec3| place.normalize_or(Vec3::X).angle_between(direction).to_degrees();
    let mut near: Vec<_> = layout.mains().map(|(speaker, place)| (angle(place), speaker)).collect();
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    match near[..] {
        [(first, speaker), (second, _), ..] if first < SUBSTITUTE_DEG && second > first + 0.5 => {
            gains[speaker] = 1.0
        }
        _ => vbap.pan(direction, 0.0, &mut gains),
    }
    gains
}
