//! Whole scenes under a name, to switch between with one message.

use earfield_render::SpeakerChange;
use std::collections::BTreeMap;

use super::Session;
use crate::settings::{Settings, Snapshot};
use crate::{Error, build};

const MOST_SNAPSHOTS: usize = 64;
const LONGEST_NAME: usize = 64;

/// Finds the faults of a config's snapshots when it is read, and not in the middle of a comparison.
pub(super) fn check(snapshots: &BTreeMap<String, Snapshot>, base: &Settings) -> Result<(), Error> {
    if snapshots.len() > MOST_SNAPSHOTS {
        return Err(too_many().at(&base.origin));
    }
    snapshots.values().try_for_each(|one| build::scene(&one.settings(base, base)).map(drop))
}

fn too_many() -> Error {
    Error::new(format_args!("there may be {MOST_SNAPSHOTS} snapshots"))
}

impl Session {
    pub(super) fn find_snapshot(&self, name: &str) -> Result<String, Error> {
        let found = self.snapshots.keys().find(|own| own.to_lowercase() == name.to_lowercase());
        found.cloned().ok_or_else(|| match self.snapshots.len() {
            0 => {
                Error::new("there is no snapshot").with_help("store one with /snapshot/store NAME")
            }
            _ => Error::unknown("snapshot", name, self.snapshots.keys()),
        })
    }

    pub(super) fn store(&mut self, name: &str) -> Result<(), Error> {
        if !(1..=LONGEST_NAME).contains(&name.chars().count()) || name.contains(char::is_control) {
            return Err(Error::new(format_args!(
                "a snapshot's name has 1 to {LONGEST_NAME} letters"
            )));
        }
        let name = match self.find_snapshot(name) {
            Err(_) if self.snapshots.len() >= MOST_SNAPSHOTS => return Err(too_many()),
            found => found.unwrap_or(name.into()),
        };
        let (all, mut own) = (self.as_settings(), Settings::default());
        all.keys().filter(|key| Snapshot::holds(key)).for_each(|key| own.copy_from(&all, key));
        self.snapshots
            .insert(name.clone(), Snapshot { own, inherits: false, takes_profile: false });
        self.recalled = name;
        Ok(())
    }

    /// Saving changes the config that snapshots add to, so one that would come to mean something
    /// else is written out whole.
    pub(super) fn snapshots_to_save(&self) -> BTreeMap<String, Snapshot> {
        let saved = self.as_settings();
        let kept = |snapshot: &Snapshot| {
            let [whole, next] = [&self.base, &saved]
                .map(|base| snapshot.settings(base, &Settings::default()).without_profile());
            let mut kept = snapshot.clone();
            if whole != next {
                (kept.own, kept.inherits) = (whole, false);
            }
            kept.own = kept.own.without_profile();
            kept
        };
        self.snapshots.iter().map(|(name, snapshot)| (name.clone(), kept(snapshot))).collect()
    }

    /// Mutes and solos stay while the speakers do, so that one speaker can be compared.
    pub(super) fn recall(&mut self, name: &str) -> Result<(), Error> {
        let name = self.find_snapshot(name)?;
        let settings = self.snapshots[&name].settings(&self.base, &self.settings);
        let (layout, edits) = (self.scene.layout().clone(), self.edits.clone());
        self.adopt(settings, true)?;
        self.recalled = name;
        self.keep_switches(&layout, edits)
    }

    /// Makes again the mutes and solos among the `edits` of a layout, if its speakers are still
    /// there.
    pub(super) fn keep_switches(
        &mut self,
        layout: &earfield_layout::Layout,
        edits: Vec<(usize, SpeakerChange)>,
    ) -> Result<(), Error> {
        let names = |layout: &earfield_layout::Layout| -> Vec<_> {
            layout.speakers().iter().map(|speaker| speaker.name.clone()).collect()
        };
        for (speaker, change) in edits {
            if matches!(change, SpeakerChange::Mute(_) | SpeakerChange::Solo(_))
                && names(layout) == names(self.scene.layout())
            {
                self.change_speaker(speaker, change)?;
            }
        }
        Ok(())
    }
}
