//! Opening a file as an ADM master.

use earfield_control::{Error, Session, Setup};
use earfield_layout::MAX_SPEAKERS;
use tracing::{info, warn};

use super::{InputFile, Programme, TIMECODE_CHANNELS};
use crate::failure::{Failure, Result};

impl InputFile {
    /// A session that renders the file's ADM metadata. `None` if it has none, or if the user has
    /// asked for its bare tracks, in which case the metadata is not even read.
    pub(super) fn adm_session(&self, setup: &Setup) -> Result<Option<Session>> {
        let (mut setup, path) = (setup.clone(), self.file.path());
        let is_wanted = self.file.may_have_adm() && !self.ignores_labels && setup.allows_adm()?;
        if self.file.may_have_adm() && !is_wanted {
            info!("{}: playing its bare tracks, without any ADM metadata", path.display());
        }
        let bare = "--set input.format=channels plays its bare tracks";
        let read = || self.file.read_adm().map_err(|fault| Failure::from(fault).error().clone());
        let master = if is_wanted { read().map_err(|error| error.with_help(bare))? } else { None };
        let Some(master) = master else {
            return match &self.programme {
                Some(_) => {
                    Err(Error::in_file(path, "is not played as ADM, so it has no programmes")
                        .with_help("leave out --programme")
                        .into())
                }
                None => Ok(None),
            };
        };
        let most = MAX_SPEAKERS - TIMECODE_CHANNELS;
        if self.channels() > most {
            let error = format!("has {} tracks, and the limit with ADM is {most}", self.channels());
            return Err(Error::in_file(path, error).with_help(bare).into());
        }
        let others = master.programmes.len() - 1;
        setup.master = Some(master.into());
        // It is quoted as a TOML string, which JSON's are.
        let choice = self.programme.as_deref().map(serde_json::Value::from);
        setup.assignments.extend(choice.map(|name| format!("input.programme={name}")));
        let session = Session::new(&setup)?;
        if let Some(programme) = session.scene().programme() {
            let name = match &*programme.id {
                "" => "its ADM metadata".into(),
                id => format!("the ADM programme {id} {:?}", programme.name),
            };
            let layout = session.layout_preset().filter(|_| !session.has_chosen_layout());
            let layout = layout.map(|name| format!(" on {name}; --layout chooses another"));
            info!("{}: rendering {name} by BS.2127{}", path.display(), layout.unwrap_or_default());
            if session.query("/input/groups").is_some_and(|answer| answer.args != ["".into()]) {
                warn!("{}: its ADM metadata wins over input.groups", path.display());
            }
            if others > 0 && !session.has_chosen_programme() {
                warn!(
                    "{}: it has {} programmes, and the first is played; `earfield check` lists them, and --programme chooses one",
                    path.display(),
                    others + 1
                );
            }
        }
        Ok(Some(session))
    }
}
