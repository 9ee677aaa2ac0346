//! Carrying out a message.

use earfield_render::{Command, GAIN_DB, SpeakerChange};
use rosc::{OscMessage, OscType};

use super::abx::AbxAction;
use super::address::{self, Action, Field, Target};
use super::objects::Part;
use super::{Event, Request, Session};
use crate::error::Origin;
use crate::formats::{config, options};
use crate::schema::keys::{self, speaker as column};
use crate::schema::{Key, Parameter, Section};
use crate::settings::{Given, Value};
use crate::tracker::Dialect;
use crate::{Error, osc};

/// To send one of these is to ask for a level, which is then heard at once. So are the gains, mutes
/// and solos of speakers and objects. Every other way to a higher level climbs there.
const VOLUME_COMMANDS: [&Parameter; 7] = [
    keys::OUTPUT_GAIN_DB.row,
    keys::OUTPUT_MUTE.row,
    keys::OUTPUT_DIM.row,
    keys::OUTPUT_DIM_DB.row,
    keys::OUTPUT_NOISE.row,
    keys::BASS_LFE_GAIN_DB.row,
    keys::ROOM_LATE_DB.row,
];

impl Session {
    /// Whether a message is a pose or the mute, which should never wait behind slow work and never
    /// start any.
    pub fn is_urgent(message: &OscMessage) -> bool {
        Dialect::find(&message.addr).is_some() || message.addr == "/output/mute"
    }

    /// The volume that a message sets, if that is what it does.
    #[doc(hidden)]
    pub fn volume_db_in(message: &OscMessage) -> Option<f64> {
        let (address, arguments) = match &message.args[..] {
            [OscType::String(address), rest @ ..] if message.addr == "/climb" => (address, rest),
            all => (&message.addr, all),
        };
        let [db] = (address == "/output/gain_db").then(|| osc::given(arguments).numbers())??;
        GAIN_DB.contains(&db).then_some(db)
    }

    /// Carries out a message, or else changes nothing. Of the values that a pattern matches, those
    /// that cannot take its arguments are passed over, unless that is all of them.
    pub fn handle(&mut self, message: &OscMessage) -> Result<Vec<Event>, Error> {
        if let Some(dialect) = self.tracker.adopted_dialect(message) {
            return self.pose(dialect, &message.args);
        }
        let (mut events, mut fault, mut taken) = (Vec::new(), None, false);
        let targets = address::resolve(&message.addr, &self.scene)
            .map_err(|error| self.refuse_unknown(message, error))?;
        let is_pattern = targets.len() > 1;
        let writes = targets.iter().map(|(_, target)| *target).filter(|target| {
            !message.args.is_empty()
                || matches!(target, Target::Action(_)) && self.read(*target).is_none()
        });
        writes.clone().try_for_each(|target| self.check_allowed_in_abx(target))?;
        let undo_step = self.prepare_undo(writes, &message.addr);
        for (address, target) in targets {
            match self.handle_one(address, target, &message.args, is_pattern) {
                Ok(more) => {
                    events.extend(more);
                    taken = true;
                }
                Err(error) => fault = fault.or(Some(error)),
            }
        }
        if let Some(step) = undo_step.filter(|_| taken) {
            self.keep_undo(step);
        }
        fault.filter(|_| !taken).map_or(Ok(events), Err)
    }

    fn handle_one(
        &mut self,
        address: String,
        target: Target,
        arguments: &[OscType],
        is_pattern: bool,
    ) -> Result<Vec<Event>, Error> {
        // OSCQuery calls a method of type N with a nil, and OSC 1.1 has the impulse for the same.
        let arguments = match (target, arguments) {
            (Target::Action(Action::Ping), _) => arguments,
            (Target::Action(_) | Target::Object(_, Part::Stop), [OscType::Nil | OscType::Inf]) => {
                &[]
            }
            _ => arguments,
        };
        if arguments.is_empty()
            && let Some(answer) = self.read(target)
        {
            return Ok(vec![Event::Reply(osc::message(address, answer))]);
        }
        match target {
            Target::Pose(dialect) => self.pose(dialect.for_arguments(arguments), arguments),
            Target::Setting(parameter) => self.set(parameter, &osc::given(arguments), is_pattern),
            Target::Input(input, switch) => {
                self.switch_input(input, switch, &osc::given(arguments))
            }
            Target::Speaker(speaker, field) => self.edit(speaker, field, &osc::given(arguments)),
            Target::Object(object, part) => self.edit_object(object, part, &osc::given(arguments)),
            Target::Adm(object, part) => self.edit_adm(object, part, &osc::given(arguments)),
            Target::Action(action) => self.act(action, address, arguments),
        }
    }

    fn pose(&mut self, dialect: &Dialect, arguments: &[OscType]) -> Result<Vec<Event>, Error> {
        let (position, ypr) = (self.scene.position(), self.tracker.ypr());
        let (radius_m, seconds) = (self.scene.furthest_m(), self.scene.seconds());
        let heard = self.tracker.hear(dialect, arguments, &self.settings, radius_m, seconds)?;
        self.tracking.note(dialect, seconds);
        if let Some(position) = heard {
            self.scene.apply(Command::Walk(position)).map_err(Error::new)?;
            self.tracking.sent_position = position;
        }
        self.turn_head();
        let changes = [
            ("/listener/position", position != self.scene.position()),
            ("/listener/ypr", ypr != self.tracker.ypr()),
        ];
        Ok(changes
            .iter()
            .filter(|(_, changed)| *changed)
            .map(|(address, _)| Event::Changed(address.to_string()))
            .collect())
    }

    pub(super) fn set(
        &mut self,
        parameter: &'static Parameter,
        given: &Given,
        is_pattern: bool,
    ) -> Result<Vec<Event>, Error> {
        // A query of a key that is not set answers with empty text, and that can be sent back.
        let unsets = matches!(given, Given::Text(text) if text.is_empty());
        let is_volume_command = parameter.is_one_of(&VOLUME_COMMANDS) && !unsets && !is_pattern;
        self.changing(is_volume_command, |session| {
            let mut settings = session.settings.clone();
            match unsets {
                true => settings.unset(parameter),
                false => config::set(
                    &mut settings,
                    parameter,
                    given,
                    &session.files,
                    &Origin::default(),
                )?,
            }
            session.adopt(settings, false)?;
            session.mute_commands += u64::from(parameter.is(keys::OUTPUT_MUTE));
            Ok(())
        })
    }

    fn edit(&mut self, speaker: usize, field: Field, given: &Given) -> Result<Vec<Event>, Error> {
        let number = |key: Key<f64>| match Value::check(key.row, given, &self.files)? {
            Value::Number(number) => Ok(number),
            _ => Err(given.refuse(key.row.key, "a number")),
        };
        let flag = |key| given.flag().ok_or_else(|| given.refuse(key, "0 or 1"));
        let change = match field {
            Field::Position => SpeakerChange::Position(given.position()?),
            Field::Aed => {
                let (direction, distance_m) = given.aed()?;
                SpeakerChange::Position(
                    self.scene.room().stop_short(direction * distance_m.min(1e6)),
                )
            }
            Field::GainDb => SpeakerChange::GainDb(number(column::GAIN_DB)?),
            Field::DelayMs => SpeakerChange::DelayMs(number(column::DELAY_MS)?),
            Field::Mute => SpeakerChange::Mute(flag("mute")?),
            Field::Solo => SpeakerChange::Solo(flag("solo")?),
        };
        self.change_speaker(speaker, change)?;
        let fields = if matches!(change, SpeakerChange::Position(_)) {
            &[Field::Position, Field::Aed][..]
        } else {
            &[field]
        };
        Ok(fields
            .iter()
            .map(|&field| Event::Changed(address::of_speaker(self.scene.layout(), speaker, field)))
            .collect())
    }

    pub(super) fn change_speaker(
        &mut self,
        speaker: usize,
        change: SpeakerChange,
    ) -> Result<(), Error> {
        self.scene.apply(Command::Speaker(speaker, change)).map_err(Error::new)?;
        let kind = std::mem::discriminant::<SpeakerChange>;
        self.edits.retain(|(other, earlier)| (*other, kind(earlier)) != (speaker, kind(&change)));
        self.edits.push((speaker, change));
        Ok(())
    }

    fn act(
        &mut self,
        action: Action,
        address: String,
        arguments: &[OscType],
    ) -> Result<Vec<Event>, Error> {
        let given = osc::given(arguments);
        let name = || given.name().ok_or_else(|| given.refuse(&address, "a name"));
        let text = || given.text().ok_or_else(|| given.refuse(&address, "a name"));
        let port = || match given.numbers() {
            _ if arguments.is_empty() => Ok(None),
            Some([port]) if port.fract() == 0.0 && (1.0..=65535.0).contains(&port) => {
                Ok(Some(port as u16))
            }
            _ => Err(given.refuse(&address, "a port from 1 to 65535, or nothing")),
        };
        // A controller's button sends 1 when it is pressed and 0 when it is let go.
        let pressed = || match given.flag() {
            None if !arguments.is_empty() => {
                Err(given.refuse(&address, "nothing, or a button's 1"))
            }
            flag => Ok(flag != Some(false)),
        };
        let request = |request| Ok(vec![Event::Request(request)]);
        match action {
            Action::Zero
            | Action::SaveProfile
            | Action::Reload
            | Action::Realign
            | Action::Play
            | Action::Stop
            | Action::ResetLoudness
            | Action::Undo
            | Action::Redo
            | Action::Abx(AbxAction::Stop)
                if !pressed()? =>
            {
                Ok(Vec::new())
            }
            Action::Zero => self.noting_changes(|session| {
                session.tracker.zero();
                session.turn_head();
                Ok(())
            }),
            Action::Calibrate => {
                let step = name()?.to_ascii_lowercase();
                let mut events = self.noting_changes(|session| session.calibrate_tracker(&step))?;
                events.push(Event::Reply(osc::message(address, vec![step.into(), "ok".into()])));
                Ok(events)
            }
            Action::Adopt => self.noting_changes(|session| session.adopt_address(&text()?)),
            Action::Load(section) => self.noting_changes(|session| session.load(section, &name()?)),
            Action::LoadConfig => self.noting_changes(|session| session.load_config(&name()?)),
            Action::AddByAngle | Action::AddByPosition => self.noting_changes(|session| {
                session.add_speaker(arguments, action == Action::AddByAngle)
            }),
            Action::Remove => self.noting_changes(|session| session.remove_speaker(&text()?)),
            Action::Realign => self.noting_changes(Self::calibrate_speakers),
            Action::Reload => self.noting_changes(Self::reload),
            Action::Save if given.flag() == Some(false) => Ok(Vec::new()),
            Action::Save => request(Request::Save(pressed().is_err().then(name).transpose()?)),
            Action::SaveProfile => request(Request::SaveProfile),
            Action::AdmScene => self.noting_changes(|session| {
                if session.find_snapshot(&text()?).is_ok() {
                    session.recall(&text()?)?;
                }
                session.adm_scene = text()?.chars().take(super::adm::LONGEST_NAME).collect();
                Ok(())
            }),
            Action::Store => self.noting_changes(|session| session.store(&text()?)),
            Action::Recall => self.noting_changes(|session| session.recall(&text()?)),
            Action::Forget => self.noting_changes(|session| {
                session.snapshots.remove(&session.find_snapshot(&text()?)?);
                Ok(())
            }),
            Action::Names | Action::SnapshotNames => Err(given.refuse(&address, "nothing")),
            Action::Ping => Ok(vec![Event::Reply(osc::message("/pong", arguments.to_vec()))]),
            Action::Subscribe => request(Request::Subscribe(port()?)),
            Action::Unsubscribe => request(Request::Unsubscribe(port()?)),
            Action::Status
            | Action::Meters
            | Action::Position
            | Action::File
            | Action::Loudness
            | Action::Abx(AbxAction::Score)
                if !arguments.is_empty() =>
            {
                Err(given.refuse(&address, "nothing"))
            }
            Action::Status => request(Request::Status),
            Action::Meters => request(Request::Meters),
            Action::Position => request(Request::Position),
            Action::Play => request(Request::Play),
            Action::Stop => request(Request::Stop),
            Action::File => request(Request::File),
            Action::Loudness => request(Request::Loudness),
            Action::ResetLoudness => request(Request::ResetLoudness),
            Action::LoadMix => request(Request::Load(self.files.resolve_file_or_folder(&text()?)?)),
            Action::Loop if arguments.is_empty() => request(Request::LoopRange),
            Action::Loop => match given.numbers() {
                Some([0.0, 0.0]) => request(Request::Loop(None)),
                Some([start, end]) if start >= 0.0 && end > start => {
                    request(Request::Loop(Some([start, end])))
                }
                _ => Err(given.refuse(&address, "a start and a later end in seconds, or 0 0")),
            },
            Action::Climb => self.climb(arguments),
            Action::Undo => self.noting_changes(Self::undo),
            Action::Redo => self.noting_changes(Self::redo),
            Action::Abx(action) => request(Request::Abx(action.request(&address, arguments)?)),
            Action::Seek => match given.numbers() {
                Some([seconds]) if seconds >= 0.0 => request(Request::Seek(seconds)),
                _ => Err(given.refuse(&address, "seconds, from 0 up")),
            },
        }
    }

    /// Sets a level as its own address would, but not as a volume command.
    fn climb(&mut self, arguments: &[OscType]) -> Result<Vec<Event>, Error> {
        match arguments {
            [OscType::String(address), db] if address.to_ascii_lowercase().ends_with("_db") => {
                let message = osc::message(address, vec![db.clone()]);
                self.noting_changes(|session| session.handle(&message).map(drop))
            }
            _ => Err(osc::given(arguments).refuse("/climb", "an address that ends in _db, and dB")),
        }
    }

    fn load(&mut self, section: Section, name: &str) -> Result<(), Error> {
        let mut settings = self.settings.clone();
        options::load(&mut settings, section, name, &self.files, &Origin::default())?;
        // Loading the layout that is there puts its speakers back.
        let edits = (section == Section::Layout).then(|| std::mem::take(&mut self.edits));
        self.adopt(settings, false)
            .inspect_err(|_| self.edits.extend(edits.into_iter().flatten()))?;
        if section == Section::Hrtf {
            self.hrtf = crate::HrtfChoice::of(&self.settings, &self.scene);
        }
        Ok(())
    }

    pub(super) fn noting_changes(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Vec<Event>, Error> {
        self.changing(false, change)
    }

    pub(super) fn changing(
        &mut self,
        is_volume_command: bool,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Vec<Event>, Error> {
        let before = self.clone();
        change(self)?;
        self.scene.succeed(&before.scene, is_volume_command);
        Ok(self.changes_since(&before))
    }
}
