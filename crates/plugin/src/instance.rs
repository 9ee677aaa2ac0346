//! One instance of the plug-in, in safe Rust. Any thread may call any method.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use vst3::Steinberg::Vst::SpeakerArr;

use crate::arrangement::Arrangement;
use crate::audio::{Audio, Call};
use crate::control::{Control, ControlThread};
use crate::parameters::{AS_SET, Param, Params};
use crate::shared::{Flag, Number, Shared, Values};
use crate::state::Sealed;

pub(crate) const USUAL_ARRANGEMENT: Arrangement =
    Arrangement { speakers: SpeakerArr::k71_4, host_counts: false };

/// Ardour and the programs that are made from it. They set a speaker's bit for each pin that is
/// connected, and leave a buffer in the place of each that is not.
const HOSTS_WITH_PINS: [&str; 3] = ["ardour", "mixbus", "livetrax"];

/// The plug-in behind the VST3 interfaces.
pub struct Instance {
    pub(crate) shared: Arc<Shared>,
    control: ControlThread,
    /// `None` while inactive. The audio thread only tries this lock, and is silent without it.
    audio: Mutex<Option<Audio>>,
    is_active: Flag,
    has_pins: Flag,
    must_interrupt: Flag,
    output_speakers: Number,
    rate_hz: Number,
    is_set_up_offline: Flag,
    /// The values that the instance started with.
    pub(crate) defaults: Values,
    /// The rate, the bus and the revision of the scene that the latency and the tail are for.
    measured: Mutex<Option<[u64; 3]>>,
}

impl Default for Instance {
    fn default() -> Self {
        Self::new(USUAL_ARRANGEMENT.speakers)
    }
}

impl Instance {
    /// It reads no file, and has no thread or port yet.
    pub(crate) fn new(speakers: u64) -> Self {
        let shared = Arc::<Shared>::default();
        shared.wanted_speakers.set(speakers);
        let instance = Self {
            control: ControlThread::new(shared.clone()),
            shared,
            audio: Mutex::default(),
            is_active: Flag::default(),
            has_pins: Flag::default(),
            must_interrupt: Flag::default(),
            output_speakers: Number::default(),
            rate_hz: Number::default(),
            is_set_up_offline: Flag::default(),
            defaults: Values::default(),
            measured: Mutex::default(),
        };
        instance.output_speakers.set(SpeakerArr::kStereo);
        instance.rate_hz.set(48_000);
        instance
    }

    /// Reads the profile.
    pub(crate) fn initialise(&self, host_name: &str) {
        let name = host_name.to_lowercase();
        self.has_pins.set(HOSTS_WITH_PINS.iter().any(|host| name.contains(host)));
        self.shared.host_counts.set(self.has_pins.get() || name.contains("reaper"));
        self.control.call(|_| ());
        self.defaults.set(Param::Volume, self.shared.values.get(Param::Volume));
    }

    /// Closes the ports, and ends every thread.
    pub(crate) fn terminate(&self) {
        self.is_active.set(false);
        *self.audio() = None;
        self.control.stop();
    }

    pub(crate) fn speakers(&self, is_input: bool) -> u64 {
        if is_input { self.shared.wanted_speakers.get() } else { self.output_speakers.get() }
    }

    /// Says whether it took both as they are. An output with fewer than two channels becomes
    /// stereo. It only stores them, because some hosts call it on the audio thread while active.
    pub(crate) fn set_speakers(&self, input: u64, output: u64) -> bool {
        let has_ears = output.count_ones() >= 2;
        if input != 0 {
            let has_pins = self.has_pins.get() && input != SpeakerArr::kMono;
            let up_to_last_pin = u64::MAX >> input.leading_zeros();
            self.shared.wanted_speakers.set(if has_pins { up_to_last_pin } else { input });
        }
        self.output_speakers.set(if has_ears { output } else { SpeakerArr::kStereo });
        input != 0 && has_ears
    }

    /// Says whether it can play at this rate.
    pub(crate) fn set_up(&self, rate_hz: f64, is_offline: bool) -> bool {
        let rate_hz = rate_hz.round() as u32;
        let is_new_rate = self.rate_hz.set(rate_hz.into()) != u64::from(rate_hz);
        self.is_set_up_offline.set(is_offline);
        // VST3 forbids this while active, but the old rate would be the wrong sound.
        if is_new_rate && self.is_active.get() {
            self.set_active(true);
        }
        earfield_hrtf::RATES_HZ.contains(&rate_hz)
    }

    /// The first activation opens the ports. Says whether there will be sound.
    pub(crate) fn set_active(&self, is_active: bool) -> bool {
        let mut audio = self.audio();
        if audio.take().is_some() {
            self.control.call(Control::deactivate);
        }
        self.is_active.set(is_active);
        if !is_active {
            return true;
        }
        for param in self.shared.only_shown.take(Params::ALL).iter().filter(|one| one.is_saved()) {
            self.shared.set_from_host(param, self.shared.shown.get(param));
        }
        self.shared.has_crashed.set(false);
        self.control.start();
        let rate_hz = self.rate_hz.get() as u32;
        let live = self.control.call(move |control| control.activate(rate_hz)).flatten();
        *audio = live.map(|live| Audio::new(live, rate_hz));
        if let Some(audio) = audio.as_mut().filter(|_| self.is_set_up_offline.get()) {
            audio.prepare_bounce(&self.control);
        }
        audio.is_some()
    }

    /// Makes the next call start from silence.
    pub(crate) fn interrupt(&self) {
        self.must_interrupt.set(true);
    }

    /// The latency and the tail. A host may ask before it activates the plug-in, and then a
    /// processor is made to find out.
    pub(crate) fn latency_and_tail_frames(&self) -> [u64; 2] {
        let (shared, rate_hz) = (&self.shared, self.rate_hz.get());
        if !self.is_active.get() {
            let key = || Some([rate_hz, shared.wanted_speakers.get(), shared.revision.get()]);
            let mut measured = self.measured.lock().unwrap_or_else(PoisonError::into_inner);
            if *measured != key() {
                self.control.call(move |control| control.measure(rate_hz as u32));
                *measured = key();
            }
        }
        [shared.latency_frames.get(), shared.tail_frames.get()]
    }

    /// After a panic the output is silent until the plug-in is activated again.
    pub(crate) fn process(&self, call: &mut impl Call) {
        let mut audio = match self.audio.try_lock() {
            Ok(audio) => audio,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => return call.write_silence(),
        };
        let Some(audio) = audio.as_mut().filter(|_| !self.shared.has_crashed.get()) else {
            return call.write_silence();
        };
        if self.must_interrupt.set(false) {
            audio.interrupt();
        }
        let is_offline = call.is_offline();
        let mut process = || audio.process(call, &self.shared, &self.control);
        let outcome = catch_unwind(AssertUnwindSafe(|| match is_offline {
            true => process(),
            false => assert_no_alloc::assert_no_alloc(process),
        }));
        if outcome.is_err() {
            self.shared.has_crashed.set(true);
            call.write_silence();
        }
    }

    /// The state for a project.
    pub fn save(&self) -> Option<Vec<u8>> {
        self.control.call(|control| control.save().to_bytes())
    }

    /// Takes a project's state, and says whether it could.
    pub fn restore(&self, stream: impl Read) -> bool {
        let sealed = Sealed::read(stream);
        self.control.call(|control| control.restore(sealed)) == Some(true)
    }

    /// Takes a value from the host's interface.
    pub(crate) fn show(&self, param: Param, normalised: f64) {
        let (shared, value) = (&self.shared, param.plain(normalised));
        if param.is_read_only() || !value.is_finite() {
            return;
        }
        if param == Param::OpenPage {
            return if value != 0.0 {
                self.open_page()
            };
        }
        shared.shown.set(param, value);
        match param.is_near(value, shared.values.get(param)) {
            true => drop(shared.only_shown.take(Params::of(&[param]))),
            false => shared.only_shown.add(Params::of(&[param])),
        }
    }

    /// Opens the ports, unless they are open.
    pub(crate) fn listen(&self) {
        self.control.start();
    }

    pub(crate) fn open_page(&self) {
        self.listen();
        self.control.call(Control::open_page);
    }

    /// A plain value in words.
    pub(crate) fn text(&self, param: Param, value: f64) -> String {
        let (texts, index) = (self.shared.texts(), value as usize);
        match param {
            Param::Page => texts.page_url.clone().unwrap_or("opens once active".into()),
            Param::Status => texts.status.clone(),
            Param::Snapshot if index == 0 => AS_SET.into(),
            Param::Snapshot => match texts.snapshots.get(index - 1).filter(|it| !it.is_empty()) {
                Some(name) => format!("{index}: {name}"),
                None => format!("{index} (empty)"),
            },
            Param::X | Param::Y | Param::Z => format!("{value:.2}"),
            _ => param.choices().get(index).map_or(format!("{value:.1}"), |name| name.to_string()),
        }
    }

    /// The plain value that a text stands for.
    pub(crate) fn parse(&self, param: Param, text: &str) -> Option<f64> {
        let is_named = |name: &String| !name.is_empty() && name.eq_ignore_ascii_case(text.trim());
        let slot = self.shared.texts().snapshots.iter().position(is_named);
        match param {
            Param::Page | Param::Status => Some(self.shared.values.get(param)),
            Param::Snapshot if slot.is_some() => slot.map(|slot| slot as f64 + 1.0),
            _ => param.parse(text),
        }
    }

    fn audio(&self) -> MutexGuard<'_, Option<Audio>> {
        self.audio.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Instance {
    /// Not every host calls `terminate`.
    fn drop(&mut self) {
        let _ = catch_unwind(AssertUnwindSafe(|| self.terminate()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::{Automation, MOST_CHANNELS, Position};

    /// An offline call that panics in the middle, if it is told to.
    struct Faulty {
        panics: bool,
        is_silenced: Option<bool>,
    }

    impl Call for Faulty {
        fn frames(&self) -> usize {
            64
        }

        fn is_offline(&self) -> bool {
            true
        }

        fn position(&self) -> Option<Position> {
            None
        }

        fn read_automation(&self, _: &mut Automation) {}

        fn tell(&self, _: Param, _: f64) {}

        fn inputs(&self, _: std::ops::Range<usize>) -> ([&[f32]; MOST_CHANNELS], usize) {
            assert!(!self.panics, "on purpose");
            ([&[]; _], 0)
        }

        fn write(&mut self, _: usize, _: [&[f32]; 2]) {
            self.is_silenced = Some(false);
        }

        fn write_silence(&mut self) {
            self.is_silenced = Some(true);
        }
    }

    #[test]
    fn a_panic_on_either_thread_stays_inside_and_loses_no_state() {
        let instance = Instance::default();
        let is_silenced = |panics| {
            let mut call = Faulty { panics, is_silenced: None };
            instance.process(&mut call);
            call.is_silenced.unwrap()
        };
        assert!(instance.set_active(true));
        let state = instance.save();
        assert_eq!([false, true, false].map(is_silenced), [false, true, true]);
        assert_eq!(instance.control.call::<()>(|_| panic!("on purpose")), None);
        assert!(state.is_some() && instance.save() == state);
        assert!(instance.set_active(true) && !is_silenced(false));
    }
}
