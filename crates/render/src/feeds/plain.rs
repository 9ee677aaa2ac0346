//! The inputs' plain stereo fold-down, for the bypass.

use earfield_dsp::{Aligned, Sends};
use earfield_layout::Fold;

use super::OBJECT_SECONDS;
use crate::{Format, InputFormat, Scene};

/// Two cardioids back to back, from W and Y, with the energy of a speaker for a source in front.
const FROM_FIELD: [[f64; 2]; 2] = [[0.707, 0.707], [0.707, -0.707]];

pub(crate) struct Plain {
    /// For each input: the speakers that it feeds, and its sends.
    inputs: Vec<(Vec<usize>, Sends)>,
    started: bool,
    /// The gain that should make it as loud as the ears.
    gain: f64,
    /// Left, then right.
    pub rows: Aligned,
}

impl Plain {
    pub fn new(scene: &Scene, format: Format) -> Self {
        let wired = scene.layout().inputs_in(scene.input().order);
        let input = |input| {
            let speakers = (0..wired.len()).filter(|&s| wired[s] == input && !scene.is_sub(s));
            (speakers.collect(), Sends::new(2, format.blocks_in(OBJECT_SECONDS)))
        };
        let inputs = (0..scene.inputs()).map(input).collect();
        Self { inputs, started: false, gain: 0.0, rows: format.rows(2) }
    }

    pub fn follow(&mut self, scene: &Scene, gain: f64) {
        self.gain = gain;
        self.aim(scene);
    }

    /// Clears the rows for the next block.
    pub(super) fn begin(&mut self, scene: &Scene) {
        self.rows.fill(0.0);
        if !scene.objects().is_empty() {
            self.aim(scene);
        }
        self.started = true;
    }

    pub(super) fn add(&mut self, input: usize, block: &[f32]) {
        self.inputs[input].1.mix(block, &mut self.rows);
    }

    fn aim(&mut self, scene: &Scene) {
        let any_solo = scene.speakers().iter().any(|speaker| speaker.solo);
        let mut field = scene.input().signal.channels();
        for (index, (speakers, sends)) in self.inputs.iter_mut().enumerate() {
            let (gains, gain) = match scene.input().format {
                InputFormat::Objects => {
                    let object = &scene.objects()[index];
                    (Fold::in_stereo(object.position_at(scene.seconds())), object.gain())
                }
                InputFormat::Ambisonics => {
                    let (component, gain) = field.next().unwrap_or_default();
                    (FROM_FIELD.get(component).copied().unwrap_or_default(), gain)
                }
                InputFormat::Channels => {
                    let heard = |&&s: &&usize| {
                        !scene.speakers()[s].mute && (scene.speakers()[s].solo || !any_solo)
                    };
                    let place =
                        |&s: &usize| Fold::in_stereo(scene.layout().speakers()[s].nominal());
                    (
                        speakers
                            .iter()
                            .filter(heard)
                            .map(place)
                            .fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]),
                        1.0,
                    )
                }
            };
            sends.aim(gains.map(|own| own * gain * self.gain), !self.started);
        }
    }
}
