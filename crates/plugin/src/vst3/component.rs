//! `IComponent` and `IAudioProcessor`: the buses, the state, and the life of the sound.

use std::io::Write;
use vst3::ComRef;
use vst3::Steinberg::Vst::BusDirections_::{kInput, kOutput};
use vst3::Steinberg::Vst::IProcessContextRequirements_::Flags_ as Needs;
use vst3::Steinberg::Vst::MediaTypes_::kAudio;
use vst3::Steinberg::Vst::SymbolicSampleSizes_::kSample32;
use vst3::Steinberg::Vst::{
    BusInfo, BusInfo_, BusTypes_, IAudioProcessorTrait, IComponentTrait, IHostApplication,
    IHostApplicationTrait, IProcessContextRequirementsTrait, ProcessData, ProcessModes_,
    ProcessSetup, RoutingInfo,
};
use vst3::Steinberg::{
    FUnknown, IBStream, IPluginBaseTrait, TBool, TUID, kNotImplemented, kResultOk, tresult,
};

use super::call::HostCall;
use super::stream::Stream;
use super::text::{read_wide, wide};
use super::{Plugin, answer, or_else, put};

/// Whether a bus is the input. `None` if there is no such bus.
fn is_input(media: i32, direction: i32, index: i32) -> Option<bool> {
    let is_bus = [kInput as i32, kOutput as i32].contains(&direction) && index == 0;
    (is_bus && media == kAudio as i32).then_some(direction == kInput as i32)
}

impl IPluginBaseTrait for Plugin {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        answer(|| {
            let mut name = [0; 128];
            // SAFETY: the context is null or an interface, and `name` is the size that it fills.
            let name = unsafe {
                if let Some(host) =
                    ComRef::from_raw(context).and_then(|it| it.cast::<IHostApplication>())
                {
                    host.getName(&mut name);
                }
                read_wide(name.as_ptr())?
            };
            self.instance.initialise(&name);
            Some(true)
        })
    }

    unsafe fn terminate(&self) -> tresult {
        answer(|| {
            *self.handler() = None;
            self.instance.terminate();
            Some(true)
        })
    }
}

impl IComponentTrait for Plugin {
    /// The host then asks this same object for its edit controller.
    unsafe fn getControllerClassId(&self, _: *mut TUID) -> tresult {
        kNotImplemented
    }

    unsafe fn setIoMode(&self, _: i32) -> tresult {
        kNotImplemented
    }

    unsafe fn getBusCount(&self, media: i32, direction: i32) -> i32 {
        is_input(media, direction, 0).is_some().into()
    }

    unsafe fn getBusInfo(
        &self,
        media: i32,
        direction: i32,
        index: i32,
        bus: *mut BusInfo,
    ) -> tresult {
        answer(|| {
            let is_input = is_input(media, direction, index)?;
            let info = BusInfo {
                mediaType: media,
                direction,
                channelCount: self.instance.speakers(is_input).count_ones() as i32,
                name: wide(if is_input { "Mix" } else { "Headphones" }),
                busType: BusTypes_::kMain as i32,
                flags: BusInfo_::BusFlags_::kDefaultActive as u32,
            };
            // SAFETY: the host gives room for the result.
            unsafe { put(bus, info) }
        })
    }

    unsafe fn getRoutingInfo(&self, _: *mut RoutingInfo, _: *mut RoutingInfo) -> tresult {
        kNotImplemented
    }

    unsafe fn activateBus(&self, media: i32, direction: i32, index: i32, _: TBool) -> tresult {
        answer(|| is_input(media, direction, index).map(|_| true))
    }

    unsafe fn setActive(&self, state: TBool) -> tresult {
        answer(|| Some(self.instance.set_active(state != 0)))
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        answer(|| {
            // SAFETY: the stream is null, or lives until this returns.
            let stream = Stream(unsafe { ComRef::from_raw(stream) }?);
            let is_taken = self.instance.restore(stream);
            self.tell_host();
            Some(is_taken)
        })
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        answer(|| {
            // SAFETY: the stream is null, or lives until this returns.
            let mut stream = Stream(unsafe { ComRef::from_raw(stream) }?);
            Some(self.instance.save().is_some_and(|state| stream.write_all(&state).is_ok()))
        })
    }
}

impl IAudioProcessorTrait for Plugin {
    unsafe fn setBusArrangements(
        &self,
        inputs: *mut u64,
        input_count: i32,
        outputs: *mut u64,
        output_count: i32,
    ) -> tresult {
        answer(|| {
            if (input_count, output_count) != (1, 1) {
                return Some(false);
            }
            // SAFETY: each is null, or points to the one arrangement that was counted.
            let (input, output) = unsafe { (*inputs.as_ref()?, *outputs.as_ref()?) };
            Some(self.instance.set_speakers(input, output))
        })
    }

    unsafe fn getBusArrangement(&self, direction: i32, index: i32, speakers: *mut u64) -> tresult {
        answer(|| {
            let own = self.instance.speakers(is_input(kAudio as i32, direction, index)?);
            // SAFETY: the host gives room for the result.
            unsafe { put(speakers, own) }
        })
    }

    unsafe fn canProcessSampleSize(&self, size: i32) -> tresult {
        answer(|| Some(size == kSample32 as i32))
    }

    unsafe fn getLatencySamples(&self) -> u32 {
        or_else(0, || self.instance.latency_and_tail_frames()[0] as u32)
    }

    unsafe fn getTailSamples(&self) -> u32 {
        or_else(0, || self.instance.latency_and_tail_frames()[1] as u32)
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        answer(|| {
            // SAFETY: it is null, or lives until this returns.
            let setup = unsafe { setup.as_ref() }?;
            let is_offline = setup.processMode == ProcessModes_::kOffline as i32;
            let takes_rate = self.instance.set_up(setup.sampleRate, is_offline);
            Some(takes_rate && setup.symbolicSampleSize == kSample32 as i32)
        })
    }

    unsafe fn setProcessing(&self, _: TBool) -> tresult {
        self.instance.interrupt();
        kResultOk
    }

    unsafe fn process(&self, data: *mut ProcessData) -> tresult {
        answer(|| {
            // SAFETY: the host keeps the data and all that it points to for this call alone.
            let Some(mut call) = (unsafe { HostCall::new(data.as_ref()?) }) else {
                return Some(false);
            };
            self.instance.process(&mut call);
            Some(true)
        })
    }
}

impl IProcessContextRequirementsTrait for Plugin {
    unsafe fn getProcessContextRequirements(&self) -> u32 {
        (Needs::kNeedTransportState | Needs::kNeedProjectTimeMusic | Needs::kNeedCycleMusic) as u32
    }
}
