//! Block sizes, swaps and the rules of the audio thread.

use assert_no_alloc::assert_no_alloc;
use earfield_hrtf::{Equalisation, Hrtf, HrtfSet};
use earfield_layout::Vec3;
use earfield_render::{Command, Format, Renderer, Scene, SpeakerChange, Stage};

use crate::measure::{db, energy, noise, sine, span, spill_db, thirds};
use crate::rig::{KEMAR, options, perform, preset, response, stage, turn};

#[cfg(debug_assertions)]
#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;

#[test]
fn any_period_gives_the_same_sound_after_the_latency_that_is_reported() {
    let (scene, input) = (preset("mono", "studio"), noise(20_000, 1));
    let play = |period: usize| {
        let mut renderer = Renderer::new(Stage::new(&scene, &KEMAR, Format::new(48_000, period)));
        let (mut left, mut right) = (vec![0.0; input.len()], vec![0.0; input.len()]);
        for ((input, left), right) in
            input.chunks_exact(period).zip(left.chunks_mut(period)).zip(right.chunks_mut(period))
        {
            renderer.process(&[input], [left, right]);
        }
        (left[renderer.buffering_frames()..][..16_000].to_vec(), renderer.latency_frames())
    };
    let (reference, least) = play(128);
    for (period, extra) in [(1, 63), (32, 32), (64, 0), (96, 32), (441, 63), (1024, 0)] {
        let (left, latency) = play(period);
        assert_eq!(latency, least + extra);
        assert!(left.iter().zip(&reference).all(|(a, b)| (a - b).abs() < 1e-6), "{period}");
    }
}

#[test]
fn every_rate_sounds_alike() {
    let (set, scene) = (HrtfSet::kemar(), preset("stereo", "anechoic"));
    let reference = thirds(&response(&scene, &KEMAR, 0)[0], 48_000);
    for rate_hz in [8_000, 22_050, 44_100, 96_000, 384_000] {
        let hrtf = Hrtf::new(&set, rate_hz, Equalisation::Diffuse).unwrap();
        let [left, _] = response(&scene, &hrtf, 0);
        let bins = crate::measure::spectrum(&left, rate_hz as usize);
        for (third, hz) in [(2, 50), (9, 250), (15, 1000), (18, 2000)] {
            assert!(db(bins[hz].norm_sqr() / reference[third]).abs() < 1.0, "{hz} Hz at {rate_hz}");
        }
        let studio = preset("stereo", "studio");
        let omni = Scene::new(studio.layout().clone(), studio.room().clone(), options(|_| {}));
        let [room, _] = response(&omni.unwrap(), &hrtf, 0);
        assert!(
            (1.5..6.0).contains(&(energy(&room) / energy(&left))),
            "{rate_hz} {}",
            energy(&room) / energy(&left)
        );
    }
}

#[test]
fn processing_following_and_swapping_do_not_allocate() {
    let raw = Hrtf::new(&HrtfSet::kemar(), 48_000, Equalisation::None).unwrap();
    let first = preset("5.1", "studio");
    let second = Scene::new(
        preset("7.1.4", "hall").layout().clone(),
        preset("mono", "hall").room().clone(),
        options(|o| o.noise = true),
    )
    .unwrap();
    let mut renderer = Renderer::new(stage(&first, &KEMAR));
    let (inputs, mut ears) = (vec![noise(700, 1); 12], [[0.0; 700]; 2]);
    let mut retired = 0;
    for step in 0..300 {
        let mut scene = if step / 20 % 2 == 0 { first.clone() } else { second.clone() };
        let moves = [
            turn(step as f64),
            Command::Walk(Vec3::Y * (step % 7) as f64 / 9.0),
            Command::Speaker(1, SpeakerChange::DelayMs(step as f64)),
        ];
        moves.iter().for_each(|&command| scene.apply(command).unwrap());
        let next =
            (step % 20 < 3).then(|| stage(&scene, if step % 2 == 0 { &raw } else { &KEMAR }));
        let frames = 1 + step * 37 % 700;
        let old = assert_no_alloc(|| {
            next.into_iter().for_each(|next| renderer.swap(next));
            renderer.follow(&scene);
            renderer.process(&inputs, ears.each_mut().map(|ear| &mut ear[..frames]));
            renderer.take_report();
            renderer.take_retired()
        });
        retired += usize::from(old.is_some());
    }
    assert!(retired >= 40);
}

#[test]
fn a_hundred_swaps_leave_no_gap_and_no_click() {
    let scenes = ["stereo", "5.1"].map(|layout| preset(layout, "studio"));
    let swapping = |input: Vec<f32>| {
        let mut swaps = 0;
        let [left, _] = perform(&scenes[0], &KEMAR, &[input], |t, scene, renderer| {
            if t >= 0.5 + 0.11 * swaps as f64 && swaps < 100 {
                swaps += 1;
                *scene = scenes[swaps % 2].clone();
                while renderer.take_retired().is_some() {}
                renderer.swap(stage(scene, &KEMAR));
            }
        });
        assert_eq!(swaps, 100);
        left
    };
    let left = swapping(noise(576_000, 1).iter().map(|x| 0.2 * x).collect());
    let span_db = span(left[9600..].chunks_exact(2400).map(|window| db(energy(window))));
    let spill = spill_db(&swapping(sine(300.0, 576_000)), 300.0, 1700.0);
    println!("the level spans {span_db:.1} dB, and the spill is {spill:.0} dB");
    assert!(span_db < 1.2 && spill < -131.0);
}
