//! Measured rooms, against direct convolution and against the simulation that made them.

use earfield_hrtf::{Equalisation, Hrtf, HrtfSet, MeasuredRoom, Recording, Take};
use earfield_layout::ambisonics::harmonics;
use earfield_layout::{Layout, Orientation, Spherical, Vec3};
use earfield_render::{Command, FlightTime, Format, Options, Renderer, Scene, Stage};
use earfield_room::Room;
use realfft::RealFftPlanner;

use crate::measure::*;
use crate::rig::*;

fn yaw(degrees: f64) -> Orientation {
    Orientation::from_ypr([degrees, 0.0, 0.0]).unwrap()
}

fn recording(
    source: Vec3,
    (listener, head): (Vec3, Orientation),
    responses: Vec<Vec<f32>>,
) -> Recording {
    Recording { take: Take { name: String::new(), source, listener, head }, responses }
}

/// A layout in a room of these recordings, at 48 kHz.
fn measured(layout: Layout, recordings: Vec<Recording>) -> (Scene, Hrtf) {
    let room = MeasuredRoom::new(48_000, recordings).unwrap();
    let scene = free_field(layout, Options::default()).with_measured(room.into()).unwrap();
    let responses =
        scene.measured().unwrap().prepare(&scene.measured_sources(), 48_000, None, &|_| {});
    let hrtf = Hrtf::new(&HrtfSet::kemar(), 48_000, Equalisation::Diffuse).unwrap();
    (scene, hrtf.with_room(responses.unwrap()))
}

/// One speaker in the studio, with every delay kept.
fn studio(source: Vec3) -> Scene {
    let options = options(|o| o.flight_time = FlightTime::Physical);
    Scene::new(speakers_at(&[source]), Room::preset("studio").unwrap(), options).unwrap()
}

fn simulated(source: Vec3, pose: (Vec3, Orientation)) -> Recording {
    let scene = with(with(studio(source), Command::Walk(pose.0)), Command::Turn(pose.1));
    recording(source, pose, response(&scene, &KEMAR, 0).into())
}

fn convolved(a: &[f32], b: &[f32]) -> Vec<f64> {
    let size = (a.len() + b.len()).next_power_of_two();
    let mut bins: Vec<_> =
        spectrum(a, size).iter().zip(spectrum(b, size)).map(|(a, b)| a * b / size as f64).collect();
    let mut samples = vec![0.0; size];
    RealFftPlanner::new().plan_fft_inverse(size).process(&mut bins, &mut samples).unwrap();
    samples
}

fn error_energy(found: &[f32], expected: &[f32]) -> f64 {
    found.iter().zip(expected).map(|(a, b)| f64::from(a - b).powi(2)).sum()
}

#[test]
fn a_measured_room_is_direct_convolution_and_no_later_than_the_simulation() {
    let layout = Layout::preset("5.0", 2.0).unwrap();
    let decaying = |seed| {
        (0..).zip(noise(48_000, seed)).map(|(n, x)| x * (n as f32 / -9000.0).exp()).collect()
    };
    let record = |(index, place): (usize, Vec3)| {
        recording(
            place,
            Default::default(),
            vec![decaying(index as u64), decaying(9 + index as u64)],
        )
    };
    let recordings: Vec<_> = layout.mains().map(record).collect();
    let (scene, hrtf) = measured(layout, recordings.clone());
    let mut inputs: Vec<Vec<_>> =
        (20..25).map(|seed| noise(40_000, seed).iter().map(|x| 0.1 * x).collect()).collect();
    inputs.iter_mut().for_each(|input| input.resize(90_048, 0.0));
    for period in [64, 128, 1000] {
        let format = Format::new(48_000, period);
        let mut renderer = Renderer::new(Stage::new(&scene, &hrtf, format));
        let late = renderer.latency_frames();
        assert!(
            late <= Renderer::new(Stage::new(&preset("5.0", "studio"), &KEMAR, format))
                .latency_frames()
        );
        let mut ears = [(); 2].map(|()| vec![0.0; 90_048]);
        renderer.process(&inputs, ears.each_mut().map(|ear| &mut ear[..]));
        for (side, ear) in ears.iter().enumerate() {
            let mut expected = vec![0.0; ear.len() - late];
            for (input, recording) in inputs.iter().zip(&recordings) {
                let wet = convolved(input, &recording.responses[side]);
                expected
                    .iter_mut()
                    .zip(wet)
                    .for_each(|(sum, x)| *sum += (x * hrtf.room().unwrap().gain()) as f32);
            }
            let error_db = db(error_energy(&ear[late..], &expected) / energy(&expected));
            println!("in periods of {period} the error is {error_db:.0} dB");
            assert!(error_db < -124.0);
        }
    }
}

/// The energy above 2 kHz of a 300 Hz tone, in the worst 100 ms after the first half second.
pub fn click_db(ears: &Ears) -> f64 {
    let windows = ears.iter().flat_map(|ear| ear[24_000..].windows(4800).step_by(1200));
    windows.map(|window| spill_db(window, 300.0, 1700.0)).fold(f64::MIN, f64::max)
}

#[test]
fn the_head_is_followed_through_the_orientations_without_a_click_or_an_allocation() {
    let front = 2.0 * Vec3::X;
    let recordings: Vec<_> =
        (-9..=9).map(|step| simulated(front, (Vec3::ZERO, yaw(10.0 * f64::from(step))))).collect();
    let (scene, hrtf) = measured(speakers_at(&[front]), recordings.clone());
    let ears = perform(
        &scene,
        &hrtf,
        &[noise(48_000, 1).iter().map(|x| 0.3 * x).collect()],
        |seconds, scene, _| scene.apply(turn(if seconds < 0.2 { 0.0 } else { 62.0 })).unwrap(),
    );
    let expected = perform(
        &with(scene.clone(), turn(60.0)),
        &hrtf,
        &[noise(48_000, 1).iter().map(|x| 0.3 * x).collect()],
        |_, _, _| {},
    );
    let left_db = |from: usize| {
        db(error_energy(&ears[1][from..][..480], &expected[1][from..])
            / energy(&expected[1][from..][..480]))
    };
    println!(
        "25 ms after a turn {:.0} dB is left of it, and after 300 ms {:.0}",
        left_db(10_800),
        left_db(24_000)
    );
    assert!(left_db(10_800) < -120.0 && left_db(24_000) < -120.0);
    assert!(db(energy(&ears[1][24_000..]) / energy(&ears[0][24_000..])) > 5.0);

    let turning = |seconds: f64, scene: &mut Scene, _: &mut Renderer| {
        scene.apply(turn(90.0 * (seconds - 1.0))).unwrap()
    };
    let click_db = click_db(&perform(&scene, &hrtf, &[sine(300.0, 96_000)], turning));
    println!("turning through steps of 10° spills {click_db:.0} dB");
    assert!(click_db < -116.0);
}

#[test]
fn an_ambisonic_response_turns_against_the_head_whichever_way_its_microphone_faced() {
    let left = Spherical::point(60.0, 0.0, 2.0);
    let field = |head: Orientation| {
        let gains = harmonics(head.to_head(left.normalize()), 3);
        recording(
            left,
            (Vec3::ZERO, head),
            gains[..16].iter().map(|gain| vec![0.2 * *gain as f32]).collect(),
        )
    };
    // The second one only says where front is.
    let other = recording(-left, Default::default(), vec![vec![1.0]; 16]);
    for microphone in [yaw(0.0), Orientation::from_ypr([130.0, 20.0, -40.0]).unwrap()] {
        let (scene, hrtf) = measured(speakers_at(&[left]), vec![field(microphone), other.clone()]);
        for degrees in [0.0, 60.0, 100.0] {
            let real = with(free_field(speakers_at(&[left]), exact()), turn(degrees));
            let [found, real] = [
                response(&with(scene.clone(), turn(degrees)), &hrtf, 0),
                response(&real, &KEMAR, 0),
            ];
            let off_us = interaural_delay_us(&found, 48_000) - interaural_delay_us(&real, 48_000);
            assert!(off_us.abs() < 25.0, "{degrees}: {off_us}");
            for (found, real) in found.iter().zip(&real) {
                assert!(
                    db(energy(&octave(found, 1000.0)) / energy(&octave(real, 1000.0))).abs() < 1.0
                );
            }
        }
    }
}

#[test]
fn between_measured_positions_warping_comes_nearer_than_blending_and_walking_does_not_click() {
    let source = Spherical::point(30.0, 0.0, 2.0);
    for way in [Vec3::Y, Vec3::X] {
        let place = |step: usize| way * 0.12 * (step as f64 - 6.0);
        let all: Vec<_> = (0..13).map(|step| simulated(source, (place(step), yaw(0.0)))).collect();
        let (scene, hrtf) =
            measured(speakers_at(&[source]), all.iter().step_by(2).cloned().collect());
        let at = |step| response(&with(scene.clone(), Command::Walk(place(step))), &hrtf, 0);
        // A measured position is played as it is, which also tells the delay.
        let peak = |ear: &[f32]| (0..ear.len()).max_by(|&a, &b| ear[a].total_cmp(&ear[b])).unwrap();
        let sooner = peak(&all[4].responses[0]) - peak(&at(4)[0]);
        let truth = |step: usize, ear: usize| &all[step].responses[ear][sooner..];
        assert!(
            db(error_energy(&at(4)[1][64..], &truth(4, 1)[64..]) / energy(truth(4, 1))) < -129.0
        );

        let (mut warped, mut blended, mut whole, mut tails) = (0.0, 0.0, 0.0, [0.0; 2]);
        for (step, ear) in (1..13).step_by(2).flat_map(|step| [(step, 0), (step, 1)]) {
            let (found, early) = (&at(step)[ear], &truth(step, ear)[..2400]);
            let blend: Vec<_> = truth(step - 1, ear)
                .iter()
                .zip(truth(step + 1, ear))
                .map(|(a, b)| (a + b) / 2.0)
                .collect();
            (warped, blended) =
                (warped + error_energy(found, early), blended + error_energy(&blend, early));
            whole += energy(early);
            tails =
                [tails[0] + energy(&found[3400..]), tails[1] + energy(&truth(step, ear)[3400..])];
        }
        let [warped, blended, tail] =
            [warped / whole, blended / whole, tails[0] / tails[1]].map(db);
        println!(
            "along {way}: warping errs by {warped:.1} dB, blending by {blended:.1} dB; the tail is at {tail:+.1} dB"
        );
        assert!(warped < blended - 3.0 && tail.abs() < 1e-5);

        let walk = |seconds: f64, scene: &mut Scene, _: &mut Renderer| {
            scene.apply(Command::Walk(way * (seconds - 1.2))).unwrap()
        };
        let click_db = click_db(&perform(&scene, &hrtf, &[sine(300.0, 96_000)], walk));
        println!("walking at 1 m/s spills {click_db:.0} dB");
        assert!(click_db < -108.0);
    }
}
