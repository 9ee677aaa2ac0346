//! Playing a track by its timed blocks, with gain ramps that are exact to the sample.
//!
//! The gains at a frame depend on nothing but its place in the programme, so a seek or a loop needs
//! no handling of its own.

use earfield_dsp::kernels;
use earfield_layout::adm::{Block, Element};
use std::ops::Range;

use super::timecode::Run;
use crate::Format;

/// A time that is meant to fall on a frame may come out this much later, in binary fractions.
const ROUNDING_FRAMES: f64 = 2e-6;

/// When an element plays.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start_seconds: f64,
    end_seconds: f64,
    rate: f64,
}

impl Span {
    pub fn of(element: &Element, format: Format) -> Self {
        let Element { start_seconds, end_seconds, .. } = *element;
        Self { start_seconds, end_seconds, rate: format.rate() }
    }

    /// A time within the element as a frame of the programme, with its fraction.
    fn frame(self, seconds: f64) -> f64 {
        (self.start_seconds + seconds).min(self.end_seconds) * self.rate
    }

    /// The first whole frame that is not before that time.
    fn first_frame(self, seconds: f64) -> f64 {
        (self.frame(seconds) - ROUNDING_FRAMES).ceil()
    }
}

/// A block of a track, and where it goes.
pub(super) struct Output<'a> {
    pub block: &'a [f32],
    pub runs: &'a [Run],
    pub buses: &'a mut [f32],
    pub scratch: &'a mut [f32],
}

/// A gain for each bus, and the index of the metadata block that they are for.
struct Sends {
    gains: Vec<f32>,
    block: Option<usize>,
}

pub(super) struct Ramps {
    span: Span,
    /// The metadata block that was played last.
    index: usize,
    /// The frames for which its gains are known to hold, so that the blocks need no look.
    steady: Range<f64>,
    /// Those of an even block and of an odd one, so that a ramp has both its ends at hand.
    sends: [Sends; 2],
}

impl Ramps {
    pub fn new(span: Span, buses: usize) -> Self {
        Self {
            span,
            index: 0,
            steady: 0.0..0.0,
            sends: [(); 2].map(|()| Sends { gains: vec![0.0; buses], block: None }),
        }
    }

    /// Adds a block of samples to the buses. `pan` writes the gains of some metadata.
    pub fn mix<T>(
        &mut self,
        blocks: &[Block<T>],
        output: &mut Output,
        mut pan: impl FnMut(&T, &mut [f32]),
    ) {
        let (span, mut offset) = (self.span, 0);
        for run in output.runs {
            let (mut frame, end) = (run.first, run.first + run.frames as f64);
            if self.steady.start <= frame && end <= self.steady.end {
                output.add_steady(offset..offset + run.frames, &self.sends[self.index % 2].gains);
                frame = end;
            } else {
                self.steady = 0.0..0.0;
            }
            while frame < end
                && let Some(index) = self.find(blocks, frame)
            {
                let block = &blocks[index];
                frame = frame.max(span.first_frame(block.start_seconds));
                let ramp_end_seconds = match blocks[..index].last() {
                    Some(before) if before.end_seconds == block.start_seconds => {
                        block.end_seconds.min(block.start_seconds + block.ramp_seconds)
                    }
                    _ => block.start_seconds,
                };
                let is_ramp = frame < span.first_frame(ramp_end_seconds);
                let until_seconds = if is_ramp { ramp_end_seconds } else { block.end_seconds };
                let until = span.first_frame(until_seconds).min(end);
                if until <= frame {
                    continue;
                }
                let first = index - usize::from(is_ramp);
                for (index, block) in (first..).zip(&blocks[first..=index]) {
                    let sends = &mut self.sends[index % 2];
                    if sends.block.replace(index) != Some(index) {
                        pan(&block.metadata, &mut sends.gains);
                    }
                }
                let from = offset + (frame - run.first) as usize;
                let range = from..from + (until - frame) as usize;
                let [to, before] = [index, index + 1].map(|index| &*self.sends[index % 2].gains);
                if is_ramp {
                    let start = span.frame(block.start_seconds);
                    let step = (span.frame(ramp_end_seconds) - start).recip();
                    output.add_ramp(range, [before, to], (frame - start) * step, step);
                } else {
                    output.add_steady(range, to);
                    // Only at the end of the run is `self.index` sure to stay this block's.
                    if until == end {
                        self.steady = frame..span.first_frame(block.end_seconds);
                    }
                }
                frame = until;
            }
            offset += run.frames;
        }
    }

    /// The first block that ends after a frame.
    fn find<T>(&mut self, blocks: &[Block<T>], frame: f64) -> Option<usize> {
        let span = self.span;
        let is_over = |block: &Block<T>| span.first_frame(block.end_seconds) <= frame;
        let is_it = |index: usize| {
            let before = blocks.get(..index).map(|before| before.last().is_none_or(is_over));
            before == Some(true) && !blocks.get(index).is_some_and(is_over)
        };
        let near = [self.index, self.index + 1].into_iter().find(|&index| is_it(index));
        self.index = near.unwrap_or_else(|| blocks.partition_point(is_over));
        (self.index < blocks.len()).then_some(self.index)
    }
}

impl Output<'_> {
    fn add_steady(&mut self, range: Range<usize>, gains: &[f32]) {
        let buses = self.buses.chunks_exact_mut(self.block.len()).zip(gains);
        for (bus, gain) in buses.filter(|(_, gain)| **gain != 0.0) {
            kernels::add_scaled(&mut bus[range.clone()], &self.block[range.clone()], *gain);
        }
    }

    /// The first frame is `done` of the way from one set of gains to the other.
    fn add_ramp(&mut self, range: Range<usize>, [from, to]: [&[f32]; 2], done: f64, step: f64) {
        self.add_steady(range.clone(), from);
        let (done, step, rising) = (done as f32, step as f32, &mut self.scratch[..range.len()]);
        for ((rising, x), frame) in rising.iter_mut().zip(&self.block[range.clone()]).zip(0i32..) {
            *rising = x * (done + step * frame as f32).clamp(0.0, 1.0);
        }
        for ((bus, from), to) in self.buses.chunks_exact_mut(self.block.len()).zip(from).zip(to) {
            if from != to {
                kernels::add_scaled(&mut bus[range.clone()], rising, to - from);
            }
        }
    }
}
