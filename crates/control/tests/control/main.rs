//! Settings, OSC, trackers and scores, through the session.

mod adoption;
mod comparing;
mod groups;
mod imports;
mod midi;
mod objects;
mod osc;
mod properties;
mod protocols;
mod rig;
mod saving;
mod senders;
mod settings;
mod trackers;
mod undoing;

use earfield_control::{Error, Event, Score, Session, Setup};
use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};
use rosc::OscType;

/// Checks a property on the same cases at every run, and shrinks one that fails for up to a minute.
#[track_caller]
fn for_all<S: Strategy>(cases: u32, inputs: S, property: impl Fn(S::Value) -> TestCaseResult) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 100_000,
        max_shrink_time: 60_000,
        ..Config::default()
    };
    if let Err(failure) = TestRunner::new(config).run(&inputs, property) {
        panic!("{failure}");
    }
}

/// A session from a config file with these bytes, and the folder that the file is in.
fn configured(toml: impl AsRef<[u8]>) -> (Result<Session, Error>, tempfile::TempDir) {
    let (folder, mut setup) = (tempfile::tempdir().unwrap(), Setup::default());
    std::fs::write(folder.path().join("a.toml"), toml).unwrap();
    setup.config = Some(folder.path().join("a.toml"));
    (Session::new(&setup), folder)
}

fn session(toml: &str) -> Session {
    configured(toml).0.unwrap()
}

/// Handles a message that is written as in a score.
fn try_send(session: &mut Session, line: &str) -> Result<Vec<Event>, Error> {
    session.handle(&Score::parse(&format!("0 {line}"), "test".as_ref())?.cues()[0].message)
}

#[track_caller]
fn send(session: &mut Session, lines: &str) {
    for line in lines.split(';') {
        try_send(session, line).unwrap();
    }
}

/// A value as it would be written in a score, to three decimals.
#[track_caller]
fn ask(session: &Session, address: &str) -> String {
    let word = |argument: OscType| match argument {
        OscType::Float(number) => ((number * 1000.0).round() / 1000.0 + 0.0).to_string(),
        OscType::Int(number) => number.to_string(),
        other => other.string().unwrap(),
    };
    session.query(address).unwrap().args.into_iter().map(word).collect::<Vec<_>>().join(" ")
}

fn in_full(error: &Error) -> String {
    format!("{error}; {}", error.help().unwrap_or(""))
}
