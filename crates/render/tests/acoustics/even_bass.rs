//! Even bass, in simulated and in measured rooms.

use earfield_hrtf::{Equalisation, Hrtf, MeasuredRoom, Recording, Take};
use earfield_layout::{Layout, Orientation, Vec3};
use earfield_render::{Command, Options, RoomBass, Scene};
use earfield_room::{Material, Plan, Room};
use realfft::num_complex::Complex64;
use std::f64::consts::TAU;
use std::sync::Arc;

use crate::measure::{Ears, db, sine, span, spectrum, spill_db, thirds};
use crate::rig::{
    IMPULSES, KEMAR, as_shipped, corpus, free_field, perform, preset, response, response_to,
    speakers_at, with,
};

/// Each ear's response at every hertz.
fn bins(ears: &Ears) -> [Vec<Complex64>; 2] {
    ears.each_ref().map(|ear| spectrum(&ear[..ear.len().min(48_000)], 48_000))
}

/// What the bass of a pair of ears is like, in dB.
#[derive(Debug)]
struct Bass {
    /// From the softest sine of 25 to 125 Hz to the loudest, in the worse ear.
    span: f64,
    mean: f64,
    /// The mean power of both ears from 250 Hz to 4 kHz, and in each third octave from 160 to 315
    /// Hz.
    midrange: f64,
    crossover: [f64; 4],
}

fn bass_of(ears: &Ears) -> Bass {
    let sines = bins(ears)
        .map(|ear| ear[25..=125].iter().map(|bin| db(bin.norm_sqr())).collect::<Vec<_>>());
    let [left, right] = ears.each_ref().map(|ear| thirds(&ear[..ear.len().min(48_000)], 48_000));
    let both = |third: usize| (left[third] + right[third]) / 2.0;
    Bass {
        span: sines.iter().map(|ear| span(ear.iter().copied())).fold(0.0, f64::max),
        mean: sines.concat().iter().sum::<f64>() / 202.0,
        midrange: db((9..22).map(both).sum::<f64>() / 13.0),
        crossover: [7, 8, 9, 10].map(|third| db(both(third))),
    }
}

fn mains(scene: &Scene) -> Vec<usize> {
    scene.layout().mains().map(|(speaker, _)| speaker).collect()
}

fn around_the_sweet_spot() -> impl Iterator<Item = Vec3> {
    let level =
        (0..8).map(|step| f64::from(step) * TAU / 8.0).map(|a| Vec3::new(a.cos(), a.sin(), 0.0));
    [Vec3::ZERO, Vec3::Z, -Vec3::Z].into_iter().chain(level).map(|direction| 0.5 * direction)
}

#[test]
fn every_speaker_of_the_studio_has_flat_bass_at_the_level_of_its_midrange() {
    let (mut widest, mut furthest, mut steps) = (0f64, 0f64, Vec::new());
    for place in around_the_sweet_spot() {
        let scene = with(as_shipped("7.1.4", "studio", |_| ()), Command::Walk(place));
        let all: Vec<_> =
            mains(&scene).iter().map(|&input| bass_of(&response(&scene, &KEMAR, input))).collect();
        for bass in &all {
            (widest, furthest) =
                (widest.max(bass.span), furthest.max((bass.mean - bass.midrange).abs()));
        }
        // One speaker's third octaves vary as much here as they do higher up, so the crossover is
        // judged by the mean of all.
        for third in 0..4 {
            let each =
                all.iter().map(|bass| bass.crossover[third] - (bass.mean + bass.midrange) / 2.0);
            steps.push(each.sum::<f64>() / all.len() as f64);
        }
    }
    let step = steps.iter().fold(0f64, |most, step| most.max(step.abs()));
    println!("span {widest:.2} dB, from the midrange {furthest:.2} dB, crossover {step:.2} dB");
    assert!(widest <= 2.0 && furthest <= 1.5 && step <= 1.5);
}

/// Two speakers add up by 6 dB in the bass. In the midrange their crosstalk cancels in places, so
/// at the ears they add up by about 3 dB, with or without a room.
#[test]
fn a_centred_mono_signal_has_flat_bass_that_stands_out_no_more_than_with_no_room() {
    let mono = |scene: &Scene| bass_of(&response_to(scene, &KEMAR, &[0, 1]).0);
    let (mut widest, mut most_over, mut excess) = (0f64, 0f64, 0.0);
    for place in around_the_sweet_spot() {
        let [studio, free] = ["studio", "anechoic"]
            .map(|room| mono(&with(as_shipped("7.1.4", room, |_| ()), Command::Walk(place))));
        let [over, free_over] = [&studio, &free].map(|bass| bass.mean - bass.midrange);
        println!(
            "{place:.2}: spans {:.2} dB, {over:+.2} dB over the midrange, {free_over:+.2} with no room",
            studio.span
        );
        (widest, most_over) = (widest.max(studio.span), most_over.max(over));
        excess += (over - free_over) / around_the_sweet_spot().count() as f64;
    }
    let physical = mono(&as_shipped("7.1.4", "studio", |o| {
        (o.bass, o.scattering) = (RoomBass::Physical, 0.0)
    }));
    println!(
        "span {widest:.2} dB, and {:.1} dB with physical bass; at most {most_over:+.2} dB",
        physical.span
    );
    println!("on average {excess:+.2} dB more than with no room");
    assert!(excess < 0.1 && most_over < 3.0);
    assert!(widest <= 2.0 && physical.span > 12.0);

    // A microphone at the sweet spot has no crosstalk.
    let omni = bass_of(&response_to(&as_shipped("7.1.4", "studio", |_| ()), &IMPULSES, &[0, 1]).0);
    println!("at a microphone {:+.2} dB", omni.mean - omni.midrange);
    assert!((omni.mean - omni.midrange).abs() <= 1.5);
}

#[test]
fn the_bass_has_the_mean_level_of_the_physical_rooms_notes() {
    for room in ["studio", "living-room", "medium", "cinema", "hall", "anechoic"] {
        let level = |bass| {
            let scene = as_shipped("7.0", room, |o| (o.bass, o.scattering) = (bass, 0.0));
            let places = [Vec3::ZERO, Vec3::new(0.3, 0.4, 0.1), Vec3::new(-0.5, -0.2, -0.2)];
            let scenes = places.map(|place| with(scene.clone(), Command::Walk(place)));
            let each = scenes.iter().flat_map(|scene| {
                (0..7).map(|input| bass_of(&response(scene, &KEMAR, input)).mean)
            });
            each.sum::<f64>() / 21.0
        };
        let difference = level(RoomBass::Even) - level(RoomBass::Physical);
        println!("{room}: {difference:+.2} dB");
        assert!(difference.abs() < if room == "anechoic" { 1e-3 } else { 2.0 });
    }
}

#[test]
fn it_stays_flat_and_in_proportion_anywhere_in_the_room() {
    let far = [
        ("studio", [1.4, 0.8, 0.0]),
        ("studio", [-3.0, -2.5, 1.5]),
        ("cinema", [-7.0, 6.0, 0.0]),
        ("hall", [-18.0, 9.0, 0.0]),
    ];
    for (room, place) in far {
        let scene = as_shipped("5.0", room, |o| o.bass = RoomBass::Even);
        let bass = bass_of(&response(&with(scene, Command::Walk(place.into())), &KEMAR, 0));
        println!("{room} {place:?}: {bass:.1?}");
        assert!(bass.span <= 2.0 && (bass.mean - bass.midrange).abs() <= 3.0);
    }
}

#[test]
fn the_bass_goes_round_a_corner_that_hides_the_speaker() {
    let plan = Plan::new(&[[0., 0.], [8., 0.], [8., 3.], [3., 3.], [3., 8.], [0., 8.]]).unwrap();
    let room =
        Room::of_plan(plan, 3.0, Vec3::new(5.0, 1.4, 1.2), Material::named("treated").unwrap());
    let mut options = Options::default();
    options.bass = RoomBass::Even;
    let scene =
        Scene::new(speakers_at(&[Vec3::new(2.0, 0.3, 0.0)]), room.unwrap(), options).unwrap();
    let hidden = Vec3::new(-3.6, 4.5, 0.0);
    assert!(!scene.room().is_heard(
        &scene.room().images(0)[0],
        scene.speakers()[0].position,
        hidden
    ));
    let bass = bass_of(&response(&with(scene.clone(), Command::Walk(hidden)), &KEMAR, 0));
    // The wall hides some of the reflections too, and takes no bass.
    assert!(bass.span <= 2.0 && (0.0..6.0).contains(&(bass.mean - bass.midrange)), "{bass:?}");

    let tone: Vec<_> = sine(80.0, 192_000).iter().map(|x| 0.2 * x).collect();
    let [left, _] = perform(&scene, &KEMAR, &[tone], |seconds, scene, _| {
        scene.apply(Command::Walk(Vec3::new(-3.6, seconds, 0.0))).unwrap();
    });
    let worst = left[24_000..]
        .chunks_exact(9600)
        .map(|piece| spill_db(piece, 80.0, 200.0))
        .fold(f64::MIN, f64::max);
    println!("walking out of sight: {worst:.0} dB");
    assert!(worst < -65.0);
}

/// The delay from 30 to 100 Hz, from the phase.
fn bass_delay_ms(ear: &[Complex64]) -> f64 {
    (30..100).map(|hz| (ear[hz] * ear[hz + 1].conj()).arg()).sum::<f64>() / 70.0 / TAU * 1000.0
}

#[test]
fn neither_the_onset_nor_the_bass_comes_later() {
    let (even, latency) = response_to(&as_shipped("5.0", "studio", |_| ()), &KEMAR, &[2]);
    let (dry, dry_latency) = response_to(&as_shipped("5.0", "anechoic", |_| ()), &KEMAR, &[2]);
    let onset = |ears: &Ears| ears[0].iter().position(|x| x.abs() > 0.01);
    assert_eq!((latency, onset(&even)), (dry_latency, onset(&dry)));
    let later_ms = bass_delay_ms(&bins(&even)[0]) - bass_delay_ms(&bins(&dry)[0]);
    println!("the bass is {later_ms:+.2} ms later");
    assert!(later_ms.abs() < 0.3);
}

/// The LFE channel is 10 dB over the centre's bass and in phase with it, and bass management
/// changes no level.
#[track_caller]
fn assert_subwoofers_in_step(scene_with: impl Fn(Option<f64>) -> Scene, hrtf: &Hrtf) {
    let heard =
        |crossover_hz, input| bins(&response(&scene_with(crossover_hz), hrtf, input))[0].clone();
    let (centre, lfe, managed) = (heard(None, 2), heard(None, 3), heard(Some(80.0), 2));
    let [dry, dry_lfe] =
        [2, 3].map(|input| bins(&response(&preset("5.1", "anechoic"), &KEMAR, input)));
    for hz in 25..=110 {
        // Without a room the two differ by the LFE's own gain and low-pass.
        let ratio = (lfe[hz] / centre[hz]) / (dry_lfe[0][hz] / dry[0][hz]);
        assert!(db(ratio.norm_sqr()).abs() < 1.0 && ratio.arg().abs() < 0.35, "{hz} Hz: {ratio}");
    }
    assert!((db((lfe[30] / centre[30]).norm_sqr()) - 10.0).abs() < 1.0);
    assert!((25..=125).all(|hz| db((managed[hz] / centre[hz]).norm_sqr()).abs() < 1.0));
}

#[test]
fn lfe_and_managed_bass_are_in_step_with_it() {
    for room in ["studio", "cinema"] {
        assert_subwoofers_in_step(|hz| as_shipped("5.1", room, |o| o.crossover_hz = hz), &KEMAR);
    }
}

fn through(
    room: &Arc<MeasuredRoom>,
    layout: &str,
    bass: RoomBass,
    crossover_hz: Option<f64>,
) -> Scene {
    let mut options = Options::default();
    (options.bass, options.crossover_hz) = (bass, crossover_hz);
    free_field(Layout::preset(layout, 2.0).unwrap(), options).with_measured(room.clone()).unwrap()
}

fn prepared(room: &Arc<MeasuredRoom>, layout: &str) -> Hrtf {
    let sources = through(room, layout, RoomBass::Even, None).measured_sources();
    let responses = room.prepare(&sources, 48_000, None, &|_| ()).unwrap();
    Hrtf::kemar(48_000, Equalisation::Diffuse).unwrap().with_room(responses)
}

/// The living room, as if measured at some places with small loudspeakers: they fall by 12 dB an
/// octave below 70 Hz, and have this polarity.
fn recorded(places: &[Vec3], polarity: f32) -> Arc<MeasuredRoom> {
    let high_passed = |ear: &Vec<f32>| {
        let (step, mut means) = ((TAU * 70.0 / 48_000.0) as f32, [0.0; 2]);
        let filter = |x: &f32| {
            means.iter_mut().fold(polarity * x, |x, mean: &mut f32| {
                *mean += step * (x - *mean);
                x - *mean
            })
        };
        [0.0; 300].iter().chain(&ear[..20_000]).map(filter).collect()
    };
    let mut options = Options::default();
    options.flight_time = earfield_render::FlightTime::Physical;
    let living_room = preset("5.0", "living-room");
    let scene =
        Scene::new(living_room.layout().clone(), living_room.room().clone(), options).unwrap();
    let record = |(&listener, speaker): (&Vec3, usize)| Recording {
        take: Take {
            name: String::new(),
            source: scene.speakers()[speaker].position,
            listener,
            head: Orientation::default(),
        },
        responses: response(&with(scene.clone(), Command::Walk(listener)), &KEMAR, speaker)
            .iter()
            .map(high_passed)
            .collect(),
    };
    let takes = places.iter().flat_map(|place| (0..5).map(move |speaker| (place, speaker)));
    Arc::new(MeasuredRoom::new(48_000, takes.map(record).collect()).unwrap())
}

#[track_caller]
fn assert_evens_out(room: &Arc<MeasuredRoom>, layout: &str, place: Vec3) {
    let hrtf = prepared(room, layout);
    let [even, physical] = [RoomBass::Even, RoomBass::Physical]
        .map(|bass| with(through(room, layout, bass, None), Command::Walk(place)));
    let (mut widest, mut narrowest, mut crossover) = (0f64, f64::MAX, [0.0; 4]);
    let inputs = mains(&even);
    for &input in &inputs {
        let [(ears, latency), (measured, before)] =
            [&even, &physical].map(|scene| response_to(scene, &hrtf, &[input]));
        let (bass, was) = (bass_of(&ears), bass_of(&measured));
        (widest, narrowest) = (widest.max(bass.span), narrowest.min(was.span));
        assert!(latency == before && (bass.mean - bass.midrange).abs() < 4.0, "{bass:?}");
        let [now, then] = [&ears, &measured].map(|ears| thirds(&ears[0], 48_000));
        assert!((11..28).all(|third| db(now[third] / then[third]).abs() < 0.2));
        for (sum, level) in crossover.iter_mut().zip(bass.crossover) {
            *sum += (level - (bass.mean + was.crossover[3]) / 2.0) / inputs.len() as f64;
        }
    }
    println!("spans {widest:.2} dB, from at least {narrowest:.0} dB; crossover {crossover:.1?} dB");
    assert!(widest <= 1.0 && narrowest > 10.0 && crossover.iter().all(|db| db.abs() < 2.5));
}

#[test]
fn a_measured_room_gets_the_bass_that_its_speakers_lacked_in_either_polarity() {
    for polarity in [1.0, -1.0] {
        let room = recorded(&[Vec3::ZERO], polarity);
        assert_evens_out(&room, "5.1", Vec3::ZERO);
        let hrtf = prepared(&room, "5.1");
        assert_subwoofers_in_step(|hz| through(&room, "5.1", RoomBass::Even, hz), &hrtf);
        let ears = response(&through(&room, "5.1", RoomBass::Even, None), &hrtf, 2);
        assert!(polarity * ears[0].iter().sum::<f32>() > 0.0);
    }
}

#[test]
fn it_follows_the_listener_through_a_measured_room() {
    let room = recorded(&[-0.8, -0.4, 0.0, 0.4, 0.8].map(|x| Vec3::X * x), 1.0);
    assert_evens_out(&room, "5.1", Vec3::X * 0.8);
    let (scene, hrtf) = (through(&room, "5.1", RoomBass::Even, None), prepared(&room, "5.1"));
    let centre = |x: f64| response(&with(scene.clone(), Command::Walk(Vec3::X * x)), &hrtf, 2);
    let (near, far) = (centre(0.8), centre(-0.8));
    assert!(bass_of(&near).mean > bass_of(&far).mean + 1.0);
    let later_ms = bass_delay_ms(&bins(&far)[0]) - bass_delay_ms(&bins(&near)[0]);
    assert!((later_ms - 1.6 / 0.343).abs() < 0.3, "{later_ms}");

    let tone: Vec<_> = sine(80.0, 96_000).iter().map(|x| 0.2 * x).collect();
    let [left, _] = perform(&scene, &hrtf, &[tone], |seconds, scene, _| {
        scene.apply(Command::Walk(Vec3::X * (seconds - 1.0))).unwrap();
    });
    let spill = spill_db(&left[24_000..], 80.0, 200.0);
    println!("walking: {spill:.0} dB");
    assert!(spill < -80.0);
}

#[test]
fn it_evens_out_the_bbcs_listening_room() {
    let Some(path) = corpus("rooms/bbc") else { return };
    let room = Arc::new(MeasuredRoom::open(&path).unwrap());
    assert_evens_out(&room, "7.1.4", Vec3::ZERO);
    assert_subwoofers_in_step(
        |hz| through(&room, "5.1", RoomBass::Even, hz),
        &prepared(&room, "5.1"),
    );
}
