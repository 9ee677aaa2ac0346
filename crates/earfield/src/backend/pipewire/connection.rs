//! A connection to a PipeWire server. It lives on one thread, and its callbacks only queue events.

#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::mpsc::{Receiver, Sender, channel};

use super::ffi::{self, Dict, Hook, Library, NodeInfo, Object, Properties, Text, c_text, methods};
use super::pod::{self, Pod};

/// The version of every interface that is bound.
const VERSION: u32 = 3;

/// What the server has told.
pub enum Event {
    /// With its id, the last word of its type such as `Node`, and its properties.
    Added(u32, String, Properties),
    Removed(u32),
    /// A node's properties in full.
    Described(u32, Properties),
    /// A sound card is new, or something about it has changed.
    DeviceChanged(u32),
    /// A parameter of a node or a device, with its kind.
    Parameter(u32, u32, Vec<u8>),
    /// A key of the default metadata: about which object, which key, and its value if it has one.
    Metadata(u32, Option<String>, Option<String>),
    /// A parameter that was set on one of earfield's own streams, which has this number.
    StreamParameter(u32, u32, Vec<u8>),
    /// One of those streams has been ended, perhaps with an error.
    StreamEnded(u32, Option<String>),
    /// All that was asked before the latest [`Connection::sync`] has been answered.
    Synced,
    Lost(String),
}

/// What a callback is given.
struct Listener {
    hook: Hook,
    id: u32,
    events: Sender<Event>,
}

/// SAFETY: `data` must be a live [`Listener`].
unsafe fn tell(data: Object, event: impl FnOnce(u32) -> Event) {
    let (id, events) =
        unsafe { ((*data.cast::<Listener>()).id, &(*data.cast::<Listener>()).events) };
    let _ = events.send(event(id));
}

// SAFETY of the callbacks: the library calls each with its listener and with valid arguments.
unsafe extern "C" fn on_done(data: Object, id: u32, _: c_int) {
    if id == 0 {
        unsafe { tell(data, |_| Event::Synced) }
    }
}

unsafe extern "C" fn on_error(data: Object, id: u32, _: c_int, code: c_int, _: Text) {
    // Other errors are about objects that went away while they were being asked something.
    if id == 0 && code == -libc::EPIPE {
        unsafe { tell(data, |_| Event::Lost("the PipeWire server has gone".into())) }
    }
}

unsafe extern "C" fn on_added(
    data: Object,
    id: u32,
    _: u32,
    kind: Text,
    _: u32,
    dict: *const Dict,
) {
    unsafe {
        let kind = ffi::read_text(kind).unwrap_or_default();
        let kind = kind.rsplit(':').next().unwrap_or_default().into();
        tell(data, |_| Event::Added(id, kind, ffi::read_dict(dict)));
    }
}

unsafe extern "C" fn on_removed(data: Object, id: u32) {
    unsafe { tell(data, |_| Event::Removed(id)) }
}

unsafe extern "C" fn on_device(data: Object, _: *const c_void) {
    unsafe { tell(data, Event::DeviceChanged) }
}

unsafe extern "C" fn on_node(data: Object, info: *const c_void) {
    let info = info.cast::<NodeInfo>();
    unsafe {
        if (*info).change_mask & NodeInfo::PROPERTIES_CHANGED != 0 {
            tell(data, |id| Event::Described(id, ffi::read_dict((*info).properties)));
        }
    }
}

unsafe extern "C" fn on_param(data: Object, _: c_int, kind: u32, _: u32, _: u32, pod: ffi::Pod) {
    unsafe { tell(data, |id| Event::Parameter(id, kind, ffi::read_pod(pod))) }
}

unsafe extern "C" fn on_metadata(
    data: Object,
    about: u32,
    key: Text,
    _: Text,
    value: Text,
) -> c_int {
    unsafe { tell(data, |_| Event::Metadata(about, ffi::read_text(key), ffi::read_text(value))) };
    0
}

static CORE_EVENTS: ffi::CoreEvents = ffi::CoreEvents {
    version: 0,
    info: None,
    done: on_done,
    ping: None,
    error: on_error,
    ids_and_memory: [None; 4],
};
static REGISTRY_EVENTS: ffi::RegistryEvents =
    ffi::RegistryEvents { version: 0, global: on_added, global_remove: on_removed };
static METADATA_EVENTS: ffi::MetadataEvents =
    ffi::MetadataEvents { version: 0, property: on_metadata };
static NODE_EVENTS: ffi::ParamEvents =
    ffi::ParamEvents { version: 0, info: on_node, param: on_param };
static DEVICE_EVENTS: ffi::ParamEvents =
    ffi::ParamEvents { version: 0, info: on_device, param: on_param };

/// This side of one of the server's objects.
struct Proxy {
    object: Object,
    listener: *mut Listener,
    /// The function that ends it.
    end: fn(&Library, Object),
    library: &'static Library,
}

impl Drop for Proxy {
    fn drop(&mut self) {
        // SAFETY: the object is alive until `end`, and after the hook is gone nothing is called.
        unsafe {
            Hook::remove(&raw mut (*self.listener).hook);
            (self.end)(self.library, self.object);
            drop(Box::from_raw(self.listener));
        }
    }
}

/// The event loop and the context, which outlast any one connection.
pub struct Context {
    library: &'static Library,
    main_loop: *mut ffi::Loop,
    context: Object,
}

impl Context {
    pub fn new(library: &'static Library) -> Option<Self> {
        // SAFETY: each pointer is checked before it is used.
        unsafe {
            let main_loop = Some((library.pw_loop_new)(null())).filter(|made| !made.is_null())?;
            let (control, data) = methods::<ffi::LoopControlMethods>((*main_loop).control);
            (control.enter)(data);
            // This configuration gives the audio thread real-time priority, through RTKit if need be.
            let properties = ffi::new_properties(library, &[("config.name", "client-rt.conf")]);
            let context = (library.pw_context_new)(main_loop, properties, 0);
            Some(Self { library, main_loop, context }).filter(|_| !context.is_null())
        }
    }

    /// Waits 10 ms at most for news, and queues the events that it brings.
    pub fn wait(&self) {
        // SAFETY: the loop is alive, and was entered on this thread.
        unsafe {
            let (control, data) = methods::<ffi::LoopControlMethods>((*self.main_loop).control);
            (control.iterate)(data, 10);
        }
    }

    /// `None` if no server is running.
    pub fn connect(&self) -> Option<Connection<'_>> {
        let (library, (sender, events)) = (self.library, channel());
        // SAFETY: the context is alive, and the tables of methods and events are those of a core
        // and of a registry.
        unsafe {
            let core = (library.pw_context_connect)(self.context, null_mut(), 0);
            let disconnect = |library: &Library, core| _ = (library.pw_core_disconnect)(core);
            let mut core = Proxy::new(library, core, 0, &sender, &raw const CORE_EVENTS as _)?;
            core.end = disconnect;
            let (methods, data) = methods::<ffi::CoreMethods>(core.object);
            let registry = (methods.get_registry)(data, VERSION, 0);
            let registry =
                Proxy::new(library, registry, 0, &sender, &raw const REGISTRY_EVENTS as _)?;
            let (bound, links) = Default::default();
            Some(Connection { bound, links, registry, core, sender, events, context: self })
        }
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: every connection borrows the context, and so has gone.
        unsafe {
            if !self.context.is_null() {
                (self.library.pw_context_destroy)(self.context);
            }
            let (control, data) = methods::<ffi::LoopControlMethods>((*self.main_loop).control);
            (control.leave)(data);
            (self.library.pw_loop_destroy)(self.main_loop);
        }
    }
}

impl Proxy {
    /// SAFETY: `object` must be null or a new proxy, and `table` null or its interface's events.
    unsafe fn new(
        library: &'static Library,
        object: Object,
        id: u32,
        events: &Sender<Event>,
        table: *const c_void,
    ) -> Option<Self> {
        if object.is_null() {
            return None;
        }
        let listener = Box::new(Listener { hook: Hook::new(), id, events: events.clone() });
        let listener = Box::into_raw(listener);
        unsafe {
            if !table.is_null() {
                let hook = &raw mut (*listener).hook;
                (library.pw_proxy_add_object_listener)(object, hook, table, listener.cast());
            }
            let end = |library: &Library, object| (library.pw_proxy_destroy)(object);
            Some(Self { object, listener, end, library })
        }
    }
}

/// What can be listened to.
#[derive(Clone, Copy)]
pub enum Interface {
    Node,
    Device,
    Metadata,
}

/// Its fields are dropped in this order, the core last.
pub struct Connection<'a> {
    bound: BTreeMap<u32, (Interface, Proxy)>,
    /// Those that end with this connection, or when they are cut.
    links: Vec<Proxy>,
    registry: Proxy,
    core: Proxy,
    sender: Sender<Event>,
    pub events: Receiver<Event>,
    pub context: &'a Context,
}

// SAFETY of the methods: each calls a live proxy through the table of its own interface.
impl Connection<'_> {
    /// The library, the core and the queue of events, for a stream.
    pub fn parts(&self) -> (&'static Library, Object, Sender<Event>) {
        (self.context.library, self.core.object, self.sender.clone())
    }

    pub fn sync(&self) {
        unsafe {
            let (core, data) = methods::<ffi::CoreMethods>(self.core.object);
            (core.sync)(data, 0, 0);
        }
    }

    /// Starts listening to an object.
    pub fn bind(&mut self, id: u32, interface: Interface) {
        let (name, table): (_, *const c_void) = match interface {
            Interface::Node => (c"PipeWire:Interface:Node", &raw const NODE_EVENTS as _),
            Interface::Device => (c"PipeWire:Interface:Device", &raw const DEVICE_EVENTS as _),
            Interface::Metadata => {
                (c"PipeWire:Interface:Metadata", &raw const METADATA_EVENTS as _)
            }
        };
        let proxy = unsafe {
            let (registry, data) = methods::<ffi::RegistryMethods>(self.registry.object);
            let object = (registry.bind)(data, id, name.as_ptr(), VERSION, 0);
            Proxy::new(self.context.library, object, id, &self.sender, table)
        };
        self.bound.extend(proxy.map(|proxy| (id, (interface, proxy))));
    }

    pub fn unbind(&mut self, id: u32) {
        self.bound.remove(&id);
    }

    /// Asks for a device's parameters of one kind. A subscription would not hear of their changes,
    /// since the session manager and not the server runs the device.
    pub fn ask_device(&self, id: u32, kind: u32) {
        if let Some((Interface::Device, proxy)) = self.bound.get(&id) {
            unsafe {
                let (device, data) = methods::<ffi::ParamMethods>(proxy.object);
                (device.enum_params)(data, 0, kind, 0, u32::MAX, null());
            }
        }
    }

    /// Asks for a node's parameters of one kind, now and whenever they change.
    pub fn subscribe(&self, id: u32, kind: u32) {
        if let Some((Interface::Node, proxy)) = self.bound.get(&id) {
            unsafe {
                let (object, data) = methods::<ffi::ParamMethods>(proxy.object);
                (object.subscribe_params)(data, &kind, 1);
            }
        }
    }

    /// The server reads no more from this connection until the node's owner has answered, so the
    /// node must be another connection's.
    pub fn set_props(&self, node: u32, props: &Pod) {
        if let Some((Interface::Node, proxy)) = self.bound.get(&node) {
            unsafe {
                let (node, data) = methods::<ffi::ParamMethods>(proxy.object);
                (node.set_param)(data, pod::PROPS, 0, props.as_ptr());
            }
        }
    }

    /// Sets a key of the default metadata to an object's id or serial number.
    pub fn set_metadata(&self, about: u32, key: &str, id: &str) {
        let (key, id) = (c_text(key), c_text(id));
        for (interface, proxy) in self.bound.values() {
            if let Interface::Metadata = interface {
                unsafe {
                    let (metadata, data) = methods::<ffi::MetadataMethods>(proxy.object);
                    (metadata.set_property)(
                        data,
                        about,
                        key.as_ptr(),
                        c"Spa:Id".as_ptr(),
                        id.as_ptr(),
                    );
                }
            }
        }
    }

    /// Links two ports. A link that is made on another program's behalf `lingers`: it is not cut.
    pub fn link(&mut self, from: u32, to: u32, lingers: bool) {
        let [from, to, linger] = [from.to_string(), to.to_string(), lingers.to_string()];
        let items =
            [("link.output.port", &*from), ("link.input.port", &to), ("object.linger", &linger)];
        let proxy = ffi::with_dict(&items, |dict| unsafe {
            let (core, data) = methods::<ffi::CoreMethods>(self.core.object);
            let (factory, kind) = (c"link-factory".as_ptr(), c"PipeWire:Interface:Link".as_ptr());
            let object = (core.create_object)(data, factory, kind, VERSION, dict, 0);
            Proxy::new(self.context.library, object, 0, &self.sender, null())
        });
        self.links.extend(proxy.filter(|_| !lingers));
    }

    pub fn cut_links(&mut self) {
        self.links.clear();
    }
}
