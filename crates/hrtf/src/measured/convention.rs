//! Telling AmbiX, N3D and FuMa apart by the direct sound of an ambisonic response.
//!
//! A plane wave gives the three first-order channels together 1 times the gain of W in AmbiX, √2
//! times in FuMa and √3 times in N3D.

use earfield_layout::Vec3;
use earfield_layout::ambisonics::Convention;

use super::Note;
use super::level::{energy, onset};

/// Short enough to end before the reflection from a desk.
const WINDOW_SECONDS: f64 = 0.001;

/// A direct sound further than this from its speaker's direction is reported.
const MOST_OFF_DEG: f64 = 45.0;

/// The gains of the second to the fourth channel against the first, in the direct sound.
#[derive(Clone, Copy, Debug)]
pub(super) struct FirstOrder(Vec3);

impl FirstOrder {
    /// `None` if those channels are not mostly copies of the first, as a plane wave makes them.
    pub fn of(channels: &[Vec<f32>], rate: f64) -> Option<Self> {
        let [w, a, b, c] = channels.first_chunk()?;
        let start = onset(w);
        let window = start..w.len().min(start + (WINDOW_SECONDS * rate) as usize);
        let [w, a, b, c] = [w, a, b, c].map(|taps| taps.get(window.clone()).unwrap_or_default());
        let gain = |taps: &[f32]| {
            taps.iter().zip(w).map(|(x, y)| f64::from(*x) * f64::from(*y)).sum::<f64>() / energy(w)
        };
        let gains = Vec3::new(gain(a), gain(b), gain(c));
        let copied = gains.length_squared() * energy(w) / (energy(a) + energy(b) + energy(c));
        (copied > 0.6 && (0.5..2.5).contains(&gains.length())).then_some(Self(gains))
    }

    fn convention(self) -> Option<Convention> {
        match self.0.length() {
            0.85..1.15 => Some(Convention::Ambix),
            1.27..1.57 => Some(Convention::Fuma),
            1.57..1.95 => Some(Convention::N3d),
            _ => None,
        }
    }

    fn direction(self, convention: Convention) -> Vec3 {
        let [a, b, c] = self.0.to_array();
        if convention == Convention::Fuma { self.0 } else { Vec3::new(c, a, b) }
    }
}

fn name(convention: Convention) -> &'static str {
    match convention {
        Convention::N3d => "N3D",
        Convention::Fuma => "FuMa",
        _ => "AmbiX",
    }
}

/// The convention of one response, whose speaker is at `source` in the microphone's frame. A
/// setting comes first, then what the file says, and then what the response shows.
pub(super) fn choose(
    (set, named): (Option<Convention>, Option<Convention>),
    channels: &[Vec<f32>],
    source: Vec3,
    rate: f64,
) -> (Convention, Note) {
    let direct = FirstOrder::of(channels, rate);
    let off_deg = |convention| {
        direct.map_or(0.0, |direct| direct.direction(convention).angle_between(source).to_degrees())
    };
    // Microphones miss these gains by a decibel or two, so FuMa must not make the direction worse.
    let is_possible = |shown: &Convention| {
        *shown != Convention::Fuma
            || (channels.len() <= 16 && off_deg(*shown) <= off_deg(Convention::Ambix).max(30.0))
    };
    let shown = direct.and_then(FirstOrder::convention).filter(is_possible);
    let (taken, why) = match (set, named, shown) {
        (Some(set), ..) => (set, "as room.measured_convention says"),
        (_, Some(named), _) => (named, "as the file says"),
        (_, _, Some(shown)) => (shown, "as its direct sound shows"),
        _ => (Convention::Ambix, "by default"),
    };
    let taken_as = format!("its ambisonic responses are taken as {}, {why}", name(taken));
    let doubt = match (direct, shown) {
        (_, Some(shown)) if shown != taken => {
            Some(format!("the direct sound has the gains of {}", name(shown)))
        }
        _ if off_deg(taken) > MOST_OFF_DEG => {
            Some(format!("the direct sound then comes from {:.0}° off its speaker", off_deg(taken)))
        }
        (_, None) if set.or(named).is_none() => {
            Some("the direct sound has the gains of no convention".into())
        }
        _ => None,
    };
    let note = match doubt {
        Some(doubt) => Note::Doubt(format!(
            "{taken_as}, but {doubt}; room.measured_convention chooses ambix, n3d or fuma"
        )),
        None => Note::Taken(taken_as),
    };
    (taken, note)
}
