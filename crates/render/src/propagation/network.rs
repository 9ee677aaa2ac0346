//! The recirculating network of the late reverb, sized for a room.

use earfield_dsp::{ClassicReverb, DelayLine, Fdn, IntegerTap, kernels};
use earfield_layout::SPEED_OF_SOUND;

use crate::{Format, ReverbNetwork, Scene};

/// The least mean length of the lines. The shortest line then holds a block at every usual rate.
const SHORTEST_SECONDS: f64 = 0.006;

/// Four lines are eight times as long as the FDN's for the same modal density, up to this. Longer
/// ones would be heard as single echoes.
const LONGEST_OF_FOUR_SECONDS: f64 = 0.05;

/// A classic reverb has one input. The sources enter it with delays of up to this, and with both
/// polarities, so that one signal on several speakers adds up in energy.
const SPREAD_SECONDS: f64 = 0.008;

/// Many inputs, and two uncorrelated outputs.
pub(super) enum Network {
    Fdn(Box<Fdn>),
    Classic(Box<Classic>),
}

pub(super) struct Classic {
    reverb: ClassicReverb,
    inputs: Vec<Input>,
    sum: Vec<f32>,
}

struct Input {
    block: Vec<f32>,
    line: DelayLine,
    tap: IntegerTap,
    delay_frames: usize,
    sign: f32,
}

impl Network {
    /// The network, and the time to its first echo. `longest_seconds` is the room's longest RT60.
    pub fn new(scene: &Scene, inputs: usize, longest_seconds: f64, format: Format) -> (Self, f64) {
        let (room, rate) = (scene.room(), format.rate());
        let decay_seconds = |hz| room.decay_seconds(hz);
        // With lines as long as the mean free path, each pass stands for one more reflection.
        let usual_frames = Format::any_period(format.rate_hz).frames;
        let mean_seconds = (room.mean_free_path_m() / SPEED_OF_SOUND)
            .max(SHORTEST_SECONDS.max(2.0 * usual_frames as f64 / rate));
        let dense_seconds = Fdn::least_mean_seconds(longest_seconds);
        let reverb = match scene.options().reverb {
            ReverbNetwork::Fdn => {
                let mean_seconds = mean_seconds.max(dense_seconds);
                let fdn = Fdn::new(inputs, mean_seconds, decay_seconds, rate, format.frames);
                return (Self::Fdn(fdn.into()), 0.5 * mean_seconds);
            }
            ReverbNetwork::Schroeder => {
                ClassicReverb::schroeder(decay_seconds, rate, format.frames)
            }
            ReverbNetwork::FourLines => {
                let mean_seconds =
                    mean_seconds.max((8.0 * dense_seconds).min(LONGEST_OF_FOUR_SECONDS));
                ClassicReverb::four_lines(mean_seconds, decay_seconds, rate, format.frames)
            }
        };
        let input = |index: usize| {
            // Steps of the golden ratio keep any number of delays apart.
            let delay_frames =
                ((index as f64 * 0.618_034).fract() * SPREAD_SECONDS * rate) as usize;
            Input {
                block: format.block(),
                line: DelayLine::new(format.frames, delay_frames),
                tap: IntegerTap::new(delay_frames, rate, format.frames),
                delay_frames,
                sign: if (index / 2).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 },
            }
        };
        let first_echo_seconds = reverb.first_echo_frames() as f64 / rate;
        let classic =
            Classic { reverb, inputs: (0..inputs).map(input).collect(), sum: format.block() };
        (Self::Classic(classic.into()), first_echo_seconds)
    }

    /// The energy gain from an input to an output, around a frequency in cycles per sample.
    pub fn power(&self, output: usize, cycles: f64) -> f64 {
        match self {
            Self::Fdn(fdn) => fdn.power(cycles),
            Self::Classic(classic) => classic.reverb.power(output, cycles),
        }
    }

    pub fn reset(&mut self) {
        match self {
            Self::Fdn(fdn) => fdn.reset(),
            Self::Classic(classic) => {
                classic.reverb.reset();
                classic.inputs.iter_mut().for_each(|input| input.line.reset());
            }
        }
    }

    /// The buffer to write an input's block to. An input that is not written is silent.
    pub fn feed(&mut self, input: usize) -> &mut [f32] {
        match self {
            Self::Fdn(fdn) => fdn.feed(input),
            Self::Classic(classic) => &mut classic.inputs[input].block,
        }
    }

    pub fn process(&mut self, outputs: [&mut [f32]; 2]) {
        let Classic { reverb, inputs, sum } = match self {
            Self::Fdn(fdn) => return fdn.process(outputs),
            Self::Classic(classic) => &mut **classic,
        };
        sum.fill(0.0);
        for Input { block, line, tap, delay_frames, sign } in inputs {
            line.write(block);
            tap.read(line, *delay_frames, block);
            kernels::add_scaled(sum, block, *sign);
            block.fill(0.0);
        }
        reverb.process(sum, outputs);
    }
}
