//! ADM metadata, and the gains of whatever is accepted. Any bytes before the first `<` are `chna`.

#![no_main]

use earfield_layout::Layout;
use earfield_layout::adm::{Kind, Panner};
use earfield_media::adm::{Audio, parse};
use std::sync::{LazyLock, Mutex};

static PANNER: LazyLock<Mutex<Panner>> =
    LazyLock::new(|| Panner::new(&Layout::preset("7.1.4", 2.0).unwrap()).into());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (chna, axml) = bytes.split_at(bytes.iter().position(|byte| *byte == b'<').unwrap_or(0));
    let audio = Audio { tracks: 16, seconds: 1.0 };
    let Ok(Some(master)) = parse(chna, std::io::Cursor::new(axml), audio, &mut Vec::new()) else {
        return;
    };
    let (mut panner, mut gains) = (PANNER.lock().unwrap(), [0.0; 12]);
    let check = |gains: &[f64]| assert!(gains.iter().all(|gain| gain.abs() <= 1000.001));
    for element in master.programmes.iter().flat_map(|programme| &programme.elements) {
        assert!(element.tracks().all(|track| track < audio.tracks));
        assert!(element.position_at(0.01).is_none_or(|position| position.is_finite()));
        match &element.kind {
            Kind::Object { blocks, .. } => {
                assert!(blocks.windows(2).all(|pair| pair[0].end_seconds <= pair[1].start_seconds));
                for block in blocks.iter() {
                    panner.object(&block.metadata, &mut gains);
                    check(&gains);
                }
            }
            Kind::Bed(channels) => {
                for channel in channels {
                    panner.bed_channel(&channel.blocks[0].metadata, channel.mapping, &mut gains);
                    check(&gains);
                }
            }
            _ => {}
        }
    }
});
