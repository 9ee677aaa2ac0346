//! An instance's audio side: one call of the host's, live or offline.

mod automation;
mod bounce;
mod live;
mod transport;

use earfield_engine::{Format, Processor};
use std::ops::Range;

use crate::control::ControlThread;
use crate::parameters::{Param, Params};
use crate::shared::Shared;
pub use automation::Automation;
use bounce::Bounce;
use live::Live;
pub use transport::Position;
use transport::{Move, Transport};

/// A VST3 speaker arrangement has 64 bits.
pub const MOST_CHANNELS: usize = 64;

/// A longer call is rendered in pieces.
const PIECE_FRAMES: usize = 1024;

/// The tail follows the room, and is worked out again after this many frames.
const TAIL_EVERY_FRAMES: usize = 8192;

type Ears<'a> = [&'a mut [f32]; 2];

/// One call of the host's. Its outputs may be the same memory as its inputs.
pub trait Call {
    fn frames(&self) -> usize;
    fn is_offline(&self) -> bool;
    fn position(&self) -> Option<Position>;
    fn read_automation(&self, automation: &mut Automation);
    /// Tells the host of a value that the plug-in has changed.
    fn tell(&self, param: Param, normalised: f64);
    /// Some frames of each input, and the number of inputs.
    fn inputs(&self, frames: Range<usize>) -> ([&[f32]; MOST_CHANNELS], usize);
    /// Writes the ears to the first two outputs, and silence to the rest.
    fn write(&mut self, start: usize, ears: [&[f32]; 2]);
    fn write_silence(&mut self);
}

/// All that lasts while the plug-in is active.
pub struct Audio {
    format: Format,
    live: Live,
    /// It outlasts its bounce, since a call in real time may not free it.
    bounce: Option<Bounce>,
    /// Whether the previous call was offline, or `None` before the first.
    was_offline: Option<bool>,
    automation: Automation,
    transport: Transport,
    /// Since the processor was reset, which is where its blocks start.
    done_frames: usize,
    ears: [Vec<f32>; 2],
}

impl Audio {
    pub fn new(live: Processor, rate_hz: u32) -> Self {
        Self {
            format: Format::any_period(rate_hz),
            live: Live::new(live),
            bounce: None,
            was_offline: None,
            automation: Automation::new(),
            transport: Transport::default(),
            done_frames: 0,
            ears: [vec![0.0; PIECE_FRAMES], vec![0.0; PIECE_FRAMES]],
        }
    }

    /// Builds the offline engine ahead of its first call.
    pub fn prepare_bounce(&mut self, control: &ControlThread) {
        self.bounce = Bounce::new(control, self.format.rate_hz());
    }

    /// Makes the next call start from silence.
    pub fn interrupt(&mut self) {
        self.was_offline = None;
    }

    /// Only an offline call uses `control`, and so may allocate and wait.
    pub fn process(&mut self, call: &mut impl Call, shared: &Shared, control: &ControlThread) {
        let (frames, is_offline) = (call.frames(), call.is_offline());
        // A call with no frames only brings parameters.
        let has_sound = frames > 0;
        let is_first = has_sound && self.was_offline.replace(is_offline) != Some(is_offline);
        let moved =
            if has_sound { self.transport.follow(call.position(), frames) } else { Move::None };
        let has_new_bus = |bounce: &Bounce| bounce.speakers != shared.wanted_speakers.get();
        // A host may idle offline for any length of time before its transport starts.
        let starts_bounce = is_offline
            && has_sound
            && (shared.has_new_state.set(false)
                || is_first
                || matches!(moved, Move::Start | Move::Seek | Move::Shuttle)
                || self.bounce.as_ref().is_some_and(has_new_bus));
        if starts_bounce && shared.is_unsettled.get() {
            self.prepare_bounce(control);
        }
        self.automation.clear();
        call.read_automation(&mut self.automation);
        if is_offline {
            self.automation.ignore(Param::OpenPage);
        }
        self.automation.start(shared);
        if has_sound {
            tell_host(call, shared);
        }
        let mut changed = self.automation.advance(0, shared);
        let seconds = call.position().map(|at| at.frame as f64 / f64::from(self.format.rate_hz()));
        if starts_bounce {
            self.start_bounce(shared, control, seconds.unwrap_or(0.0));
            changed = Params::default();
        } else if has_sound && !is_offline {
            if is_first {
                self.live.interrupt();
            }
            if self.live.start(shared, moved, seconds) {
                self.done_frames = 0;
            }
        }
        let mut done = 0;
        while done < frames {
            // While parameters move, each of the renderer's blocks gets the values at its end.
            let block = self.format.block_frames();
            let most = if self.automation.is_done() {
                PIECE_FRAMES
            } else {
                block - self.done_frames % block
            };
            let end = frames.min(done + most.min(PIECE_FRAMES));
            changed.0 |= self.automation.advance(end as i64 - 1, shared).0;
            if is_offline {
                self.follow_offline(std::mem::take(&mut changed), shared, control);
            }
            self.render(call, done..end, shared);
            done = end;
        }
        // Some hosts put a point just past the end.
        changed.0 |= self.automation.advance(i64::MAX, shared).0;
        if self.was_offline == Some(true) && is_offline {
            self.follow_offline(changed, shared, control);
        }
    }

    fn start_bounce(&mut self, shared: &Shared, control: &ControlThread, seconds: f64) {
        if !self.bounce.as_ref().is_some_and(|bounce| bounce.is_current(shared)) {
            self.prepare_bounce(control);
        }
        if let Some(bounce) = &mut self.bounce {
            bounce.start(shared, seconds);
        }
        self.done_frames = 0;
    }

    /// A bounce whose scene cannot be played is silent from there on.
    fn follow_offline(&mut self, changed: Params, shared: &Shared, control: &ControlThread) {
        let Some(bounce) = &mut self.bounce else { return };
        apply(&mut bounce.processor, shared, changed);
        if changed.overlaps(Params::SCENE) && bounce.change_scene(control, shared).is_none() {
            self.bounce = None;
        }
    }

    fn render(&mut self, call: &mut impl Call, piece: Range<usize>, shared: &Shared) {
        let (inputs, count) = call.inputs(piece.clone());
        let [left, right] = self.ears.each_mut().map(|ear| &mut ear[..piece.len()]);
        let processor = match (call.is_offline(), &mut self.bounce) {
            (false, _) => {
                self.live.process(shared, &inputs[..count], [left, right]);
                &self.live.processor
            }
            (true, Some(Bounce { processor, .. })) => {
                processor.process(&inputs[..count], [left, right]);
                processor
            }
            (true, None) => {
                left.fill(0.0);
                right.fill(0.0);
                &self.live.processor
            }
        };
        if self.done_frames % TAIL_EVERY_FRAMES < piece.len() {
            shared.tail_frames.set(processor.tail_frames() as u64);
        }
        call.write(piece.start, [left, right]);
        self.done_frames = self.done_frames.wrapping_add(piece.len());
    }
}

/// Tells the host what the page has changed. A bounce tells only what is read-only, since a host that
/// renders from a script would answer with the script's values.
fn tell_host(call: &impl Call, shared: &Shared) {
    let told =
        if call.is_offline() { Params::of(&[Param::Page, Param::Status]) } else { Params::ALL };
    for param in shared.for_host.take(told).iter() {
        call.tell(param, param.normalised(shared.values.get(param)));
    }
}

/// Gives a processor the values of those among `params` that it can take on the audio thread.
fn apply(processor: &mut Processor, shared: &Shared, params: Params) {
    if params.has(Param::Volume) {
        processor.set_gain_db(shared.values.get(Param::Volume));
    }
    if params.has(Param::Bypass) {
        processor.set_bypass(shared.values.get(Param::Bypass) != 0.0);
    }
    if params.overlaps(Params::POSE) {
        processor.set_pose(shared.pose());
    }
}
