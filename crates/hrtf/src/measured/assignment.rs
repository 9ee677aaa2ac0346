//! Which channels of a room's WAV files belong to which speaker and pose.

use earfield_layout::{Orientation, Vec3};

use super::cues::Cues;
use super::level::{SILENT_SHARE, energy};
use super::{Note, Receivers, Take};

/// The distance of a speaker whose file gives none.
pub(crate) const USUAL_DISTANCE_M: f64 = 2.0;

/// A take, and the channel of each of its responses. `None` is a response that is zero.
pub(super) type Assigned = (Take, Vec<Option<usize>>);

pub(super) struct Assignment {
    pub takes: Vec<Assigned>,
    pub receivers: Receivers,
    /// Whether the speakers are HeSuVi's, each of which has several names.
    pub is_hesuvi: bool,
    pub notes: Vec<Note>,
}

/// A speaker that was measured from the sweet spot, facing front.
pub(super) fn facing_front(name: &str, source: Vec3) -> Take {
    Take { name: name.into(), source, listener: Vec3::ZERO, head: Orientation::default() }
}

pub(super) fn pair(name: &str, source: Vec3, ears: [usize; 2]) -> Assigned {
    (facing_front(name, source), ears.map(Some).into())
}

impl Assignment {
    pub fn of_ears(takes: Vec<Assigned>, note: Note) -> Self {
        Self { takes, receivers: Receivers::Ears, is_hesuvi: false, notes: vec![note] }
    }

    /// Leaves out the takes that hold no sound. Programs write silence for a speaker that was not
    /// measured.
    pub fn drop_silent(&mut self, channels: &[Vec<f32>]) {
        let energy_of = |(_, own): &Assigned| {
            own.iter().flatten().map(|&channel| energy(&channels[channel])).sum::<f64>()
        };
        let most = self.takes.iter().map(energy_of).filter(|e| e.is_finite()).fold(0.0, f64::max);
        let is_silent = |take: &mut Assigned| energy_of(take) <= SILENT_SHARE * most;
        let mut names: Vec<_> =
            self.takes.extract_if(.., is_silent).map(|(take, _)| take.name).collect();
        names.dedup();
        if !names.is_empty() {
            let names = names.join(" ");
            self.notes.push(Note::Taken(format!("silent, and so taken as not measured: {names}")));
        }
    }
}

/// The channels of a WAV file, or of all the files of a folder.
#[derive(Clone, Copy)]
pub(super) struct Channels<'a> {
    pub all: &'a [Vec<f32>],
    pub rate: f64,
}

impl Channels<'_> {
    pub fn cues(self, ears: [usize; 2]) -> Cues {
        Cues::of(ears.map(|ear| &self.all[ear][..]), self.rate)
    }

    /// The cues of a pair of neighbouring channels, unless both are zero.
    pub fn cues_of_pair(self, pair: usize) -> Option<Cues> {
        let ears = [2 * pair, 2 * pair + 1];
        ears.iter().any(|&ear| energy(&self.all[ear]) > 0.0).then(|| self.cues(ears))
    }
}
