//! What a back end calls on the audio thread.

use earfield_engine::Processor;
use earfield_layout::MAX_SPEAKERS;

use super::priority::Guard;
use crate::audio::{Deck, Playhead, Recording};

/// The processor, with a file played into its inputs and its output recorded, where there are such.
/// It never allocates, frees, locks, logs or does I/O.
pub struct Callback {
    pub processor: Processor,
    pub deck: Deck,
    pub recording: Option<Recording>,
    pub priority: Guard,
}

impl Callback {
    /// Renders one period of any size.
    pub fn process(&mut self, inputs: &[&[f32]], left: &mut [f32], right: &mut [f32]) {
        const MOST: usize = Playhead::MOST_FRAMES;
        self.priority.watch();
        match self.deck.playhead() {
            None => self.processor.process(inputs, [left, right]),
            Some(playhead) => {
                let pieces = left.chunks_mut(MOST).zip(right.chunks_mut(MOST));
                for (index, (left, right)) in pieces.enumerate() {
                    let mut mixed = [&[][..]; MAX_SPEAKERS];
                    for (mixed, input) in mixed.iter_mut().zip(inputs) {
                        *mixed = input.get(index * MOST..).unwrap_or_default();
                    }
                    let channels = playhead.mix_into(&mut mixed, left.len()).max(inputs.len());
                    self.processor.process(&mixed[..channels], [left, right]);
                }
            }
        }
        if let Some(recording) = &mut self.recording {
            recording.push(left, right);
        }
    }
}
