//! Audio files. Their readers are part of the program, so its modules are compiled in here.

#![no_main]
#![allow(dead_code)]

mod scratch;

#[path = "../../crates/earfield/src/failure.rs"]
mod failure;
#[path = "../../crates/earfield/src/audio/file/mod.rs"]
mod file;
#[path = "../../crates/earfield/src/audio/programme.rs"]
mod programme;
#[path = "../../crates/earfield/src/replace.rs"]
mod replace;

use programme::{Programme, UNKNOWN_FRAMES};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| scratch::as_file(bytes, |path| {
    let Ok(mut file) = file::AudioFile::open(path) else { return };
    let mut samples = vec![0.0; 2048 * file.channels()];
    let _ = file.fill(&mut samples);
    let _ = file.seek(file.frames() / 2).and_then(|()| file.fill(&mut samples));
}));
