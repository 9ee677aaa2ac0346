//! Adding and removing speakers. Either turns the layout into a list of the speakers as they stand.

use earfield_render::SpeakerChange;
use rosc::OscType;

use super::Session;
use crate::error::Origin;
use crate::schema::Key;
use crate::schema::keys::{self, speaker as column};
use crate::settings::Settings;
use crate::settings::{Given, Value};
use crate::{Error, build, osc};

/// For `input` and for `output`, each speaker's channel.
type Wiring = [(Key<Option<usize>>, Vec<usize>); 2];

impl Session {
    /// `arguments` are a name and a place. The speaker gets an input of its own.
    pub(super) fn add_speaker(
        &mut self,
        arguments: &[OscType],
        by_angle: bool,
    ) -> Result<(), Error> {
        let (name, place) = arguments.split_at(arguments.len().min(1));
        let (Some(name), Some(place)) = (osc::given(name).text(), osc::given(place).numbers::<3>())
        else {
            return Err(Error::new("a new speaker takes a name and three numbers"));
        };
        let mut table = Settings::default();
        let mut set = |key, given| table.set(key, &given, &Origin::default());
        set(column::NAME.row, Given::Text(name))?;
        if by_angle {
            for (key, number) in build::SPHERICAL.into_iter().zip(place) {
                set(key, Given::Numbers(vec![number]))?;
            }
        } else {
            set(column::POSITION.row, Given::Numbers(place.into()))?;
        }
        let mut wiring = self.wiring();
        for (_, channels) in &mut wiring {
            channels.push(channels.iter().max().map_or(0, |last| last + 1));
        }
        self.edit_list(None, |tables| {
            tables.push(table);
            wire(tables, wiring);
        })
    }

    /// The others keep their inputs and outputs, so that no channel lands on another speaker.
    pub(super) fn remove_speaker(&mut self, name: &str) -> Result<(), Error> {
        let speakers = self.scene.layout().speakers();
        let names = speakers.iter().map(|speaker| &speaker.name);
        let gone = self.scene.layout().find(name);
        let gone = gone.ok_or_else(|| Error::unknown("speaker", name, names))?;
        let mut wiring = self.wiring();
        wiring.iter_mut().for_each(|(_, channels)| _ = channels.remove(gone));
        self.edit_list(Some(gone), |tables| {
            tables.remove(gone);
            wire(tables, wiring);
            // A name that is a number must be the speaker's own.
            for table in &mut tables[gone..] {
                if table.read(column::NAME).is_some_and(|name| name.parse::<usize>().is_ok()) {
                    table.unset(column::NAME);
                }
            }
        })
    }

    fn wiring(&self) -> Wiring {
        let layout = self.scene.layout();
        let outputs = (0..layout.speakers().len()).map(|speaker| layout.output_of(speaker));
        [
            (column::INPUT, layout.inputs_in(self.scene.input().order)),
            (column::OUTPUT, outputs.collect()),
        ]
    }

    /// Aligns and decodes for where the speakers now are, so that they no longer sound misplaced.
    pub(super) fn calibrate_speakers(&mut self) -> Result<(), Error> {
        self.edit_list(None, |tables| {
            for table in tables {
                table.unset(column::ALIGNED_AT);
                table.unset(column::DECODED_AT);
            }
        })
    }

    /// Places and trims go into the list. Mutes and solos stay with their speakers.
    fn edit_list(
        &mut self,
        gone: Option<usize>,
        edit: impl FnOnce(&mut Vec<Settings>),
    ) -> Result<(), Error> {
        let (mut next, mut settings) = (self.clone(), self.settings.clone());
        let mut tables = self.list_speakers(&mut settings);
        edit(&mut tables);
        settings.put(keys::LAYOUT_SPEAKERS, Value::List(tables.into()), &Origin::default());
        next.edits.clear();
        next.adopt(settings, false)?;
        for &(speaker, change) in self.edits.iter().filter(|(speaker, _)| Some(*speaker) != gone) {
            if matches!(change, SpeakerChange::Mute(_) | SpeakerChange::Solo(_)) {
                let moved_up = gone.is_some_and(|gone| gone < speaker);
                next.change_speaker(speaker - usize::from(moved_up), change)?;
            }
        }
        *self = next;
        Ok(())
    }
}

/// Writes down each speaker's channel, where that is not its own number.
fn wire(tables: &mut [Settings], wiring: Wiring) {
    for (key, channels) in wiring {
        for (own, (table, channel)) in tables.iter_mut().zip(channels).enumerate() {
            table.unset(key);
            if channel != own {
                table.put(key, Value::Number(channel as f64 + 1.0), &Origin::default());
            }
        }
    }
}
