//! An all-pole filter, as second-order sections in double precision.

/// Filters one channel.
#[derive(Clone, Debug)]
pub struct AllPole {
    /// Each section's coefficients, and its last two outputs.
    sections: Vec<([f64; 2], [f64; 2])>,
}

impl AllPole {
    /// A filter at rest, from a1 and a2 of each section 1/(1 + a1·z⁻¹ + a2·z⁻²).
    pub fn new(sections: &[[f64; 2]]) -> Self {
        Self { sections: sections.iter().map(|section| (*section, [0.0; 2])).collect() }
    }

    /// Forgets the input so far.
    pub fn reset(&mut self) {
        self.sections.iter_mut().for_each(|(_, outputs)| *outputs = [0.0; 2]);
    }

    /// Filters a block in place.
    pub fn process(&mut self, block: &mut [f32]) {
        for sample in block {
            let mut x = f64::from(*sample);
            for ([a1, a2], outputs) in &mut self.sections {
                x -= *a1 * outputs[0] + *a2 * outputs[1];
                *outputs = [x, outputs[0]];
            }
            *sample = crate::flush(x as f32);
        }
        for (_, outputs) in &mut self.sections {
            if outputs[0].abs() + outputs[1].abs() < 1e-25 {
                *outputs = [0.0; 2];
            }
        }
    }
}
