//! Audio files, as far as they are read without ffmpeg.

#![no_main]

mod scratch;

use earfield_media::{AudioFile, Options};

libfuzzer_sys::fuzz_target!(init: hide_ffmpeg(), |bytes: &[u8]| scratch::as_file(bytes, |path| {
    let Ok(mut file) = AudioFile::open(path, Options::default()) else { return };
    let _ = file.read_adm();
    let mut samples = vec![0.0; 2048 * file.channels()];
    let _ = file.read(&mut samples);
    let _ = file.seek(file.frames().unwrap_or(0) / 2).and_then(|()| file.read(&mut samples));
}));

fn hide_ffmpeg() {
    // SAFETY: the fuzzer has started no other thread yet.
    unsafe { std::env::set_var("PATH", "") }
}
