//! `IEditController`: the parameters, as a host's interface sees them.

use std::sync::{MutexGuard, PoisonError};
use std::thread::ThreadId;
use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_ as Flags;
use vst3::Steinberg::Vst::{
    IComponentHandler, IComponentHandler2, IComponentHandler2Trait, IComponentHandlerTrait,
    IEditControllerTrait, ParameterInfo, RestartFlags_, String128,
};
use vst3::Steinberg::{FIDString, IBStream, IPlugView, kResultOk, tresult};
use vst3::{ComPtr, ComRef};

use super::text::{read_wide, wide};
use super::{Plugin, answer, or_else, put};
use crate::parameters::Param;

impl Plugin {
    pub(super) fn handler(&self) -> MutexGuard<'_, Option<(ComPtr<IComponentHandler>, ThreadId)>> {
        self.handler.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tells the host of unsaved edits and of a new latency, if this is its interface's thread.
    pub(super) fn tell_host(&self) {
        let shared = &self.instance.shared;
        if !shared.has_unsaved_edits.get() && !shared.has_new_latency.get() {
            return;
        }
        // The host may call back at once, so the lock is not held.
        let handler = self.handler().clone();
        let is_here = |(_, thread): &(_, ThreadId)| *thread == std::thread::current().id();
        let Some((handler, _)) = handler.filter(is_here) else { return };
        // SAFETY: the handler is kept alive by its reference, and this is the thread that it is for.
        unsafe {
            if shared.has_unsaved_edits.set(false)
                && let Some(handler) = handler.cast::<IComponentHandler2>()
            {
                handler.setDirty(1);
            }
            if shared.has_new_latency.set(false) {
                handler.restartComponent(RestartFlags_::kLatencyChanged as i32);
            }
        }
    }
}

fn flags(param: Param) -> i32 {
    let kind = match param {
        _ if param.is_read_only() => return Flags::kIsReadOnly as i32,
        Param::Bypass => Flags::kIsBypass,
        Param::Yaw | Param::Roll => Flags::kIsWrapAround,
        _ if param.steps() > 1 => Flags::kIsList,
        _ => Flags::kNoFlags,
    };
    // Ardour shows no parameter that can be set and not automated.
    (kind | Flags::kCanAutomate) as i32
}

impl IEditControllerTrait for Plugin {
    /// The component is this same object, and has taken the state already.
    unsafe fn setComponentState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    /// The edit controller has no state of its own.
    unsafe fn setState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getState(&self, _: *mut IBStream) -> tresult {
        kResultOk
    }

    unsafe fn getParameterCount(&self) -> i32 {
        Param::COUNT as i32
    }

    unsafe fn getParameterInfo(&self, index: i32, info: *mut ParameterInfo) -> tresult {
        answer(|| {
            let param = Param::of_id(index.try_into().ok()?)?;
            let own = ParameterInfo {
                id: param as u32,
                title: wide(param.title()),
                shortTitle: wide(param.title()),
                units: wide(param.unit()),
                stepCount: param.steps() as i32,
                defaultNormalizedValue: param.normalised(self.instance.defaults.get(param)),
                unitId: 0,
                flags: flags(param),
            };
            // SAFETY: the host gives room for the result.
            unsafe { put(info, own) }
        })
    }

    unsafe fn getParamStringByValue(&self, id: u32, value: f64, text: *mut String128) -> tresult {
        answer(|| {
            let param = Param::of_id(id)?;
            let own = wide(&self.instance.text(param, param.plain(value)));
            // SAFETY: the host gives room for the result.
            unsafe { put(text, own) }
        })
    }

    unsafe fn getParamValueByString(&self, id: u32, text: *mut u16, value: *mut f64) -> tresult {
        answer(|| {
            // SAFETY: the text is null, or ends with a zero.
            let (param, text) = (Param::of_id(id)?, unsafe { read_wide(text) }?);
            let Some(plain) = self.instance.parse(param, &text) else { return Some(false) };
            // SAFETY: the host gives room for the result.
            unsafe { put(value, param.normalised(plain)) }
        })
    }

    unsafe fn normalizedParamToPlain(&self, id: u32, value: f64) -> f64 {
        or_else(value, || Param::of_id(id).map_or(value, |param| param.plain(value)))
    }

    unsafe fn plainParamToNormalized(&self, id: u32, value: f64) -> f64 {
        or_else(value, || Param::of_id(id).map_or(value, |param| param.normalised(value)))
    }

    unsafe fn getParamNormalized(&self, id: u32) -> f64 {
        let shown = |param: Param| param.normalised(self.instance.shared.shown.get(param));
        or_else(0.0, || Param::of_id(id).map_or(0.0, shown))
    }

    unsafe fn setParamNormalized(&self, id: u32, value: f64) -> tresult {
        answer(|| {
            let param = Param::of_id(id)?;
            self.instance.show(param, value);
            if param == Param::Status {
                self.tell_host();
            }
            Some(true)
        })
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        answer(|| {
            // SAFETY: it is null or an interface, of which a reference is taken.
            let handler = unsafe { ComRef::from_raw(handler) }.map(|it| it.to_com_ptr());
            *self.handler() = handler.map(|handler| (handler, std::thread::current().id()));
            Some(true)
        })
    }

    #[cfg(all(unix, not(target_os = "macos")))]
    unsafe fn createView(&self, _name: FIDString) -> *mut IPlugView {
        let view = or_else(None, || super::view::create(self.instance.clone()));
        view.map_or(std::ptr::null_mut(), ComPtr::into_raw)
    }

    /// There is a window only under X11. Elsewhere the parameters show and open the page.
    #[cfg(not(all(unix, not(target_os = "macos"))))]
    unsafe fn createView(&self, _name: FIDString) -> *mut IPlugView {
        std::ptr::null_mut()
    }
}
