//! What a host finds in the library: the entry points, and the factory of the two classes.

use std::ffi::c_void;
use std::sync::Mutex;
use vst3::Steinberg::PClassInfo_::ClassCardinality_::kManyInstances;
use vst3::Steinberg::PFactoryInfo_::FactoryFlags_::kUnicode;
use vst3::Steinberg::Vst::SpeakerArr;
use vst3::Steinberg::{
    FIDString, FUnknown, IPluginFactory, IPluginFactory2, IPluginFactory2Trait,
    IPluginFactoryTrait, PClassInfo, PClassInfo2, PFactoryInfo, TUID, kInternalError,
    kInvalidArgument, kNoInterface, tresult,
};
use vst3::{Class, ComWrapper, uid};

use super::text::narrow;
use super::{Plugin, answer, or_else, put};
use crate::Instance;
use crate::arrangement::first_speakers;
use crate::instance::USUAL_ARRANGEMENT;

/// Each class's id, which projects store, its name, and the input that it starts with. Ardour never
/// gives a plug-in more channels than it starts with, so the second starts with the most there are.
const CLASSES: [(TUID, &str, u64); 2] = [
    (uid(0x6EA2F1E1, 0xD5B04C7A, 0x9B1E53C4, 0x07D14A01), "earfield", USUAL_ARRANGEMENT.speakers),
    (
        uid(0x6EA2F1E1, 0xD5B04C7A, 0x9B1E53C4, 0x07D14A40),
        "earfield 64",
        SpeakerArr::kAmbi7thOrderACN,
    ),
];

struct Factory;

impl Class for Factory {
    type Interfaces = (IPluginFactory2,);
}

fn class_info(index: i32) -> Option<PClassInfo2> {
    let (cid, name, _) = CLASSES.get(usize::try_from(index).ok()?)?;
    Some(PClassInfo2 {
        cid: *cid,
        cardinality: kManyInstances as i32,
        category: narrow("Audio Module Class"),
        name: narrow(name),
        classFlags: 0,
        subCategories: narrow("Fx|Spatial"),
        vendor: narrow("earfield"),
        version: narrow(env!("CARGO_PKG_VERSION")),
        sdkVersion: narrow("VST 3.8.0"),
    })
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        let (vendor, flags) = (narrow("earfield"), kUnicode as i32);
        let own = PFactoryInfo { vendor, url: narrow(""), email: narrow(""), flags };
        // SAFETY: the host gives room for the result.
        answer(|| unsafe { put(info, own) })
    }

    unsafe fn countClasses(&self) -> i32 {
        CLASSES.len() as i32
    }

    unsafe fn getClassInfo(&self, index: i32, info: *mut PClassInfo) -> tresult {
        answer(|| {
            let PClassInfo2 { cid, cardinality, category, name, .. } = class_info(index)?;
            // SAFETY: the host gives room for the result.
            unsafe { put(info, PClassInfo { cid, cardinality, category, name }) }
        })
    }

    unsafe fn createInstance(
        &self,
        cid: FIDString,
        iid: FIDString,
        object: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: the host gives room for a pointer.
        if cid.is_null() || iid.is_null() || unsafe { put(object, std::ptr::null_mut()) }.is_none()
        {
            return kInvalidArgument;
        }
        // SAFETY: a class id is 16 bytes, which need no alignment.
        let cid = unsafe { cid.cast::<TUID>().read() };
        or_else(kInternalError, || {
            let Some((.., speakers)) = CLASSES.iter().find(|class| class.0 == cid) else {
                return kNoInterface;
            };
            start_log();
            let Ok(speakers) = first_speakers(*speakers).map_err(|why| tracing::error!("{why}"))
            else {
                return kInvalidArgument;
            };
            let plugin =
                Plugin { instance: Instance::new(speakers).into(), handler: Mutex::default() };
            let Some(unknown) = ComWrapper::new(plugin).to_com_ptr::<FUnknown>() else {
                return kNoInterface;
            };
            let this = unknown.as_ptr();
            // SAFETY: `unknown` keeps the object alive, and the query takes a reference of its own.
            unsafe { ((*(*this).vtbl).queryInterface)(this, iid.cast(), object) }
        })
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: i32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host gives room for the result.
        answer(|| unsafe { put(info, class_info(index)?) })
    }
}

/// Logs to the host's standard error. The library has its own copy of `tracing`'s global.
fn start_log() {
    let log = tracing_subscriber::fmt().log_internal_errors(false).without_time();
    let _ = log.with_writer(std::io::stderr).try_init();
}

// SAFETY: this name and those below are the ones that VST3 reserves for a module's entry points.
#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    let factory = || ComWrapper::new(Factory).to_com_ptr::<IPluginFactory>();
    or_else(None, factory).map_or(std::ptr::null_mut(), |factory| factory.into_raw())
}

/// The functions that a host calls after loading the library and before unloading it. Instances own
/// all that there is to set up, so these have nothing to do.
macro_rules! entry_points {
    ($enter:ident($($handle:ty)?), $exit:ident) => {
        #[unsafe(no_mangle)]
        extern "system" fn $enter($(_: $handle)?) -> bool {
            true
        }

        #[unsafe(no_mangle)]
        extern "system" fn $exit() -> bool {
            true
        }
    };
}

#[cfg(windows)]
entry_points!(InitDll(), ExitDll);
#[cfg(target_os = "macos")]
entry_points!(bundleEntry(*mut c_void), bundleExit);
#[cfg(not(any(windows, target_os = "macos")))]
entry_points!(ModuleEntry(*mut c_void), ModuleExit);
