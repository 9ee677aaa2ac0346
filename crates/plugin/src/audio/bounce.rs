//! Rendering offline, as `earfield render` does.
//!
//! A bounce has an engine of its own, made from the session as it stands when the bounce starts. So
//! no tracker reaches it, it drops no reflections, and it waits for whatever automation asks for.

use earfield_engine::{Controller, Format, Mode, Processor};

use super::apply;
use crate::control::{Control, ControlThread, VOLUME, message};
use crate::parameters::Params;
use crate::shared::Shared;

pub struct Bounce {
    controller: Controller,
    pub processor: Processor,
    /// Those of the seed, or `None` once automation has changed the scene.
    revision: Option<u64>,
    pub speakers: u64,
}

impl Bounce {
    /// Waits for any file that is loading. `None` if the scene cannot be played.
    pub fn new(control: &ControlThread, rate_hz: u32) -> Option<Self> {
        let seed = control.call(Control::seed)??;
        let mut controller = Controller::new(seed.session).with_cache(seed.sets);
        let format = Format::any_period(rate_hz);
        let processor = Processor::prepare(&mut controller, format, Mode::Offline).ok()?;
        Some(Self { controller, processor, revision: Some(seed.revision), speakers: seed.speakers })
    }

    /// Whether a new one would be the same, once this one is reset.
    pub fn is_current(&self, shared: &Shared) -> bool {
        !shared.is_unsettled.get()
            && !shared.unacknowledged().overlaps(Params::SCENE)
            && self.revision == Some(shared.revision.get())
            && self.speakers == shared.wanted_speakers.get()
    }

    /// Starts from silence, with the parameters' values and no fade to them.
    pub fn start(&mut self, shared: &Shared, seconds: f64) {
        apply(&mut self.processor, shared, Params::ALL);
        self.processor.set_seconds(seconds);
        self.processor.reset();
    }

    /// Crossfades to the scene that the parameters now ask for. `None` if it cannot be played.
    pub fn change_scene(&mut self, control: &ControlThread, shared: &Shared) -> Option<()> {
        let mut session = control.call(Control::seed)??.session;
        // An automated volume is no rise to be climbed to.
        self.controller.send(message(VOLUME, session.scene().options().gain_db));
        session.set_seconds(self.controller.session().scene().seconds());
        self.controller.propose(session);
        self.revision = None;
        self.controller.update().into_iter().try_for_each(|one| one.result.map(drop)).ok()?;
        apply(&mut self.processor, shared, Params::ALL);
        Some(())
    }
}
