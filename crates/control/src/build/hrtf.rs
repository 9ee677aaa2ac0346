//! From settings to what is slow to load: the HRTF set, and a measured room's responses.

use earfield_hrtf::{
    FieldDecoder, Hrtf, HrtfError, HrtfSet, Interpolation, MeasuredRoom, Model, Note, Preparation,
    StoredRoom,
};
use earfield_layout::ambisonics::Convention;
use earfield_render::Scene;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::Error;
use crate::error::Origin;
use crate::schema::choices::{DecoderKind, InterpolationKind, ModelKind};
use crate::schema::keys;
use crate::settings::Settings;

/// A measured room, the sources of it that are played, and the convention that was set for it.
type RoomChoice = (Arc<MeasuredRoom>, Vec<usize>, Option<Convention>);

/// The HRTF set and the measured room that the settings ask for. Two choices are equal if they
/// would load the same.
#[derive(Clone, Debug)]
pub struct HrtfChoice {
    file: Option<PathBuf>,
    modified: Option<SystemTime>,
    how: Preparation,
    common_lengths: [usize; 2],
    room: Option<RoomChoice>,
    /// Which speakers the room plays from another direction.
    substitutions: Vec<Note>,
    /// Where the two files and the model were named.
    origins: [Origin; 3],
}

impl PartialEq for HrtfChoice {
    fn eq(&self, other: &Self) -> bool {
        (&self.file, self.modified, self.how, &self.room)
            == (&other.file, other.modified, other.how, &other.room)
    }
}

impl HrtfChoice {
    pub(crate) fn of(settings: &Settings, scene: &Scene) -> Self {
        let file = settings.read(keys::HRTF_FILE);
        let mut choice = Self {
            modified: file.as_ref().and_then(|path| path.metadata().ok()?.modified().ok()),
            file,
            how: preparation(settings),
            common_lengths: [keys::HRTF_COMMON_TAPS, keys::HRTF_POLES]
                .map(|key| settings.read(key)),
            room: None,
            substitutions: Vec::new(),
            origins: [
                settings.origin_of(keys::HRTF_FILE).clone(),
                Origin::default(),
                settings.origin_of(keys::HRTF_MODEL).clone(),
            ],
        };
        choice.follow_room(settings, scene);
        choice
    }

    /// Takes the measured room anew, and leaves the set as it is.
    pub(crate) fn follow_room(&mut self, settings: &Settings, scene: &Scene) {
        let mut sources = scene.measured_sources();
        sources.sort_unstable();
        let convention = settings.read(keys::ROOM_MEASURED_CONVENTION);
        let room = scene.measured().filter(|_| !sources.is_empty());
        self.room = room.map(|room| (room.clone(), sources, convention));
        self.substitutions = super::measured::substitutions(settings, scene);
        self.origins[1] = settings.origin_of(keys::ROOM_MEASURED).clone();
    }

    /// The SOFA file, or `None` for the built-in set.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// How the set is to be prepared.
    #[doc(hidden)]
    pub fn preparation(&self) -> Preparation {
        self.how
    }

    /// The factorised model's common taps and the other's poles, whichever model is chosen.
    #[doc(hidden)]
    pub fn common_lengths(&self) -> [usize; 2] {
        self.common_lengths
    }

    /// The measured room's file.
    pub fn room_file(&self) -> Option<&Path> {
        self.room.as_ref()?.0.path()
    }

    /// How the measured room was read, and how it fits the layout.
    #[doc(hidden)]
    pub fn room_notes(&self) -> impl Iterator<Item = &Note> {
        self.room.iter().flat_map(|(room, ..)| room.notes()).chain(&self.substitutions)
    }

    /// Reads and prepares them. The set takes a few tenths of a second. A room or a model may take
    /// many, and tells `progress` the share that is done.
    pub fn load(&self, rate_hz: u32, progress: &dyn Fn(f64)) -> Result<Hrtf, Error> {
        let blame = |path: Option<&Path>, origin, cause| match path {
            Some(path) => Error::in_file(path, cause).within(origin),
            None => Error::new(cause),
        };
        // The room comes first, so that one that is too large is refused at once.
        let room = self.room.as_ref().map(|(room, sources, convention)| {
            let responses = room.prepare(sources, rate_hz, *convention, progress);
            responses.map_err(|cause| blame(room.path(), &self.origins[1], cause))
        });
        let room = room.transpose()?;
        let set = self.file().map(HrtfSet::open).transpose();
        let hrtf = set.and_then(|set| Hrtf::prepare(set.as_ref(), rate_hz, self.how, progress));
        let hrtf =
            hrtf.map_err(|cause| match self.file().filter(|path| StoredRoom::is_at(path)) {
                _ if matches!(cause, HrtfError::Fit { .. }) => Error::new(cause)
                    .at(&self.origins[2])
                    .with_help("`earfield hrtf` shows each model's error against hrtf.direction_taps and hrtf.zeros"),
                Some(path) => {
                    let mut error = "seems to be a measured room, not an HRTF set".to_owned();
                    if !matches!(cause, HrtfError::Malformed { .. }) {
                        error += &format!(": {cause}");
                    }
                    let help = "give it to --room, or to room.measured";
                    Error::in_file(path, error).within(&self.origins[0]).with_help(help)
                }
                None => blame(self.file(), &self.origins[0], cause),
            })?;
        Ok(room.into_iter().fold(hrtf, Hrtf::with_room))
    }
}

pub(super) fn check(settings: &Settings) -> Result<(), Error> {
    let has_residues = settings.read(keys::HRTF_MODEL) == ModelKind::PoleZero;
    if settings.read(keys::HRTF_INTERPOLATION) == InterpolationKind::Residues && !has_residues {
        return Err(Error::new(
            "the interpolation \"capr\" blends residues, which only the capz model has",
        )
        .at(settings.origin_of(keys::HRTF_INTERPOLATION))
        .with_help("set hrtf.model to capz, or choose another hrtf.interpolation first"));
    }
    Ok(())
}

fn preparation(settings: &Settings) -> Preparation {
    let mut how = Preparation::default();
    how.eq = settings.read(keys::HRTF_EQ);
    how.interpolation = match settings.read(keys::HRTF_INTERPOLATION) {
        InterpolationKind::Aligned => Interpolation::Aligned,
        InterpolationKind::PhaseTruncation => {
            Interpolation::PhaseTruncation(settings.read(keys::HRTF_CROSSFADE))
        }
        InterpolationKind::Functional => Interpolation::Functional,
        InterpolationKind::MinimumPhase => Interpolation::MinimumPhase,
        InterpolationKind::Nearest => Interpolation::Nearest,
        InterpolationKind::Residues => Interpolation::Residues,
    };
    how.model = match settings.read(keys::HRTF_MODEL) {
        ModelKind::Measured => Model::Measured,
        ModelKind::Factorised => Model::Factorised {
            variant: settings.read(keys::HRTF_FACTORISATION),
            common_taps: settings.read(keys::HRTF_COMMON_TAPS),
            direction_taps: settings.read(keys::HRTF_DIRECTION_TAPS),
        },
        ModelKind::PoleZero => Model::PoleZero {
            poles: settings.read(keys::HRTF_POLES),
            zeros: settings.read(keys::HRTF_ZEROS),
        },
    };
    if super::decoder_kind(settings) == DecoderKind::VirtualRing {
        how.decoder = FieldDecoder::VirtualRing;
    }
    (how.head_m, how.swap_ears) =
        (settings.read(keys::HRTF_HEAD_RADIUS), settings.read(keys::HRTF_SWAP_EARS));
    how
}
