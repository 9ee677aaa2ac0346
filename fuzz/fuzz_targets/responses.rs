//! SOFA and WAV files, as HRTF sets and as measured rooms.

#![no_main]

mod scratch;

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet, MeasuredRoom};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| scratch::as_file(bytes, |path| {
    let _ = HrtfSet::open(path).and_then(|set| Hrtf::new(&set, 8000, Equalisation::Diffuse));
    let _ = MeasuredRoom::open(path).and_then(|room| room.prepare(&[0, 1], 8000, None, &|_| {}));
}));
