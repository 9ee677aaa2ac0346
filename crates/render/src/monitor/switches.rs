//! Controls that are no part of a scene: the inputs' mutes, and those of a blind comparison.

use earfield_dsp::Fader;
use earfield_layout::MAX_SPEAKERS;

use super::climb::Hold;
use crate::Format;
use crate::scene::MUTED_DB;

/// What [`crate::Renderer::set_switches`] takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Switches {
    /// The inputs that are muted, or left out of a solo.
    pub silenced: [bool; MAX_SPEAKERS],
    /// How often silenced inputs were let in by something other than their own switches. They then
    /// climb to their level.
    pub releases: u64,
    /// A further gain on the output, such as the one that matches two scenes' loudness. A rise in
    /// it climbs, unless it is made in a gap.
    pub trim_db: f64,
    /// Silences the output. The sound that is under way is cleared as a gap ends, so that nothing
    /// tells whether the scene was changed in it.
    pub is_in_gap: bool,
}

impl Default for Switches {
    fn default() -> Self {
        Self { silenced: [false; MAX_SPEAKERS], releases: 0, trim_db: 0.0, is_in_gap: false }
    }
}

/// Fades each input in and out, ahead of every stage.
pub(crate) struct InputGates {
    pub switches: Switches,
    gates: Vec<(Fader, Hold)>,
    format: Format,
}

impl InputGates {
    pub fn new(format: Format) -> Self {
        let gates = vec![(format.fader(1.0), Hold::default()); MAX_SPEAKERS];
        Self { switches: Switches::default(), gates, format }
    }

    pub fn follow(&mut self, switches: &Switches) {
        let before = std::mem::replace(&mut self.switches, *switches);
        if before.releases != switches.releases {
            let gates = self.gates.iter_mut().zip(before.silenced);
            for ((_, hold), _) in gates.filter(|(_, was_silenced)| *was_silenced) {
                *hold = Hold::of(MUTED_DB);
            }
        }
    }

    /// Takes every switch's position with no fade.
    pub fn settle(&mut self) {
        for ((fader, _), is_silenced) in self.gates.iter_mut().zip(self.switches.silenced) {
            *fader = self.format.fader((!is_silenced).into());
        }
    }

    /// Processes a planar block in place. Held inputs rise by `climb_db`.
    pub fn process(&mut self, inputs: &mut [f32], climb_db: f64) {
        let blocks = inputs.chunks_exact_mut(self.format.frames).zip(self.switches.silenced);
        for ((block, is_silenced), (fader, hold)) in blocks.zip(&mut self.gates) {
            fader.apply((!is_silenced).into(), block);
            hold.release(climb_db);
            hold.apply(block);
        }
    }
}
