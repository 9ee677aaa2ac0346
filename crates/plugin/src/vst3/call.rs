//! The buffers, the transport and the parameter queues of one call of `process`.

use std::ops::Range;
use std::slice;
use vst3::ComRef;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_ as Flags;
use vst3::Steinberg::Vst::{
    AudioBusBuffers, IParamValueQueueTrait, IParameterChangesTrait, ProcessData, ProcessModes_,
    SymbolicSampleSizes_,
};
use vst3::Steinberg::kResultOk;

use crate::audio::{Automation, Call, MOST_CHANNELS, Position};
use crate::parameters::Param;

/// A host that does not split a call at a loop's end comes back this far into the loop at most.
const LOOP_START_BEATS: f64 = 0.5;

/// Channels stay pointers until they are used, because an output may be an input too. `inputs`
/// borrows the call and `write` needs it mutably, so the two never exist as slices at once.
pub struct HostCall<'a> {
    data: &'a ProcessData,
    inputs: &'a [*mut f32],
    outputs: &'a [*mut f32],
}

/// The channels of the first bus, of which any may be null.
///
/// # Safety
///
/// `buses` is null, or points to `count` buses of 32-bit samples that outlive the result.
unsafe fn channels<'a>(buses: *const AudioBusBuffers, count: i32) -> &'a [*mut f32] {
    if buses.is_null() || count < 1 {
        return &[];
    }
    // SAFETY: there is a first bus, and its union holds 32-bit samples.
    let (first, count) = unsafe { ((*buses).__field0.channelBuffers32, (*buses).numChannels) };
    if first.is_null() {
        return &[];
    }
    // SAFETY: a bus has a pointer for each of its channels.
    unsafe { slice::from_raw_parts(first, count.max(0) as usize) }
}

impl<'a> HostCall<'a> {
    /// `None` for 64-bit samples.
    ///
    /// # Safety
    ///
    /// Every pointer in `data` is null or valid, and each channel has `numSamples` samples that
    /// nothing else uses while the call lives.
    pub unsafe fn new(data: &'a ProcessData) -> Option<Self> {
        if data.numSamples > 0 && data.symbolicSampleSize != SymbolicSampleSizes_::kSample32 as i32
        {
            return None;
        }
        // SAFETY: the caller vouches for the buses.
        let (inputs, outputs) = unsafe {
            if data.numOutputs > 0 && !data.outputs.is_null() {
                (*data.outputs).silenceFlags = 0;
            }
            (channels(data.inputs, data.numInputs), channels(data.outputs, data.numOutputs))
        };
        Some(Self { data, inputs, outputs })
    }

    fn output(&mut self, channel: usize, frames: Range<usize>) -> &mut [f32] {
        assert!(frames.end <= self.frames());
        match self.outputs[channel] {
            first if first.is_null() => &mut [],
            // SAFETY: the frames are within the channel, and `self` is borrowed for no other slice.
            first => unsafe { slice::from_raw_parts_mut(first.add(frames.start), frames.len()) },
        }
    }
}

impl Call for HostCall<'_> {
    fn frames(&self) -> usize {
        self.data.numSamples.max(0) as usize
    }

    fn is_offline(&self) -> bool {
        self.data.processMode == ProcessModes_::kOffline as i32
    }

    fn position(&self) -> Option<Position> {
        // SAFETY: it is null or valid, as `new` requires.
        let context = unsafe { self.data.processContext.as_ref() }?;
        let has = |flags| context.state & flags as u32 == flags as u32;
        let is_near_start = !has(Flags::kCycleValid | Flags::kProjectTimeMusicValid)
            || (context.projectTimeMusic - context.cycleStartMusic).abs() < LOOP_START_BEATS;
        let is_at_loop_start = has(Flags::kPlaying | Flags::kCycleActive) && is_near_start;
        let is_playing = has(Flags::kPlaying);
        Some(Position { frame: context.projectTimeSamples, is_playing, is_at_loop_start })
    }

    fn read_automation(&self, automation: &mut Automation) {
        // SAFETY: the list and its queues are null or valid, and are asked only for what they count.
        unsafe {
            let Some(changes) = ComRef::from_raw(self.data.inputParameterChanges) else { return };
            for index in 0..changes.getParameterCount() {
                let Some(queue) = ComRef::from_raw(changes.getParameterData(index)) else {
                    continue;
                };
                let Some(param) = Param::of_id(queue.getParameterId()) else { continue };
                for point in 0..queue.getPointCount() {
                    let (mut frame, mut value) = (0, 0.0);
                    if queue.getPoint(point, &mut frame, &mut value) == kResultOk {
                        automation.push(param, frame, value);
                    }
                }
            }
        }
    }

    fn tell(&self, param: Param, normalised: f64) {
        let (id, mut index) = (param as u32, 0);
        // SAFETY: the list and the queue that it gives are null or valid.
        unsafe {
            if let Some(list) = ComRef::from_raw(self.data.outputParameterChanges)
                && let Some(queue) = ComRef::from_raw(list.addParameterData(&id, &mut index))
            {
                queue.addPoint(0, normalised, &mut index);
            }
        }
    }

    fn inputs(&self, frames: Range<usize>) -> ([&[f32]; MOST_CHANNELS], usize) {
        assert!(frames.end <= self.frames());
        let mut inputs = [&[][..]; MOST_CHANNELS];
        for (input, first) in inputs.iter_mut().zip(self.inputs).filter(|(_, it)| !it.is_null()) {
            // SAFETY: the frames are within the channel, and no output is borrowed meanwhile.
            *input = unsafe { slice::from_raw_parts(first.add(frames.start), frames.len()) };
        }
        (inputs, self.inputs.len().min(MOST_CHANNELS))
    }

    fn write(&mut self, start: usize, ears: [&[f32]; 2]) {
        let frames = start..start + ears[0].len();
        // The ears come last, in case a host gives several outputs one buffer.
        for channel in (0..self.outputs.len()).rev() {
            let output = self.output(channel, frames.clone());
            match ears.get(channel) {
                Some(ear) => output.copy_from_slice(&ear[..output.len()]),
                None => output.fill(0.0),
            }
        }
    }

    fn write_silence(&mut self) {
        for channel in 0..self.outputs.len() {
            self.output(channel, 0..self.frames()).fill(0.0);
        }
    }
}
