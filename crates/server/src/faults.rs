//! Faults that no message caused, and that last until they are mended: a config that does not load,
//! and a lost sound device. Every page shows them for just that long.

use earfield_engine::Error;

use crate::Device;
use crate::clients::explain;

#[derive(Default)]
pub struct Faults {
    config: Option<String>,
    device: Option<String>,
    /// What the host has just reported, which lasts only if its device turns out to be lost.
    reported: Option<String>,
}

impl Faults {
    /// Takes the outcome of reading the config, or a file that it names.
    pub fn note_config(&mut self, error: Option<&Error>) {
        self.config = error.map(explain);
    }

    pub fn note_report(&mut self, error: &Error) {
        self.reported = Some(explain(error));
    }

    /// Says whether that has changed anything.
    pub fn note_device(&mut self, device: Device) -> bool {
        let fault = self.reported.take().or(self.device.clone()).filter(|_| device.name.is_none());
        std::mem::replace(&mut self.device, fault) != self.device
    }

    pub fn all(&self) -> impl Iterator<Item = String> {
        self.config.iter().chain(&self.device).cloned()
    }
}
