//! Configs, layouts of each format, headphone files and scores.

#![no_main]

mod scratch;

use earfield_control::{Files, Score, Session, Setup};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| scratch::as_file(bytes, |path| {
    let mut setups = [(); 3].map(|()| Setup::default());
    setups[0].config = Some(path.into());
    setups[1].layout = Some(path.display().to_string());
    setups[2].assignments.push(format!("output.headphone_eq={}", path.display()));
    for session in setups.iter().flat_map(Session::new) {
        session.to_toml();
    }
    if let Ok(score) = Score::read(path) {
        let mut session = Session::new(&Setup::default()).unwrap();
        session.set_files(Files::Inside(Vec::new()));
        score.cues().iter().take(20).for_each(|cue| drop(session.handle(&cue.message)));
    }
}));
