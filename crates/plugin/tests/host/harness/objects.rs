//! The objects that a host lends to a plug-in.

use std::ffi::c_void;
use std::io::{Cursor, Read};
use std::sync::Mutex;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComWrapper};

/// It notes what the plug-in tells it.
#[derive(Default)]
pub struct Application {
    pub name: String,
    pub news: Mutex<Vec<String>>,
}

impl Class for Application {
    type Interfaces = (IHostApplication, IComponentHandler, IComponentHandler2);
}

impl Application {
    fn note(&self, news: String) -> tresult {
        self.news.lock().unwrap().push(news);
        kResultOk
    }
}

impl IHostApplicationTrait for Application {
    unsafe fn getName(&self, name: *mut String128) -> tresult {
        let name = unsafe { &mut *name };
        name.iter_mut().zip(self.name.encode_utf16().chain([0])).for_each(|(to, unit)| *to = unit);
        kResultOk
    }

    unsafe fn createInstance(&self, _: *mut TUID, _: *mut TUID, _: *mut *mut c_void) -> tresult {
        kNotImplemented
    }
}

impl IComponentHandlerTrait for Application {
    unsafe fn beginEdit(&self, _: u32) -> tresult {
        kNotImplemented
    }

    unsafe fn performEdit(&self, _: u32, _: f64) -> tresult {
        kNotImplemented
    }

    unsafe fn endEdit(&self, _: u32) -> tresult {
        kNotImplemented
    }

    unsafe fn restartComponent(&self, flags: i32) -> tresult {
        self.note(format!("restart {flags}"))
    }
}

impl IComponentHandler2Trait for Application {
    unsafe fn setDirty(&self, _: TBool) -> tresult {
        self.note("dirty".into())
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

/// It moves at most a few bytes at a time, as a stream may.
pub struct Stream(pub Mutex<Cursor<Vec<u8>>>);

impl Class for Stream {
    type Interfaces = (IBStream,);
}

impl IBStreamTrait for Stream {
    unsafe fn read(&self, buffer: *mut c_void, wanted: i32, count: *mut i32) -> tresult {
        let bytes =
            unsafe { std::slice::from_raw_parts_mut(buffer.cast(), wanted.min(37) as usize) };
        unsafe { *count = self.0.lock().unwrap().read(bytes).unwrap() as i32 };
        kResultOk
    }

    unsafe fn write(&self, buffer: *mut c_void, wanted: i32, count: *mut i32) -> tresult {
        let bytes = unsafe { std::slice::from_raw_parts(buffer.cast(), wanted.min(37) as usize) };
        self.0.lock().unwrap().get_mut().extend_from_slice(bytes);
        unsafe { *count = bytes.len() as i32 };
        kResultOk
    }

    unsafe fn seek(&self, _: i64, _: i32, _: *mut i64) -> tresult {
        kNotImplemented
    }

    unsafe fn tell(&self, _: *mut i64) -> tresult {
        kNotImplemented
    }
}

pub struct Queue {
    pub id: u32,
    pub points: Mutex<Vec<(i32, f64)>>,
}

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> u32 {
        self.id
    }

    unsafe fn getPointCount(&self) -> i32 {
        self.points.lock().unwrap().len() as i32
    }

    unsafe fn getPoint(&self, index: i32, frame: *mut i32, value: *mut f64) -> tresult {
        unsafe { (*frame, *value) = self.points.lock().unwrap()[index as usize] };
        kResultOk
    }

    unsafe fn addPoint(&self, frame: i32, value: f64, _: *mut i32) -> tresult {
        self.points.lock().unwrap().push((frame, value));
        kResultOk
    }
}

#[derive(Default)]
pub struct Changes(pub Mutex<Vec<ComWrapper<Queue>>>);

impl Class for Changes {
    type Interfaces = (IParameterChanges,);
}

impl Changes {
    pub fn queue(&self, id: u32) -> ComWrapper<Queue> {
        let mut all = self.0.lock().unwrap();
        if !all.iter().any(|queue| queue.id == id) {
            all.push(ComWrapper::new(Queue { id, points: Mutex::default() }));
        }
        all.iter().find(|queue| queue.id == id).unwrap().clone()
    }
}

impl IParameterChangesTrait for Changes {
    unsafe fn getParameterCount(&self) -> i32 {
        self.0.lock().unwrap().len() as i32
    }

    unsafe fn getParameterData(&self, index: i32) -> *mut IParamValueQueue {
        self.0.lock().unwrap()[index as usize].as_com_ref().unwrap().as_ptr()
    }

    unsafe fn addParameterData(&self, id: *const u32, _: *mut i32) -> *mut IParamValueQueue {
        self.queue(unsafe { *id }).as_com_ref().unwrap().as_ptr()
    }
}
