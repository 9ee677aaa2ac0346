//! Copies of a session to measure, which the monitor controls do not colour.

use earfield_render::SpeakerChange;

use super::Session;
use crate::Error;
use crate::error::Origin;
use crate::schema::{Section, keys};
use crate::settings::{Settings, Value};

impl Session {
    /// The same scene with a linear output: no volume, bypass, headphone EQ or limiter.
    #[doc(hidden)]
    pub fn with_linear_output(&self) -> Result<Self, Error> {
        let (mut session, mut settings) = (self.clone(), self.settings.clone());
        for key in self.settings.keys() {
            if key.is_in(Section::Output) && !key.is(keys::OUTPUT_FOLD_DOWN) {
                settings.unset(key);
            }
        }
        settings.put(keys::OUTPUT_LIMITER, Value::Flag(false), &Origin::default());
        session.adopt(settings, false)?;
        Ok(session)
    }

    /// The same rig and room with a linear output, in which every speaker plays an input of its
    /// own.
    #[doc(hidden)]
    pub fn with_plain_speakers(&self) -> Result<Self, Error> {
        let mut session = self.with_linear_output()?;
        let (mut settings, origin) = (session.settings.clone(), Origin::default());
        // The format may be what chose the layout.
        if let Some(name) = self.layout_preset() {
            settings.put(keys::LAYOUT_PRESET, Value::Text(name), &origin);
            session.settings.copy_from(&settings, keys::LAYOUT_PRESET);
        }
        settings.copy_file_from(&Settings::default());
        settings.put(keys::INPUT_FORMAT, Value::Text("channels".into()), &origin);
        settings.unset(keys::INPUT_LAYOUT);
        settings.unset(keys::OUTPUT_FOLD_DOWN);
        let is_switch = |change| matches!(change, SpeakerChange::Mute(_) | SpeakerChange::Solo(_));
        session.edits.retain(|(_, change)| !is_switch(*change));
        session.adopt(settings, false)?;
        Ok(session)
    }
}
