//! Folding a layout's feeds down to fewer of its own speakers, as a monitor controller does.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2};

use crate::{Layout, Spherical, Vbap, Vec3};

/// A speaker this near to a channel's place plays it alone: the sides of 7.1 serve for 5.1.
pub(super) const STANDS_IN_DEG: f64 = 26.0;

const HALF: f64 = FRAC_1_SQRT_2;
const STEREO: [[f64; 5]; 2] = [[1.0, 0.0, HALF, HALF, 0.0], [0.0, 1.0, HALF, 0.0, HALF]];

/// What a mix is folded down to.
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
            Self::Mono => vec![(0.0, [HALF, HALF, 1.0, 0.5, 0.5])],
        }
    }

    /// The gains in the left and right channel of a stereo fold-down, for sound from a place.
    pub fn in_stereo(place: Vec3) -> [f64; 2] {
        let five = in_five(place);
        STEREO.map(|from| from.iter().zip(five).map(|(a, b)| a * b).sum())
    }

    /// For each speaker, the gains with which its feed goes to every speaker.
    pub fn gains(self, layout: &Layout) -> Vec<Vec<f64>> {
        let (count, vbap) = (layout.speakers().len(), Vbap::new(layout));
        let mut gains = vec![vec![0.0; count]; count];
        for (azimuth, from_five) in self.channels() {
            let players = players(layout, &vbap, Spherical::point(azimuth, 0.0, 1.0));
            for (speaker, place) in layout.mains() {
                let share: f64 = in_five(place).iter().zip(from_five).map(|(a, b)| a * b).sum();
                gains[speaker].iter_mut().zip(&players).for_each(|(sum, g)| *sum += share * g);
            }
        }
        for (speaker, _) in layout.speakers().iter().enumerate().filter(|(_, s)| s.lfe) {
            gains[speaker][speaker] = f64::from(self == Self::Surround);
        }
        gains
    }
}

/// The gains of a speaker's feed in L, R, C, Ls and Rs. Wides and heights go whole to the nearest
/// corner, the back to both surrounds, and the top to all four corners.
fn in_five(place: Vec3) -> [f64; 5] {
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

fn players(layout: &Layout, vbap: &Vbap, direction: Vec3) -> Vec<f64> {
    let mut gains = vec![0.0; layout.speakers().len()];
    let angle = |place: Vec3| place.normalize_or(Vec3::X).angle_between(direction).to_degrees();
    let mut near: Vec<_> = layout.mains().map(|(speaker, place)| (angle(place), speaker)).collect();
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    match near[..] {
        [(first, speaker), (second, _), ..] if first < STANDS_IN_DEG && second > first + 0.5 => {
            gains[speaker] = 1.0
        }
        _ => vbap.pan(direction, 0.0, &mut gains),
    }
    gains
}
