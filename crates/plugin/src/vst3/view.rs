//! `IPlugView`: the small window, inside one of the host's.

use std::ffi::{CStr, c_void};
use std::sync::{Arc, Mutex, PoisonError};
use vst3::Steinberg::{
    FIDString, IPlugFrame, IPlugView, IPlugViewTrait, TBool, ViewRect,
    kPlatformTypeX11EmbedWindowID, kResultFalse, kResultOk, tresult,
};
use vst3::{Class, ComPtr, ComWrapper};

use super::{answer, put};
use crate::Instance;
use crate::window::{HEIGHT, WIDTH, Window};

const SIZE: ViewRect = ViewRect { left: 0, top: 0, right: WIDTH as i32, bottom: HEIGHT as i32 };

struct View {
    instance: Arc<Instance>,
    window: Mutex<Option<Window>>,
}

impl Class for View {
    type Interfaces = (IPlugView,);
}

/// Hosts make a view just to learn that there is one, so this opens nothing.
pub fn create(instance: Arc<Instance>) -> Option<ComPtr<IPlugView>> {
    ComWrapper::new(View { instance, window: Mutex::default() }).to_com_ptr()
}

/// # Safety
///
/// `platform` is null, or ends with a zero.
unsafe fn is_x11(platform: FIDString) -> bool {
    // SAFETY: both end with a zero.
    !platform.is_null()
        && unsafe { CStr::from_ptr(platform) == CStr::from_ptr(kPlatformTypeX11EmbedWindowID) }
}

impl View {
    fn show(&self, window: Option<Window>) {
        *self.window.lock().unwrap_or_else(PoisonError::into_inner) = window;
    }
}

impl IPlugViewTrait for View {
    unsafe fn isPlatformTypeSupported(&self, platform: FIDString) -> tresult {
        // SAFETY: the host gives a C string.
        answer(|| Some(unsafe { is_x11(platform) }))
    }

    unsafe fn attached(&self, parent: *mut c_void, platform: FIDString) -> tresult {
        answer(|| {
            // SAFETY: the host gives a C string.
            if !unsafe { is_x11(platform) } {
                return Some(false);
            }
            // Under X11 the pointer is a window's number.
            let window = Window::open(parent.addr().try_into().ok()?, self.instance.clone());
            let window = window.inspect_err(|cause| tracing::warn!("no window: {cause}")).ok();
            let is_open = window.is_some();
            self.show(window);
            Some(is_open)
        })
    }

    unsafe fn removed(&self) -> tresult {
        answer(|| {
            self.show(None);
            Some(true)
        })
    }

    unsafe fn onWheel(&self, _: f32) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyDown(&self, _: u16, _: i16, _: i16) -> tresult {
        kResultFalse
    }

    unsafe fn onKeyUp(&self, _: u16, _: i16, _: i16) -> tresult {
        kResultFalse
    }

    unsafe fn getSize(&self, size: *mut ViewRect) -> tresult {
        // SAFETY: the host gives room for the result.
        answer(|| unsafe { put(size, SIZE) })
    }

    unsafe fn onSize(&self, _: *mut ViewRect) -> tresult {
        kResultOk
    }

    unsafe fn onFocus(&self, _: TBool) -> tresult {
        kResultOk
    }

    unsafe fn setFrame(&self, _: *mut IPlugFrame) -> tresult {
        kResultOk
    }

    unsafe fn canResize(&self) -> tresult {
        kResultFalse
    }

    unsafe fn checkSizeConstraint(&self, size: *mut ViewRect) -> tresult {
        // SAFETY: the host gives room for the result.
        answer(|| unsafe { put(size, SIZE) })
    }
}
