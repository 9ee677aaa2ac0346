//! Packets, patterns, and what their messages do.

#![no_main]

use earfield_control::{Files, Session, Setup, decode, decode_opentrack};
use std::sync::LazyLock;

static START: LazyLock<Session> = LazyLock::new(|| {
    let mut setup = Setup::default();
    setup.assignments = vec!["input.format=objects".into(), "objects.count=2".into()];
    let mut session = Session::new(&setup).unwrap();
    session.set_files(Files::Inside(Vec::new()));
    session
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut session = START.clone();
    let messages = decode(bytes).unwrap_or_default().into_iter().map(|timed| timed.message);
    for message in messages.chain(decode_opentrack(bytes)).take(8) {
        let _ = session.handle(&message);
        let scene = session.scene();
        assert!(scene.position().is_finite() && scene.orientation().ypr()[0].is_finite());
    }
});
