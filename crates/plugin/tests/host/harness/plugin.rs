//! A small host, with one instance.

use libloading::Library;
use std::ffi::c_void;
use std::io::Cursor;
use std::sync::Mutex;
use vst3::Steinberg::Vst::ProcessContext_::StatesAndFlags_::kPlaying;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper, Interface};

use super::objects::{Application, Changes, Stream};
use super::{Ears, Osc, RATE_HZ, wait_until};

pub fn words(units: &[u16]) -> String {
    String::from_utf16(units.split(|unit| *unit == 0).next().unwrap()).unwrap()
}

fn pointer<I: Interface>(object: &ComWrapper<impl Class>) -> *mut I {
    object.as_com_ref().unwrap().as_ptr()
}

pub struct Plugin {
    pub component: ComPtr<IComponent>,
    pub processor: ComPtr<IAudioProcessor>,
    pub controller: ComPtr<IEditController>,
    pub factory: ComPtr<IPluginFactory2>,
    pub application: ComWrapper<Application>,
    /// What the next call is told.
    pub is_offline: bool,
    pub frame: i64,
    pub transport: u32,
    changes: ComWrapper<Changes>,
    library: Library,
}

impl Plugin {
    /// Initialised, as a scan leaves it.
    pub fn load_in(host: &str) -> Self {
        let path = std::env::current_exe().unwrap().with_file_name("libearfield_plugin.so");
        let application = ComWrapper::new(Application { name: host.into(), ..Default::default() });
        unsafe {
            let library = Library::new(path).unwrap();
            let enter = library.get::<extern "C" fn(*mut c_void) -> bool>(b"ModuleEntry").unwrap();
            assert!(enter(std::ptr::null_mut()));
            let get = library.get::<extern "C" fn() -> *mut IPluginFactory>(b"GetPluginFactory");
            let factory: ComPtr<IPluginFactory2> =
                ComPtr::from_raw(get.unwrap()()).unwrap().cast().unwrap();
            let (mut class, mut object) = (std::mem::zeroed(), std::ptr::null_mut());
            assert_eq!(factory.getClassInfo(0, &mut class), kResultOk);
            factory.createInstance(class.cid.as_ptr(), IComponent_iid.as_ptr(), &mut object);
            let component = ComPtr::<IComponent>::from_raw(object.cast()).unwrap();
            assert_eq!(component.initialize(pointer(&application)), kResultOk);
            let controller: ComPtr<IEditController> = component.cast().unwrap();
            controller.setComponentHandler(pointer(&application));
            Self {
                processor: component.cast().unwrap(),
                component,
                controller,
                factory,
                application,
                is_offline: false,
                frame: 0,
                transport: kPlaying as u32,
                changes: ComWrapper::new(Changes::default()),
                library,
            }
        }
    }

    pub fn load() -> Self {
        Self::load_in("a host")
    }

    /// Active in real time, with a stereo output.
    pub fn on(speakers: u64) -> Self {
        let plugin = Self::load();
        plugin.start(speakers);
        plugin
    }

    pub fn start(&self, speakers: u64) {
        self.set_active(false);
        assert!(self.arrange(speakers, SpeakerArr::kStereo) && self.set_up(RATE_HZ.into()));
        assert!(self.set_active(true));
    }

    pub fn arrange(&self, mut input: u64, mut output: u64) -> bool {
        unsafe { self.processor.setBusArrangements(&mut input, 1, &mut output, 1) == kResultOk }
    }

    fn mode(&self) -> i32 {
        (if self.is_offline { ProcessModes_::kOffline } else { ProcessModes_::kRealtime }) as i32
    }

    pub fn set_up(&self, sampleRate: f64) -> bool {
        let (processMode, symbolicSampleSize) = (self.mode(), 0);
        let mut setup = ProcessSetup {
            processMode,
            symbolicSampleSize,
            maxSamplesPerBlock: 65_536,
            sampleRate,
        };
        unsafe { self.processor.setupProcessing(&mut setup) == kResultOk }
    }

    pub fn set_active(&self, is_active: bool) -> bool {
        unsafe {
            let code = self.component.setActive(is_active.into());
            self.processor.setProcessing(is_active.into());
            code == kResultOk
        }
    }

    pub fn latency(&self) -> usize {
        unsafe { self.processor.getLatencySamples() as usize }
    }

    pub fn parameters(&self) -> Vec<ParameterInfo> {
        let info = |index| unsafe {
            let mut info = std::mem::zeroed();
            assert_eq!(self.controller.getParameterInfo(index, &mut info), kResultOk);
            info
        };
        (0..unsafe { self.controller.getParameterCount() }).map(info).collect()
    }

    pub fn id(&self, title: &str) -> u32 {
        self.parameters().iter().find(|info| words(&info.title) == title).unwrap().id
    }

    pub fn text_of(&self, id: u32, value: f64) -> String {
        let mut text = [0; 128];
        assert_eq!(
            unsafe { self.controller.getParamStringByValue(id, value, &mut text) },
            kResultOk
        );
        words(&text)
    }

    pub fn text(&self, title: &str) -> String {
        let id = self.id(title);
        self.text_of(id, unsafe { self.controller.getParamNormalized(id) })
    }

    pub fn value_of(&self, id: u32, text: &str) -> Option<f64> {
        let (mut units, mut value) = (text.encode_utf16().chain([0]).collect::<Vec<_>>(), 0.0);
        let code =
            unsafe { self.controller.getParamValueByString(id, units.as_mut_ptr(), &mut value) };
        (code == kResultOk).then_some(value)
    }

    /// Adds a point to the next call, with the value that a user would type.
    pub fn automate(&self, title: &str, frame: i32, text: &str) {
        let id = self.id(title);
        let value = self.value_of(id, text).unwrap();
        self.changes.queue(id).points.lock().unwrap().push((frame, value));
    }

    /// Sets a parameter in the interface, and from the start of the next call.
    pub fn set(&self, title: &str, text: &str) {
        let id = self.id(title);
        unsafe { self.controller.setParamNormalized(id, self.value_of(id, text).unwrap()) };
        self.automate(title, 0, text);
    }

    /// One call in place: the first `outputs` of the buffers are the outputs too. Returns the
    /// parameters that the plug-in says it has changed.
    pub fn call(&mut self, buffers: &mut [Vec<f32>], inputs: usize, outputs: usize) -> Vec<u32> {
        let frames = buffers[0].len();
        let mut pointers: Vec<_> = buffers.iter_mut().map(|buffer| buffer.as_mut_ptr()).collect();
        let channelBuffers32 = pointers.as_mut_ptr();
        let [mut input, mut output] = [inputs, outputs].map(|count| AudioBusBuffers {
            numChannels: count as i32,
            silenceFlags: 0,
            __field0: AudioBusBuffers__type0 { channelBuffers32 },
        });
        let [sent, told] = [&self.changes, &ComWrapper::new(Changes::default())].map(Clone::clone);
        let (mut context, mut data): (ProcessContext, ProcessData) = unsafe { std::mem::zeroed() };
        (context.state, context.projectTimeSamples) = (self.transport, self.frame);
        (data.processMode, data.numSamples, data.processContext) =
            (self.mode(), frames as i32, &mut context);
        (data.numInputs, data.inputs, data.numOutputs, data.outputs) =
            (1, &mut input, 1, &mut output);
        (data.inputParameterChanges, data.outputParameterChanges) =
            (pointer(&sent), pointer(&told));
        assert_eq!(unsafe { self.processor.process(&mut data) }, kResultOk);
        sent.0.lock().unwrap().clear();
        if self.transport & kPlaying as u32 != 0 {
            self.frame += frames as i64;
        }
        let told = told.0.lock().unwrap();
        for queue in told.iter() {
            let (_, value) = queue.points.lock().unwrap()[0];
            unsafe { self.controller.setParamNormalized(queue.id, value) };
        }
        told.iter().map(|queue| queue.id).collect()
    }

    /// Plays sound in calls of these sizes, over and over.
    pub fn play_in(&mut self, sizes: &[usize], sound: &[Vec<f32>]) -> Ears {
        let (mut ears, mut sizes) = (Ears::default(), sizes.iter().cycle());
        while ears[0].len() < sound[0].len() {
            let piece = ears[0].len()..(ears[0].len() + sizes.next().unwrap()).min(sound[0].len());
            let mut buffers: Vec<_> = sound.iter().map(|one| one[piece.clone()].to_vec()).collect();
            buffers.resize(sound.len().max(2), vec![f32::NAN; piece.len()]);
            self.call(&mut buffers, sound.len(), 2);
            ears.iter_mut().zip(buffers).for_each(|(ear, buffer)| ear.extend(buffer));
        }
        ears
    }

    pub fn play(&mut self, sound: &[Vec<f32>]) -> Ears {
        self.play_in(&[512], sound)
    }

    /// Plays offline from the start, with no notice but each call's mode, as Ardour does.
    pub fn bounce(&mut self, sound: &[Vec<f32>]) -> Ears {
        (self.is_offline, self.frame) = (true, 0);
        let ears = self.play(sound);
        self.is_offline = false;
        ears
    }

    /// Plays silence until something holds.
    pub fn idle_until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        wait_until(what, || {
            self.play(&[vec![0.0; 256]]);
            holds(self)
        });
    }

    pub fn save(&self) -> Vec<u8> {
        let stream = ComWrapper::new(Stream(Mutex::default()));
        assert_eq!(unsafe { self.component.getState(pointer(&stream)) }, kResultOk);
        stream.0.lock().unwrap().get_ref().clone()
    }

    pub fn restore(&self, state: &[u8]) -> bool {
        let stream = ComWrapper::new(Stream(Cursor::new(state.to_vec()).into()));
        unsafe { self.component.setState(pointer(&stream)) == kResultOk }
    }

    pub fn port(&self) -> u16 {
        self.text("Page").trim_end_matches('/').rsplit(':').next().unwrap().parse().unwrap()
    }

    pub fn osc(&self) -> Osc {
        Osc::to(self.port())
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        self.set_active(false);
        unsafe {
            assert_eq!(self.component.terminate(), kResultOk);
            assert!(self.library.get::<extern "C" fn() -> bool>(b"ModuleExit").unwrap()());
        }
    }
}
