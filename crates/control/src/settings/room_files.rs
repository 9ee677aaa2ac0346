//! A measured room's file or folder, as the value of `room.measured`.

use earfield_hrtf::{HrtfError, MeasuredRoom, RoomReading, StoredRoom};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Files};

#[derive(Debug)]
pub(crate) struct RoomFiles {
    path: PathBuf,
    stored: StoredRoom,
    /// Where the links in a folder may lead, now and whenever it is read again.
    allowed: Files,
    /// Every change of a setting builds the scene again, and most leave the room as it was.
    latest: Mutex<Option<(RoomReading, Arc<MeasuredRoom>)>>,
}

impl PartialEq for RoomFiles {
    fn eq(&self, other: &Self) -> bool {
        self.stored == other.stored
    }
}

impl RoomFiles {
    pub fn read(path: &Path, allowed: &Files) -> Result<Self, Error> {
        let stored = StoredRoom::open(path, &|file| allowed.allows(file));
        let stored = stored.map_err(|cause| explain(path, &cause))?;
        Ok(Self { path: path.into(), stored, allowed: allowed.clone(), latest: Mutex::default() })
    }

    pub fn read_again(&self) -> Result<Self, Error> {
        Self::read(&self.path, &self.allowed)
    }

    pub fn room(&self, mut reading: RoomReading) -> Result<Arc<MeasuredRoom>, Error> {
        reading.layout.take_if(|_| !self.stored.may_be_ear_pairs());
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, room)) = latest.as_ref().filter(|(known, _)| *known == reading) {
            return Ok(room.clone());
        }
        let room = self.stored.room(&reading).map_err(|cause| match (&cause, reading.format) {
            (HrtfError::Unsupported { .. }, Some(_)) if self.stored.may_be_ear_pairs() => {
                explain(&self.path, &cause).with_help("room.measured_format is set; try auto")
            }
            _ => explain(&self.path, &cause),
        })?;
        Ok(latest.insert((reading, room.into())).1.clone())
    }
}

fn explain(path: &Path, cause: &HrtfError) -> Error {
    let error = Error::in_file(path, cause);
    match cause {
        HrtfError::InFolder { cause, .. } if matches!(**cause, HrtfError::Mix { .. }) => {
            error.with_help("a folder of stems is the input of earfield play or render")
        }
        HrtfError::Mix { .. } => error.with_help(
            "a mix is the input of earfield play or render; for impulse responses, use a WAV file and set room.measured_format",
        ),
        _ => error,
    }
}
