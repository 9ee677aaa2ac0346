//! Making processors, and working out the latency and the tail.

use earfield_engine::{Error, Format, HrtfCache, Mode, Processor, Session};
use earfield_hrtf::RATES_HZ;

use super::{Control, controller};

/// What a bounce starts from.
pub struct Seed {
    pub session: Session,
    pub sets: HrtfCache,
    pub revision: u64,
    pub speakers: u64,
}

impl Control {
    /// Makes the live processor, and publishes its latency and tail.
    pub fn activate(&mut self, rate_hz: u32) -> Option<Processor> {
        let fit = self.fit;
        self.settle();
        if self.fit != fit {
            self.forget_level();
        }
        let processor = self.prepare(rate_hz, Mode::Live);
        self.is_active = processor.is_some();
        processor
    }

    /// Publishes the latency and the tail of an instance that is not active. An offline processor
    /// has the same, and starts no thread.
    pub fn measure(&mut self, rate_hz: u32) {
        self.settle();
        self.prepare(rate_hz, Mode::Offline);
        self.forget_level();
    }

    pub fn deactivate(&mut self) {
        self.wait_for_controller();
        self.server.controller_mut().disconnect();
        self.is_active = false;
    }

    /// Waits for all that is loading. `None` if the scene cannot play on the bus.
    pub fn seed(&mut self) -> Option<Seed> {
        self.settle();
        let speakers = self.fit.arrangement.speakers;
        (self.faults.bus.is_none() && speakers == self.shared.wanted_speakers.get()).then(|| Seed {
            session: self.resting_session(),
            sets: self.sets.clone(),
            revision: self.shared.revision.get(),
            speakers,
        })
    }

    /// The latency is what `earfield render` takes off a file. Returns whether it has changed.
    pub(super) fn note_latency(&self) -> bool {
        let own = self.session().scene().programme_latency_frames() as u64;
        let frames = self.shared.buffering_frames.get() + own;
        self.shared.latency_frames.set(frames) != frames
    }

    /// Lets the next processor start at its full level, and not climb from that of an earlier one.
    fn forget_level(&mut self) {
        *self.server.controller_mut() = controller(self.session().clone(), &self.sets);
    }

    fn prepare(&mut self, rate_hz: u32, mode: Mode) -> Option<Processor> {
        let processor = self.load(rate_hz).and_then(|()| {
            Processor::prepare(self.server.controller_mut(), Format::any_period(rate_hz), mode)
        });
        self.faults.sound = processor.as_ref().err().cloned();
        self.show_status();
        let processor = processor.ok()?;
        self.shared.buffering_frames.set(processor.buffering_frames() as u64);
        self.shared.tail_frames.set(processor.tail_frames() as u64);
        self.note_latency();
        Some(processor)
    }

    /// An HRTF file is first read once the rate is known, and is set aside if that fails.
    fn load(&mut self, rate_hz: u32) -> Result<(), Error> {
        if !RATES_HZ.contains(&rate_hz) {
            let (least, most) = RATES_HZ.into_inner();
            return Err(Error::new(format_args!(
                "the host's rate of {rate_hz} Hz is outside {least} to {most} Hz"
            )));
        }
        self.rate_hz = Some(rate_hz);
        if self.sets.load(self.session().hrtf(), rate_hz).is_err() {
            self.reopen();
        }
        Ok(())
    }
}
