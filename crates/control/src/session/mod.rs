//! The present state, and how messages change it.

mod abx;
mod address;
mod adm;
mod adoption;
mod as_settings;
mod config_file;
mod dispatch;
mod draft;
mod event;
mod history;
mod hosted;
mod inputs;
mod measuring;
mod objects;
mod oscquery;
mod played_file;
mod profile;
mod query;
mod rig;
mod snapshots;

use earfield_layout::adm::Master;
use earfield_render::{Command, InputFormat, ObjectState, Scene, SpeakerChange};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use crate::error::Origin;
use crate::formats::profile::Profile;
use crate::formats::{config, options};
use crate::schema::{Key, Section, keys};
use crate::settings::{Settings, Snapshots};
use crate::tracker::{Tracker, Tracking};
use crate::{Error, FileMix, Files, HrtfChoice, build};
pub use abx::{AbxRequest, Side};
pub(crate) use address::is_free as is_free_address;
use config_file::ConfigFile;
pub use draft::{Bookmark, Effort};
pub use event::{Event, Request};
pub use hosted::{Bus, KeptScene};
pub use oscquery::to_json;

/// What the command line says of the scene. Up to `assignments`, each field wins over those before
/// it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Setup {
    /// A TOML file.
    pub config: Option<PathBuf>,
    /// A config's text, for when there is no file. It names files from the working folder.
    pub toml: Option<String>,
    /// A preset or a file.
    pub layout: Option<String>,
    /// A preset, or a file of measured responses.
    pub room: Option<String>,
    /// A SOFA file.
    pub hrtf: Option<String>,
    /// Each is `KEY=VALUE`.
    pub assignments: Vec<String>,
    /// What a file that is played implies. Each is `KEY=VALUE`, and counts only if nothing else
    /// sets that key.
    pub fallbacks: Vec<String>,
    /// The channels of that file, which give the number of objects and the ambisonic order.
    pub channels: Option<usize>,
    /// The listener's profile, which need not exist yet. Its settings count only where nothing else
    /// sets them, and `/profile/save` writes it.
    pub profile: Option<PathBuf>,
    /// Whether that file is only written, and not read.
    pub ignores_profile: bool,
    /// The ADM metadata of the file that is played.
    #[doc(hidden)]
    pub master: Option<Arc<Master>>,
    /// See [`Session::set_file_mix`].
    mix: Option<FileMix>,
    /// What the profile held.
    beneath: Option<Profile>,
    /// Whether the fallbacks are a [`Bus`]'s. Like a profile, they are then never saved.
    is_for_bus: bool,
    /// The settings of a running session, which stand in for the config and the flags.
    running: Option<Settings>,
}

impl Setup {
    /// Whether a file's ADM metadata would be rendered, as it is unless another format is chosen.
    #[doc(hidden)]
    pub fn allows_adm(&self) -> Result<bool, Error> {
        let (settings, ..) = self.clone().with_profile()?.read()?;
        Ok(!settings.is_set(keys::INPUT_FORMAT)
            || settings.read(keys::INPUT_FORMAT) == InputFormat::Adm)
    }

    fn read(&self) -> Result<(Settings, Snapshots, Option<ConfigFile>), Error> {
        if let Some(mut settings) = self.running.clone() {
            self.apply_flags(&mut settings)?;
            return Ok((settings, Snapshots::new(), None));
        }
        let config = self.config.as_deref().map(ConfigFile::read).transpose()?;
        let (mut settings, snapshots) = match (&config, &self.toml) {
            (Some(_), Some(_)) => {
                return Err(Error::new("give a config's file or its text, not both"));
            }
            (Some(file), None) => (file.settings.clone(), file.snapshots.clone()),
            (None, Some(text)) => config::parse(text, Files::here())?,
            (None, None) => Default::default(),
        };
        self.apply_flags(&mut settings)?;
        Ok((settings, snapshots, config))
    }

    fn apply_flags(&self, settings: &mut Settings) -> Result<(), Error> {
        self.fill_from_profile(settings);
        let names = [
            (Section::Layout, &self.layout),
            (Section::Room, &self.room),
            (Section::Hrtf, &self.hrtf),
        ];
        for (section, name) in names {
            if let Some(name) = name {
                let origin = Origin::new(format_args!("--{}", section.name()));
                options::load(settings, section, name, &Files::here(), &origin)?;
            }
        }
        self.assignments.iter().try_for_each(|assignment| options::assign(settings, assignment))?;
        let mut implied = Settings::default();
        self.fallbacks
            .iter()
            .try_for_each(|assignment| options::assign(&mut implied, assignment))?;
        if self.is_for_bus {
            implied = implied.into_profile();
        }
        let (has_layout, implied) = (settings.has_layout(), implied.into_implied());
        for key in implied.keys() {
            let is_chosen = has_layout && key.is_one_of(&keys::LAYOUT_SOURCES);
            if !settings.is_set(key) && !is_chosen {
                settings.copy_from(&implied, key);
            }
        }
        (settings.channels, settings.mix) = (self.channels, self.mix.clone());
        settings.master.clone_from(&self.master);
        Ok(())
    }

    /// Only a config, for the same file.
    fn of_config(&self, config: PathBuf) -> Self {
        let (toml, layout, room, hrtf, assignments) = Default::default();
        Self { config: Some(config), toml, layout, room, hrtf, assignments, ..self.clone() }
    }
}

/// Settings, the scene that they give, and what has been done to it since. A change that fails
/// leaves all of it as it was.
#[derive(Clone, Debug)]
pub struct Session {
    settings: Settings,
    scene: Scene,
    hrtf: HrtfChoice,
    tracker: Tracker,
    tracking: Tracking,
    /// How often a message has set the mute.
    mute_commands: u64,
    /// The latest change of each kind to each speaker, kept to be made again in a rebuilt scene.
    edits: Vec<(usize, SpeakerChange)>,
    /// The objects that messages have changed, kept for the same reason and across formats.
    objects: BTreeMap<usize, ObjectState>,
    adm: BTreeMap<usize, adm::AdmObject>,
    adm_scene: String,
    /// Where a player has got to in the file. With no player, the file keeps the scene's time.
    file_seconds: Option<f64>,
    snapshots: Snapshots,
    /// The latest snapshot that was stored or recalled.
    recalled: String,
    /// The config with the flags over it, which snapshots add to.
    base: Settings,
    /// What `/config/reload` goes back to.
    setup: Setup,
    config: Option<ConfigFile>,
    files: Files,
    input_switches: inputs::InputSwitches,
    history: history::History,
    /// The blind comparison that is under way.
    abx: Option<Arc<abx::Abx>>,
}

impl Session {
    /// Reads and checks all that a setup names, but for the HRTF set: see [`HrtfChoice::load`].
    pub fn new(setup: &Setup) -> Result<Self, Error> {
        let setup = setup.clone().with_profile()?;
        let (settings, snapshots, config) = setup.read()?;
        let scene = build::scene(&settings)?;
        let tracker =
            Tracker::new(setup.beneath.as_ref().and_then(|profile| profile.calibration.clone()));
        let mut session = Self {
            hrtf: HrtfChoice::of(&settings, &scene),
            scene,
            settings: Settings::default(),
            tracker,
            tracking: Tracking::default(),
            mute_commands: 0,
            edits: Vec::new(),
            objects: BTreeMap::new(),
            adm: BTreeMap::new(),
            adm_scene: String::new(),
            file_seconds: None,
            snapshots,
            recalled: String::new(),
            base: settings.clone(),
            setup,
            config,
            files: Files::here(),
            input_switches: Default::default(),
            history: Default::default(),
            abx: None,
        };
        session.adopt(settings, false)?;
        snapshots::check(&session.snapshots, &session.base)?;
        session.note_saved();
        session.note_profile_saved();
        Ok(session)
    }

    /// A session from a config's text.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::new(&Setup { toml: Some(text.into()), ..Setup::default() })
    }

    /// Sets how messages may name files. At first they are relative to the working folder.
    pub fn set_files(&mut self, files: Files) {
        self.files = files;
    }

    /// How messages may name files.
    #[doc(hidden)]
    pub fn files(&self) -> &Files {
        &self.files
    }

    /// Lets messages name the files of one more folder, which need not exist yet.
    #[doc(hidden)]
    pub fn allow_folder(&mut self, folder: PathBuf) {
        self.files.allow(folder);
    }

    /// Says what the file that is played was mixed for. Its channels then find their speakers on
    /// this layout and on any later one.
    pub fn set_file_mix(&mut self, mix: FileMix) -> Result<(), Error> {
        let mut settings = self.settings.clone();
        settings.mix = Some(mix);
        self.adopt(settings, false)?;
        (self.base.mix, self.setup.mix) = (self.settings.mix.clone(), self.settings.mix.clone());
        Ok(())
    }

    /// What is to be heard.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// What it is to be heard through.
    pub fn hrtf(&self) -> &HrtfChoice {
        &self.hrtf
    }

    /// The preset that the layout is, or `None` if it is the user's own.
    pub fn layout_preset(&self) -> Option<String> {
        build::layout_preset(&self.settings)
    }

    /// By how much another program's layout was shrunk to fit the room, if it was.
    pub fn layout_shrunk_to(&self) -> Option<f64> {
        let (radius_m, _) = build::radius_m(&self.settings, self.scene.room()).ok()?;
        let share = radius_m / self.settings.read(keys::IMPORTED_RADIUS)?;
        (share < 1.0 && !self.settings.is_set(keys::LAYOUT_RADIUS)).then_some(share)
    }

    /// Whether any setting chose the layout.
    pub fn has_chosen_layout(&self) -> bool {
        self.settings.has_layout()
    }

    /// The ADM metadata of the file that is played.
    #[doc(hidden)]
    pub fn master(&self) -> Option<&Master> {
        self.settings.master.as_deref()
    }

    /// Whether any setting chose among that file's programmes.
    #[doc(hidden)]
    pub fn has_chosen_programme(&self) -> bool {
        self.settings.is_set(keys::INPUT_PROGRAMME)
    }

    /// The preset that the room starts from.
    pub fn room_preset(&self) -> String {
        self.settings.read(keys::ROOM_PRESET)
    }

    /// Makes these the settings. What was done live to the listener stays unless they place the
    /// listener anew, and what was done to speakers stays while the layout does, unless `afresh`.
    fn adopt(&mut self, settings: Settings, afresh: bool) -> Result<(), Error> {
        let mut scene = build::scene(&settings)?;
        let anew = |key: Key<[f64; 3]>| {
            Some(settings.read(key)).filter(|_| settings.get(key) != self.settings.get(key))
        };
        let placed = anew(keys::LISTENER_POSITION).map(Into::into);
        if let Some(Err(fault)) = placed.map(|position| scene.room().admit(position)) {
            let error = Error::new(format_args!("the listener {fault}"))
                .at(settings.origin_of(keys::LISTENER_POSITION));
            return Err(error.with_help("listener.position is measured from the sweet spot"));
        }
        scene.apply(Command::Walk(placed.unwrap_or(self.scene.position()))).map_err(Error::new)?;
        if afresh || !self.same_layout(&settings, &scene) {
            self.edits.clear();
        }
        // A move waits while the room is a measured one.
        let is_move = |change: &SpeakerChange| matches!(change, SpeakerChange::Position(_));
        let fixed = scene.measured().is_some();
        for &(speaker, change) in self.edits.iter().filter(|edit| !(fixed && is_move(&edit.1))) {
            scene.apply(Command::Speaker(speaker, change)).map_err(Error::new)?;
        }
        if afresh || settings.get(keys::OBJECTS_SOURCES) != self.settings.get(keys::OBJECTS_SOURCES)
        {
            self.objects.clear();
        }
        // In another programme the same number may be another object, or a bed.
        if scene.programme() != self.scene.programme() {
            let is_movable =
                |object: &usize| scene.is_movable(*object) && self.scene.is_movable(*object);
            self.objects.retain(|object, _| is_movable(object));
            self.adm.retain(|object, _| is_movable(object));
        }
        scene.set_seconds(self.scene.seconds());
        for (&object, &state) in self.objects.range(..scene.objects().len()) {
            scene.apply(Command::Object(object, state)).map_err(Error::new)?;
        }
        if let Some(ypr) = anew(keys::LISTENER_YPR) {
            self.tracker.set_ypr(ypr);
        }
        // A file that has changed or gone since is not looked at again until it is asked for.
        if afresh
            || keys::all_keys()
                .filter(|key| key.is_in(Section::Hrtf))
                .any(|key| settings.value(key) != self.settings.value(key))
        {
            self.hrtf = HrtfChoice::of(&settings, &scene);
        }
        self.hrtf.follow_room(&settings, &scene);
        self.input_switches.follow(&self.scene, &scene);
        (self.settings, self.scene) = (settings, scene);
        self.turn_head();
        Ok(())
    }

    fn same_layout(&self, settings: &Settings, scene: &Scene) -> bool {
        keys::LAYOUT_SOURCES.into_iter().all(|key| settings.value(key) == self.settings.value(key))
            && scene.speakers().len() == self.scene.speakers().len()
    }

    fn turn_head(&mut self) {
        let _ = self.scene.apply(Command::Turn(self.tracker.orientation()));
    }
}
