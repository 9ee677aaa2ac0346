//! What saves time must not be heard: the shared bus, sleep, parts and shedding.

use earfield_layout::{Directivity, Layout, Orientation, Vec3};
use earfield_render::{Command, Format, Options, Part, Renderer, Scene, SpeakerChange, Stage};
use earfield_room::Room;

use crate::measure::{db, energy, noise, sine, spill_db, thirds};
use crate::rig::{KEMAR, perform, preset, response, turn, with};

fn studio(layout: &str, change: impl FnOnce(&mut Options)) -> Scene {
    let mut options = Options::default();
    change(&mut options);
    Scene::new(Layout::preset(layout, 2.0).unwrap(), Room::preset("studio").unwrap(), options)
        .unwrap()
}

fn worst_difference(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).fold(0.0, |worst, (a, b)| worst.max((a - b).abs()))
}

#[test]
fn the_bus_sounds_as_separate_paths_do() {
    let poses = [(Vec3::ZERO, [0.0; 3]), (Vec3::new(-0.8, 0.6, 0.2), [70.0, -15.0, 10.0])];
    for directivity in [Directivity::Monitor, Directivity::Omni] {
        let (mut of_each, mut of_all) = (Vec::new(), Vec::new());
        for (position, ypr) in poses {
            let [shared, separate] = [1, 4].map(|hrtf_order| {
                let scene =
                    studio("7.1.4", |o| (o.directivity, o.hrtf_order) = (directivity, hrtf_order));
                let scene = with(scene, Command::Turn(Orientation::from_ypr(ypr).unwrap()));
                let scene = with(scene, Command::Walk(position));
                let ears = (0..12)
                    .filter(|&input| input != 3)
                    .flat_map(|input| response(&scene, &KEMAR, input));
                ears.flat_map(|ear| thirds(&ear, 48_000)).collect::<Vec<_>>()
            });
            of_each.extend(shared.iter().zip(&separate).map(|(a, b)| db(a / b).abs()));
            // For each ear and band, over the first two speakers and over all.
            for (band, speakers) in (0..56).flat_map(|band| [(band, 2), (band, 11)]) {
                let sum =
                    |all: &[f64]| all.iter().skip(band).step_by(56).take(speakers).sum::<f64>();
                of_all.push(db(sum(&shared) / sum(&separate)).abs());
            }
        }
        of_each.sort_by(f64::total_cmp);
        let (worst, count) = (of_all.into_iter().fold(0.0, f64::max), of_each.len());
        let over = of_each.iter().filter(|miss| **miss > 1.0).count();
        println!(
            "{directivity:?}: a rig within {worst:.2} dB; one speaker within {:.2}, and over 1 in {over} of {count}",
            of_each[count - 1]
        );
        let most = if directivity == Directivity::Omni { 1.5 } else { 1.15 };
        assert!(worst <= 1.0 && 100 * over < count && of_each[count - 1] < most);
    }
}

#[test]
fn a_speaker_that_slept_through_a_move_wakes_in_the_right_place() {
    let moves =
        [turn(80.0), Command::Walk(Vec3::Y), Command::Speaker(0, SpeakerChange::DelayMs(7.3))];
    let mut input = vec![0.0; 192_000];
    (input[0], input[144_000]) = (0.5, 0.5);
    let scene = preset("mono", "studio");
    let slept = perform(&scene, &KEMAR, std::slice::from_ref(&input), |t, scene, _| {
        moves.iter().filter(|_| t > 2.0).for_each(|command| scene.apply(*command).unwrap())
    });
    let fresh = perform(
        &moves.into_iter().fold(scene, with),
        &KEMAR,
        &[input.split_off(144_000)],
        |_, _, _| {},
    );
    assert!((0..2).all(|side| worst_difference(&slept[side][144_000..], &fresh[side]) < 3e-8));
    assert!(energy(&fresh[1]) > 0.01);
}

#[test]
fn the_parts_of_a_scene_add_up_to_the_whole() {
    let mut options = Options::default();
    options.order = 3;
    let (layout, room) = (Layout::preset("22.2", 1.7).unwrap(), Room::preset("studio").unwrap());
    let scene = with(Scene::new(layout, room, options).unwrap(), turn(30.0));
    let inputs: Vec<_> = (0..24)
        .map(|seed| noise(12_800, seed).iter().map(|x| 0.02 * x).collect::<Vec<_>>())
        .collect();
    let play = |part, others: [&[f32]; 2]| {
        let mut renderer =
            Renderer::new(Stage::of_part(&scene, &KEMAR, Format::new(48_000, 128), part));
        let mut ears = [vec![0.0; 12_800], vec![0.0; 12_800]];
        renderer.process_with(&inputs, others, ears.each_mut().map(|ear| &mut ear[..]));
        ears
    };
    let [first, second] = Part::split(&scene).collect::<Vec<_>>()[..] else { panic!() };
    let ([left, right], whole) = (play(second, [&[], &[]]), play(Part::WHOLE, [&[], &[]]));
    assert!(worst_difference(&play(first, [&left, &right]).concat(), &whole.concat()) < 1e-7);
    assert!(energy(&left) > 0.2 * energy(&whole[0]));
}

#[test]
fn shed_reflections_fade_out_and_return_and_the_direct_sound_stays() {
    let of_order = |order| studio("stereo", |o| (o.order, o.late) = (order, false));
    let tone = [sine(300.0, 192_000)];
    let [shed, _] = perform(&of_order(2), &KEMAR, &tone, |t, _, renderer| {
        renderer.shed_above([2, 1, 0, 2][t as usize]);
    });
    for (second, order) in [2, 1, 0, 2].into_iter().enumerate() {
        let [steady, _] = perform(&of_order(order), &KEMAR, &tone, |_, _, _| {});
        let at = 48_000 * second + 9600;
        assert!(worst_difference(&shed[at..][..38_400], &steady[at..]) < 1e-7, "{second}");
    }
    assert!(spill_db(&shed, 300.0, 1700.0) < -100.0);
}

#[test]
fn a_resting_trackers_noise_moves_nothing_but_the_smallest_deliberate_turn_arrives() {
    let (scene, input) = (preset("mono", "anechoic"), [noise(4800, 1).repeat(30)]);
    let play = |yaw: &dyn Fn(f64) -> f64| {
        let [left, _] =
            perform(&scene, &KEMAR, &input, |t, scene, _| scene.apply(turn(yaw(t))).unwrap());
        left
    };
    let jitter = |t: f64| 0.04 * (t * 1e4).sin();
    let noisy = play(&|t| 30.0 + if t < 2.0 { jitter(t) } else { 0.03 });
    // The input repeats, so with a filter that stands still the output does too.
    assert_eq!(noisy[48_000..57_600], noisy[76_800..86_400]);
    assert!(worst_difference(&noisy[134_400..], &play(&|_| 30.03)[134_400..]) < 1e-6);
    assert!(worst_difference(&noisy[134_400..], &play(&|_| 30.0)[134_400..]) > 1e-4);
}

#[test]
fn a_longer_delay_for_a_sleeping_speaker_does_not_wake_in_the_middle_of_old_sound() {
    let mut input = sine(300.0, 72_000);
    input[24_000..43_200].fill(0.0);
    let ears = perform(&preset("mono", "studio"), &KEMAR, &[input], |t, scene, _| {
        (t > 0.85)
            .then(|| scene.apply(Command::Speaker(0, SpeakerChange::DelayMs(500.0))).unwrap());
    });
    // From 0.9 s on, the speaker is awake with the input of 0.4 s, which it has played already.
    assert!(energy(&ears[0][43_200..48_000]) < 1e-6 * energy(&ears[0][19_200..24_000]));
    assert!(energy(&ears[0][68_000..]) > 1.0);
}
