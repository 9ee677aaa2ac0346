//! The API of earfield-control at 300811f, as `scripts/released_api.py` wrote it.

use crate::Auto;
use earfield_control::{
    Cue, Error, Event, Files, HrtfChoice, OBJECT_PARAMETERS, PARAMETERS, Parameter, Request,
    SPEAKER_PARAMETERS, Score, Session, Setup, Timed, decode, decode_opentrack, to_json,
};
use earfield_hrtf::Hrtf;
use earfield_render::Scene;
use rosc::{OscMessage, OscType};
use serde_json::Value;
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

const _: &&[Parameter] = &OBJECT_PARAMETERS;
const _: &&[Parameter] = &PARAMETERS;
const _: &&[Parameter] = &SPEAKER_PARAMETERS;
const _: fn(&[u8]) -> Result<Vec<Timed>, Error> = decode;
const _: fn(&[u8]) -> Result<OscMessage, Error> = decode_opentrack;
const _: fn(&OscType) -> Value = to_json;

const _: fn(Cue) -> f64 = |it| it.seconds;
const _: fn(Cue) -> OscMessage = |it| it.message;
implements!(Cue: Auto + Clone + Debug + PartialEq);

implements!(Error: Auto + Clone + Debug + Display + std::error::Error);
const _: fn(&Error) -> Option<&str> = Error::help;
fn call_error_in_file(path: &Path, message: impl Display) -> Error {
    Error::in_file(path, message)
}
fn call_error_new(message: impl Display) -> Error {
    Error::new(message)
}
fn call_error_with_help(it: Error, help: impl Display) -> Error {
    Error::with_help(it, help)
}

const _: fn(OscMessage) -> Event = Event::Reply;
const _: fn(String) -> Event = Event::Changed;
const _: fn(Request) -> Event = Event::Request;
const _: fn(Event) -> bool =
    |it| matches!(it, Event::Reply(..) | Event::Changed(..) | Event::Request(..));
implements!(Event: Auto + Clone + Debug + PartialEq);

const _: fn(PathBuf) -> Files = Files::RelativeTo;
const _: fn(Vec<PathBuf>) -> Files = Files::Inside;
const _: fn(Files) -> bool = |it| matches!(it, Files::RelativeTo(..) | Files::Inside(..));
implements!(Files: Auto + Clone + Debug);
const _: fn(&Path) -> Files = Files::beside;
const _: fn(&Files, &str) -> Result<PathBuf, Error> = Files::resolve;
const _: fn(&Path) -> PathBuf = Files::with_home;

implements!(HrtfChoice: Auto + Clone + Debug + PartialEq);
const _: fn(&HrtfChoice) -> Option<&Path> = HrtfChoice::file;
const _: fn(&HrtfChoice, u32, &dyn Fn(f64)) -> Result<Hrtf, Error> = HrtfChoice::load;
const _: fn(&HrtfChoice) -> Option<&Path> = HrtfChoice::room_file;

const _: fn(Parameter) -> &'static str = |it| it.key;
const _: fn(Parameter) -> &'static str = |it| it.unit;
const _: fn(Parameter) -> &'static str = |it| it.default;
const _: fn(Parameter) -> &'static str = |it| it.help;
implements!(Parameter: Auto + Debug);
const _: fn(&Parameter) -> String = Parameter::address;
const _: fn(&Parameter) -> String = Parameter::takes;

const _: fn(Option<String>) -> Request = Request::Save;
const _: fn(Option<u16>) -> Request = Request::Subscribe;
const _: fn(Option<u16>) -> Request = Request::Unsubscribe;
const _: Request = Request::Status;
const _: Request = Request::Meters;
const _: Request = Request::Play;
const _: Request = Request::Stop;
const _: fn(f64) -> Request = Request::Seek;
const _: Request = Request::Position;
const _: fn(Request) -> bool = |it| {
    matches!(
        it,
        Request::Save(..)
            | Request::Subscribe(..)
            | Request::Unsubscribe(..)
            | Request::Status
            | Request::Meters
            | Request::Play
            | Request::Stop
            | Request::Seek(..)
            | Request::Position
    )
};
implements!(Request: Auto + Clone + Debug + PartialEq);

implements!(Score: Auto + Clone + Debug + Default);
const _: fn(&Score, &Cue, Error) -> Error = Score::blame;
const _: fn(&Score) -> &[Cue] = Score::cues;
const _: fn(f64, &OscMessage) -> String = Score::line;
const _: fn(&str, &Path) -> Result<Score, Error> = Score::parse;
const _: fn(&Path) -> Result<Score, Error> = Score::read;

implements!(Session: Auto + Clone + Debug);
const _: fn(&Session, &str) -> Option<Value> = Session::describe;
const _: fn(&Session) -> Vec<PathBuf> = Session::files_in_use;
const _: fn(&Session) -> Vec<String> = Session::files_to_load;
const _: fn(&mut Session) -> Result<Vec<Event>, Error> = Session::follow_files;
const _: fn(&mut Session, &OscMessage) -> Result<Vec<Event>, Error> = Session::handle;
const _: fn(&Session) -> bool = Session::has_chosen_layout;
const _: fn(&Session) -> bool = Session::has_config;
const _: fn(&Session) -> &HrtfChoice = Session::hrtf;
const _: fn(&OscMessage) -> bool = Session::is_urgent;
const _: fn(&Session) -> Option<String> = Session::layout_preset;
const _: fn(&Session) -> Option<f64> = Session::layout_shrunk_to;
fn call_session_moved_since(it: &Session, seconds: f64) -> impl Iterator<Item = String> {
    Session::moved_since(it, seconds)
}
const _: fn(&Setup) -> Result<Session, Error> = Session::new;
const _: fn(&Session, &str) -> Option<OscMessage> = Session::query;
const _: fn(&Session) -> String = Session::room_preset;
const _: fn(&mut Session, Option<&str>) -> Result<PathBuf, Error> = Session::save;
const _: fn(&Session) -> &Scene = Session::scene;
const _: fn(&mut Session, Files) = Session::set_files;
const _: fn(&mut Session, f64) = Session::set_seconds;
const _: fn(&Session) -> String = Session::to_toml;

const _: fn(Setup) -> Option<PathBuf> = |it| it.config;
const _: fn(Setup) -> Option<String> = |it| it.layout;
const _: fn(Setup) -> Option<String> = |it| it.room;
const _: fn(Setup) -> Option<String> = |it| it.hrtf;
const _: fn(Setup) -> Vec<String> = |it| it.assignments;
const _: fn(Setup) -> Vec<String> = |it| it.fallbacks;
const _: fn(Setup) -> Option<usize> = |it| it.channels;
implements!(Setup: Auto + Clone + Debug + Default);

const _: fn(Timed) -> Option<SystemTime> = |it| it.due;
const _: fn(Timed) -> OscMessage = |it| it.message;
implements!(Timed: Auto + Clone + Debug + PartialEq);
