//! Bass management.

use earfield_layout::Layout;
use earfield_render::{Command, Scene, SpeakerChange};
use earfield_room::Room;

use crate::measure::{db, energy, spectrum, thirds};
use crate::rig::{KEMAR, feeds, options, response, with};

fn managed(layout: &str, room: &str, crossover_hz: Option<f64>) -> Scene {
    let (layout, room) = (Layout::preset(layout, 1.7).unwrap(), Room::preset(room).unwrap());
    Scene::new(layout, room, options(|o| o.crossover_hz = crossover_hz)).unwrap()
}

#[test]
fn a_speaker_and_the_subwoofers_add_up_flat_and_lfe_is_10_db_over_them() {
    for (layout, subs) in [("5.1", &[3][..]), ("22.2", &[3, 9])] {
        let scene = managed(layout, "anechoic", Some(80.0));
        let bins: Vec<_> = feeds(&scene, 0).iter().map(|feed| spectrum(feed, 48_000)).collect();
        let sub =
            |hz: usize| subs.iter().map(|&s| bins[s][hz]).sum::<realfft::num_complex::Complex64>();
        assert!((10..20_000).all(|hz| db((bins[0][hz] + sub(hz)).norm_sqr()).abs() < 2e-5));
        for (found, expected_db) in [(bins[0][80], -6.02), (bins[0][40], -24.6), (sub(160), -24.6)]
        {
            assert!((db(found.norm_sqr()) - expected_db).abs() < 0.02);
        }
        assert!((db(spectrum(&feeds(&scene, 3)[3], 48_000)[30].norm_sqr()) - 10.0).abs() < 1.5e-4);
    }
}

#[test]
fn at_the_ears_it_changes_no_level_with_or_without_a_subwoofer() {
    for layout in ["5.1", "stereo"] {
        let bands = |room, crossover_hz| {
            let scene = managed(layout, room, crossover_hz);
            let each = [0, 1].map(|input| response(&scene, &KEMAR, input));
            let all: Vec<_> = each.iter().flatten().map(|ear| thirds(ear, 48_000)).collect();
            (0..28).map(|band| all.iter().map(|ear| ear[band]).sum()).collect::<Vec<f64>>()
        };
        let pairs = bands("anechoic", Some(80.0)).into_iter().zip(bands("anechoic", None));
        let worst_db = pairs.map(|(a, b)| db(a / b).abs()).fold(0.0, f64::max);
        let bass = |crossover_hz| db(bands("studio", crossover_hz)[..8].iter().sum());
        let room_db = bass(Some(80.0)) - bass(None);
        println!("{layout}: within {worst_db:.2} dB, and the studio's bass is {room_db:+.1} dB");
        assert!(worst_db < 0.15 && room_db.abs() < 1.2);
    }
}

#[test]
fn a_speakers_bass_follows_its_mute_and_solo() {
    let scene = managed("5.1", "anechoic", Some(80.0));
    let sounding = |speaker, change| {
        let scene = with(scene.clone(), Command::Speaker(speaker, change));
        [0, 1, 3].map(|input| energy(&feeds(&scene, input)[3]) > 0.0)
    };
    assert_eq!(sounding(0, SpeakerChange::Mute(true)), [false, true, true]);
    assert_eq!(sounding(0, SpeakerChange::Solo(true)), [true, false, false]);
    assert_eq!(sounding(3, SpeakerChange::Solo(true)), [true; 3]);
    assert_eq!(sounding(3, SpeakerChange::Mute(true)), [false; 3]);
}
