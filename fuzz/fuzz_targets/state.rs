//! The plug-in's saved state: as it is, and with a right checksum, which no mutation would find.

#![no_main]

use earfield_plugin::{Instance, seal};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let instance = Instance::default();
    instance.restore(bytes);
    if let Ok(text) = str::from_utf8(bytes)
        && instance.restore(&seal(text)[..])
    {
        let saved = instance.save().unwrap();
        assert!(Instance::default().restore(&saved[..]), "it refuses what it has saved");
    }
});
