//! The present state, and how messages change it.

mod address;
mod config_file;
mod dispatch;
mod query;

use earfield_render::{Command, Scene, SpeakerChange};
use rosc::OscMessage;
use std::path::PathBuf;

use crate::error::Origin;
use crate::settings::{LAYOUT_SOURCES, Settings};
use crate::tracker::Tracker;
use crate::{Error, Files, HrtfChoice, build, config};
use config_file::ConfigFile;

/// What the command line says of the scene. Each field wins over those before it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Setup {
    /// A TOML file.
    pub config: Option<PathBuf>,
    /// A preset or a file.
    pub layout: Option<String>,
    /// A preset.
    pub room: Option<String>,
    /// A SOFA file.
    pub hrtf: Option<String>,
    /// Each is `KEY=VALUE`.
    pub assignments: Vec<String>,
}

impl Setup {
    fn apply_flags(&self, settings: &mut Settings) -> Result<(), Error> {
        for (section, name) in
            [("layout", &self.layout), ("room", &self.room), ("hrtf", &self.hrtf)]
        {
            if let Some(name) = name {
                settings.load(
                    section,
                    name,
                    &Files::here(),
                    &Origin::new(format_args!("--{section}")),
                )?;
            }
        }
        self.assignments.iter().try_for_each(|assignment| config::assign(settings, assignment))
    }
}

/// What a message led to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// An answer for the sender.
    Reply(OscMessage),
    /// The value at this address has changed. [`Session::query`] gives it.
    Changed(String),
    /// Something that only a running daemon can do.
    Request(Request),
}

/// What a message asks of the daemon.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Request {
    /// Call [`Session::save`] with this name.
    Save(Option<String>),
    /// Send changes, meters and status to the sender, at this port or else its own.
    Subscribe(Option<u16>),
    /// Stop that.
    Unsubscribe(Option<u16>),
    /// Answer with `/status`.
    Status,
    /// Answer with `/meters`.
    Meters,
    /// Go on playing the file.
    Play,
    /// Pause the file.
    Stop,
    /// Go to this many seconds into the file.
    Seek(f64),
    /// Answer with the place in the file.
    Position,
}

/// Settings, the scene that they give, and what has been done to it since. A change that fails
/// leaves all of it as it was.
#[derive(Clone, Debug)]
pub struct Session {
    settings: Settings,
    scene: Scene,
    hrtf: HrtfChoice,
    tracker: Tracker,
    /// The latest change of each kind to each speaker, kept to be made again in a rebuilt scene.
    edits: Vec<(usize, SpeakerChange)>,
    /// What `/config/reload` goes back to.
    setup: Setup,
    config: Option<ConfigFile>,
    files: Files,
}

impl Session {
    /// Reads and checks all that a setup names, but for the HRTF set: see [`HrtfChoice::load`].
    pub fn new(setup: &Setup) -> Result<Self, Error> {
        let config = setup.config.as_deref().map(ConfigFile::read).transpose()?;
        let mut settings = config.as_ref().map(|file| file.settings.clone()).unwrap_or_default();
        setup.apply_flags(&mut settings)?;
        let mut session = Self {
            scene: build::scene(&settings)?,
            hrtf: HrtfChoice::of(&settings),
            settings: Settings::default(),
            tracker: Tracker::default(),
            edits: Vec::new(),
            setup: setup.clone(),
            config,
            files: Files::here(),
        };
        session.adopt(settings, false)?;
        Ok(session)
    }

    /// Sets how messages may name files. At first they are relative to the working folder.
    pub fn set_files(&mut self, files: Files) {
        self.files = files;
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
        build::described_speakers(&self.settings)
            .is_none()
            .then(|| self.settings.text("layout.preset"))
    }

    /// Whether any setting chose the layout.
    pub fn has_chosen_layout(&self) -> bool {
        LAYOUT_SOURCES.iter().any(|key| self.settings.get(key).is_some())
    }

    /// The preset that the room starts from.
    pub fn room_preset(&self) -> String {
        self.settings.text("room.preset")
    }

    /// Makes these the settings. What was done live to the listener stays unless they place the
    /// listener anew, and what was done to speakers stays while the layout does, unless `afresh`.
    fn adopt(&mut self, settings: Settings, afresh: bool) -> Result<(), Error> {
        let mut scene = build::scene(&settings)?;
        let anew =
            |key| settings.triple(key).filter(|_| settings.get(key) != self.settings.get(key));
        let placed = anew("listener.position").map(Into::into);
        if let Some(Err(fault)) = placed.map(|position| scene.room().admit(position)) {
            let error = Error::new(format_args!("the listener {fault}"))
                .at(settings.origin_of("listener.position"));
            return Err(error.with_help("listener.position is measured from the sweet spot"));
        }
        scene.apply(Command::Walk(placed.unwrap_or(self.scene.position()))).map_err(Error::new)?;
        if afresh || !self.same_layout(&settings) {
            self.edits.clear();
        }
        for &(speaker, change) in &self.edits {
            scene.apply(Command::Speaker(speaker, change)).map_err(Error::new)?;
        }
        if let Some(ypr) = anew("listener.ypr") {
            self.tracker.set_ypr(ypr);
        }
        // A file that has changed or gone since is not looked at again until it is asked for.
        if afresh
            || ["hrtf.file", "hrtf.eq"]
                .iter()
                .any(|key| settings.value(key) != self.settings.value(key))
        {
            self.hrtf = HrtfChoice::of(&settings);
        }
        (self.settings, self.scene) = (settings, scene);
        self.turn_head();
        Ok(())
    }

    fn same_layout(&self, settings: &Settings) -> bool {
        LAYOUT_SOURCES.iter().all(|key| settings.value(key) == self.settings.value(key))
    }

    fn turn_head(&mut self) {
        let _ = self.scene.apply(Command::Turn(self.tracker.orientation()));
    }
}
