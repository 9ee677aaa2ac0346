//! The part of libpipewire's C interface that earfield uses.
//!
//! The library is loaded when it is first needed, so that earfield starts where it is missing. The
//! `pipewire` crate links to it instead. Each struct here has only its first members, as far as
//! they are used, and each table of events says by its version how many it has.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::sync::OnceLock;

pub type Object = *mut c_void;
pub type Text = *const c_char;
pub type Pod = *const u64;

/// A member of a table that earfield neither calls nor provides.
pub type Unused = Option<unsafe extern "C" fn()>;

pub type Properties = BTreeMap<String, String>;

macro_rules! library {
    ($($name:ident: $type:ty;)*) => {
        pub struct Library {
            $(pub $name: $type,)*
        }

        /// SAFETY: the types are those of the library's headers.
        unsafe fn load() -> Result<Library, libloading::Error> {
            unsafe {
                let file = Box::leak(Box::new(libloading::Library::new("libpipewire-0.3.so.0")?));
                Ok(Library { $($name: *file.get(concat!(stringify!($name), "\0").as_bytes())?,)* })
            }
        }
    };
}

library! {
    pw_init: unsafe extern "C" fn(*mut c_int, *mut *mut *mut c_char);
    pw_loop_new: unsafe extern "C" fn(*const Dict) -> *mut Loop;
    pw_loop_destroy: unsafe extern "C" fn(*mut Loop);
    pw_properties_new_dict: unsafe extern "C" fn(*const Dict) -> Object;
    pw_context_new: unsafe extern "C" fn(*mut Loop, Object, usize) -> Object;
    pw_context_connect: unsafe extern "C" fn(Object, Object, usize) -> Object;
    pw_context_destroy: unsafe extern "C" fn(Object);
    pw_core_disconnect: unsafe extern "C" fn(Object) -> c_int;
    pw_proxy_add_object_listener: unsafe extern "C" fn(Object, *mut Hook, *const c_void, Object);
    pw_proxy_destroy: unsafe extern "C" fn(Object);
    pw_stream_new: unsafe extern "C" fn(Object, Text, Object) -> Object;
    pw_stream_add_listener: unsafe extern "C" fn(Object, *mut Hook, *const StreamEvents, Object);
    pw_stream_connect: unsafe extern "C" fn(Object, u32, u32, u32, *const Pod, u32) -> c_int;
    pw_stream_update_params: unsafe extern "C" fn(Object, *const Pod, u32) -> c_int;
    pw_stream_set_control: unsafe extern "C" fn(Object, u32, u32, *const f32, ...) -> c_int;
    pw_stream_get_node_id: unsafe extern "C" fn(Object) -> u32;
    pw_stream_dequeue_buffer: unsafe extern "C" fn(Object) -> *mut StreamBuffer;
    pw_stream_queue_buffer: unsafe extern "C" fn(Object, *mut StreamBuffer) -> c_int;
    pw_stream_trigger_process: unsafe extern "C" fn(Object) -> c_int;
    pw_stream_disconnect: unsafe extern "C" fn(Object) -> c_int;
    pw_stream_destroy: unsafe extern "C" fn(Object);
}

/// `None` if PipeWire is not installed.
pub fn library() -> Option<&'static Library> {
    static LIBRARY: OnceLock<Option<Library>> = OnceLock::new();
    // SAFETY: this runs once, and `pw_init` takes null for no arguments.
    let start = || unsafe {
        let library = load().ok()?;
        (library.pw_init)(std::ptr::null_mut(), std::ptr::null_mut());
        Some(library)
    };
    LIBRARY.get_or_init(start).as_ref()
}

/// `spa_interface`, which every proxy starts with.
#[repr(C)]
struct Interface {
    name: Text,
    version: u32,
    methods: *const c_void,
    data: Object,
}

/// An object's table of methods, and the first argument of each.
///
/// SAFETY: `object` must be alive, and `M` its interface's table.
pub unsafe fn methods<'a, M>(object: Object) -> (&'a M, Object) {
    unsafe {
        let interface = &*object.cast::<Interface>();
        (&*interface.methods.cast(), interface.data)
    }
}

/// `spa_hook`, by which a listener is in an object's list. It must not move while it is.
#[repr(C)]
pub struct Hook {
    next: *mut Hook,
    previous: *mut Hook,
    callbacks: [Object; 2],
    removed: Option<unsafe extern "C" fn(*mut Hook)>,
    private: Object,
}

impl Hook {
    pub fn new() -> Self {
        let null = std::ptr::null_mut();
        let (next, previous) = (null, null);
        Self { next, previous, callbacks: [null.cast(); 2], removed: None, private: null.cast() }
    }

    /// SAFETY: the list that the hook was added to, if any, must still exist.
    pub unsafe fn remove(hook: *mut Self) {
        unsafe {
            let Self { next, previous, removed, .. } = *hook;
            if !previous.is_null() {
                ((*previous).next, (*next).previous) = (next, previous);
            }
            if let Some(removed) = removed {
                removed(hook);
            }
        }
    }
}

#[repr(C)]
pub struct Dict {
    flags: u32,
    count: u32,
    items: *const [Text; 2],
}

/// Calls `with` on these keys and values as a `spa_dict`.
pub fn with_dict<T>(items: &[(&str, &str)], with: impl FnOnce(&Dict) -> T) -> T {
    let owned: Vec<_> = items.iter().map(|(key, value)| [c_text(key), c_text(value)]).collect();
    let items: Vec<_> = owned.iter().map(|[key, value]| [key.as_ptr(), value.as_ptr()]).collect();
    with(&Dict { flags: 0, count: items.len() as u32, items: items.as_ptr() })
}

/// A `pw_properties`, for a call that takes it over.
pub fn new_properties(library: &Library, items: &[(&str, &str)]) -> Object {
    // SAFETY: the library copies the dictionary.
    with_dict(items, |dict| unsafe { (library.pw_properties_new_dict)(dict) })
}

pub fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

/// SAFETY: `text` must be null or a C string.
pub unsafe fn read_text(text: Text) -> Option<String> {
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

/// SAFETY: `dict` must be null or a `spa_dict`.
pub unsafe fn read_dict(dict: *const Dict) -> Properties {
    unsafe {
        let Some(dict) = dict.as_ref().filter(|dict| dict.count > 0) else {
            return Properties::new();
        };
        let items = std::slice::from_raw_parts(dict.items, dict.count as usize);
        items.iter().filter_map(|&[key, value]| read_text(key).zip(read_text(value))).collect()
    }
}

/// The bytes of a POD, with its header.
///
/// SAFETY: `pod` must be null or a `spa_pod`, which starts with the size of its body.
pub unsafe fn read_pod(pod: Pod) -> Vec<u8> {
    if pod.is_null() {
        return Vec::new();
    }
    unsafe { std::slice::from_raw_parts(pod.cast(), 8 + *pod.cast::<u32>() as usize).to_vec() }
}

#[repr(C)]
pub struct Loop {
    system: Object,
    invoker: Object,
    pub control: Object,
}

#[repr(C)]
pub struct LoopControlMethods {
    version: u32,
    get_fd_and_add_hook: [Unused; 2],
    pub enter: unsafe extern "C" fn(Object),
    pub leave: unsafe extern "C" fn(Object),
    pub iterate: unsafe extern "C" fn(Object, c_int) -> c_int,
}

#[repr(C)]
pub struct CoreMethods {
    version: u32,
    add_listener_and_hello: [Unused; 2],
    pub sync: unsafe extern "C" fn(Object, u32, c_int) -> c_int,
    pong_and_error: [Unused; 2],
    pub get_registry: unsafe extern "C" fn(Object, u32, usize) -> Object,
    pub create_object: unsafe extern "C" fn(Object, Text, Text, u32, *const Dict, usize) -> Object,
}

#[repr(C)]
pub struct CoreEvents {
    pub version: u32,
    pub info: Unused,
    pub done: unsafe extern "C" fn(Object, u32, c_int),
    pub ping: Unused,
    pub error: unsafe extern "C" fn(Object, u32, c_int, c_int, Text),
    pub ids_and_memory: [Unused; 4],
}

#[repr(C)]
pub struct RegistryMethods {
    version: u32,
    add_listener: Unused,
    pub bind: unsafe extern "C" fn(Object, u32, Text, u32, usize) -> Object,
}

#[repr(C)]
pub struct RegistryEvents {
    pub version: u32,
    pub global: unsafe extern "C" fn(Object, u32, u32, Text, u32, *const Dict),
    pub global_remove: unsafe extern "C" fn(Object, u32),
}

#[repr(C)]
pub struct MetadataMethods {
    version: u32,
    add_listener: Unused,
    pub set_property: unsafe extern "C" fn(Object, u32, Text, Text, Text) -> c_int,
}

#[repr(C)]
pub struct MetadataEvents {
    pub version: u32,
    pub property: unsafe extern "C" fn(Object, u32, Text, Text, Text) -> c_int,
}

/// The methods that nodes and devices both start with.
#[repr(C)]
pub struct ParamMethods {
    version: u32,
    add_listener: Unused,
    pub subscribe_params: unsafe extern "C" fn(Object, *const u32, u32) -> c_int,
    pub enum_params: unsafe extern "C" fn(Object, c_int, u32, u32, u32, Pod) -> c_int,
    pub set_param: unsafe extern "C" fn(Object, u32, u32, Pod) -> c_int,
}

/// The events of a node or a device. The info of a node is a [`NodeInfo`].
#[repr(C)]
pub struct ParamEvents {
    pub version: u32,
    pub info: unsafe extern "C" fn(Object, *const c_void),
    pub param: unsafe extern "C" fn(Object, c_int, u32, u32, u32, Pod),
}

#[repr(C)]
pub struct NodeInfo {
    id_and_most_ports: [u32; 3],
    pub change_mask: u64,
    ports_and_state: [u32; 3],
    error: Text,
    pub properties: *const Dict,
}

impl NodeInfo {
    pub const PROPERTIES_CHANGED: u64 = 1 << 3;
}

#[repr(C)]
pub struct StreamEvents {
    pub version: u32,
    pub destroy: Unused,
    pub state_changed: unsafe extern "C" fn(Object, c_int, c_int, Text),
    pub control_info: Unused,
    pub io_changed: unsafe extern "C" fn(Object, u32, Object, u32),
    pub param_changed: unsafe extern "C" fn(Object, u32, Pod),
    pub add_and_remove_buffer: [Unused; 2],
    pub process: unsafe extern "C" fn(Object),
    pub drained: Unused,
}

/// `pw_buffer`.
#[repr(C)]
pub struct StreamBuffer {
    pub buffer: *mut Buffer,
}

#[repr(C)]
pub struct Buffer {
    meta_count: u32,
    pub plane_count: u32,
    metas: Object,
    pub planes: *mut Plane,
}

/// `spa_data`, all of it.
#[repr(C)]
pub struct Plane {
    type_and_flags: [u32; 2],
    fd: i64,
    map_offset: u32,
    pub most_bytes: u32,
    pub data: *mut u8,
    pub chunk: *mut Chunk,
}

#[repr(C)]
pub struct Chunk {
    pub offset: u32,
    pub bytes: u32,
    pub stride: i32,
    pub flags: i32,
}

/// `spa_io_clock`, which `spa_io_position` starts with.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Clock {
    flags: u32,
    pub driver: u32,
    name: [u8; 64],
    nanoseconds: u64,
    rate_numerator: u32,
    pub rate_hz: u32,
    pub position: u64,
    pub quantum_frames: u64,
}
