//! Turning, walking and moving speakers.

use earfield_layout::Vec3;
use earfield_render::{Command, FlightTime, Scene, SpeakerChange};

use crate::measure::{db, energy, interaural_delay_us, noise, sine, spectrum, spill_db};
use crate::rig::{
    IMPULSES, KEMAR, free_field, options, perform, preset, response, speakers_at, turn,
};

#[test]
fn turning_left_moves_the_centre_speaker_to_the_right_ear() {
    let mut scene = preset("mono", "anechoic");
    scene.apply(turn(90.0)).unwrap();
    let ears = response(&scene, &KEMAR, 0);
    assert!(db(energy(&ears[1]) / energy(&ears[0])) > 10.0);
    assert!(interaural_delay_us(&ears, 48_000) < -600.0);
}

#[test]
fn a_tone_stays_pure_while_the_listener_turns_and_walks() {
    type Motion = fn(f64) -> Command;
    // The limits are for each room, at 500 Hz and at 4 kHz.
    let moves: [(_, Motion, _); 3] = [
        ("turning", |t| turn(90.0 * t - 180.0), [[-113.0, -92.0], [-94.0, -73.0]]),
        (
            "turning, 50 poses a second",
            |t| turn(1.8 * (50.0 * t).floor() - 180.0),
            [[-103.0, -87.0], [-93.0, -73.0]],
        ),
        (
            "walking",
            |t| Command::Walk(Vec3::new(t.sin(), 1.0 - t.cos(), 0.0)),
            [[-128.0, -107.0], [-85.0, -72.0]],
        ),
    ];
    for (name, command, limits) in moves {
        for (room, limits) in ["anechoic", "studio"].into_iter().zip(limits) {
            let spills = [500.0, 4000.0].map(|hz| {
                let [left, _] =
                    perform(&preset("mono", room), &KEMAR, &[sine(hz, 192_000)], |t, scene, _| {
                        scene.apply(command(t)).unwrap()
                    });
                spill_db(&left[24_000..], hz, 100.0)
            });
            println!("{name}, {room}: {spills:.0?} dB");
            assert!(spills[0] <= limits[0] && spills[1] <= limits[1]);
        }
    }
}

/// A cut in a 300 Hz tone puts about −30 dB of these 100 ms above 2 kHz.
#[test]
fn no_jump_clicks() {
    let speaker = |change| Command::Speaker(0, change);
    let jumps = [
        (turn(179.0), -66.0),
        (Command::Walk(Vec3::new(-3.0, 2.5, 1.0)), -65.0),
        (Command::Walk(Vec3::new(0.25, 0.1, 0.0)), -87.0),
        (Command::Walk(Vec3::X * 3.4), -55.0),
        (speaker(SpeakerChange::Position(Vec3::new(-2.0, -2.0, 1.0))), -59.0),
        (speaker(SpeakerChange::Position(Vec3::ZERO)), -65.0),
        (speaker(SpeakerChange::DelayMs(123.0)), -110.0),
        (speaker(SpeakerChange::GainDb(-40.0)), -81.0),
        (speaker(SpeakerChange::Mute(true)), -81.0),
    ];
    for (jump, most_db) in jumps {
        let tone: Vec<_> = sine(300.0, 57_600).iter().map(|x| 0.1 * x).collect();
        let ears = perform(&preset("mono", "studio"), &KEMAR, &[tone], |t, scene, _| {
            (t >= 1.0).then(|| scene.apply(jump).unwrap());
        });
        let spill = ears
            .iter()
            .map(|ear| spill_db(&ear[45_800..50_600], 300.0, 1700.0))
            .fold(f64::MIN, f64::max);
        println!("{jump:?}: {spill:.0} dB");
        assert!(spill < most_db);
    }
}

#[test]
fn walking_towards_a_speaker_raises_its_pitch() {
    let scene = free_field(
        speakers_at(&[Vec3::X * 20.0]),
        options(|o| o.flight_time = FlightTime::Physical),
    );
    let [left, _] = perform(&scene, &IMPULSES, &[sine(1000.0, 96_000)], |t, scene, _| {
        scene.apply(Command::Walk(Vec3::X * 3.43 * t)).unwrap();
    });
    let bins = spectrum(&left[48_000..], 48_000);
    assert_eq!((900..1100).max_by(|&a, &b| bins[a].norm().total_cmp(&bins[b].norm())), Some(1010));
}

/// Heard means that the waveform has lost nine tenths of its difference, in energy, from that of
/// the new pose. A walk in a room cannot be judged so, since it changes the phases of the whole
/// tail.
#[test]
fn a_jump_in_pose_is_nine_tenths_heard_within_25_ms() {
    let input = [noise(48_000, 1).iter().map(|x| 0.2 * x).collect::<Vec<_>>()];
    for (room, jump) in [
        ("anechoic", turn(90.0)),
        ("studio", turn(90.0)),
        ("anechoic", Command::Walk(Vec3::new(0.5, 1.5, 0.0))),
    ] {
        let heard = |from_seconds| {
            let conduct = |t, scene: &mut Scene, _: &mut _| {
                drop((t >= from_seconds).then(|| scene.apply(jump)))
            };
            perform(&preset("mono", room), &KEMAR, &input, conduct)
        };
        // 0.512 s is the start of a block, and a message may have waited a whole block for it.
        let (before, after, moving) = (heard(9.0), heard(0.0), heard(0.512));
        let distance = |ears: &[Vec<f32>; 2], at: usize| {
            let window = (0..2).flat_map(|side| (at..at + 96).map(move |n| (side, 24_576 + n)));
            window.map(|(side, n)| (ears[side][n] - after[side][n]).powi(2)).sum::<f32>()
        };
        let last = (0..4800)
            .step_by(16)
            .rfind(|&at| distance(&moving, at) > 0.1 * distance(&before, at))
            .unwrap();
        let ms = (last + 16 + 128) as f64 / 48.0;
        println!("{room}, {jump:?}: {ms:.1} ms");
        assert!(ms <= 25.0);
    }
}
