//! Rooms on a floor plan, and open air.

use earfield_layout::{Layout, Vec3};
use earfield_render::{Command, Options, Scene};
use earfield_room::{Air, Cover, Material, Plan, Room, Surface};

use crate::measure::*;
use crate::measured::click_db;
use crate::rig::*;

#[test]
fn a_rectangular_plan_sounds_as_the_box() {
    let (mut boxed, corners) =
        (Room::preset("studio").unwrap(), [[0., 0.], [0., 5.5], [7., 5.5], [7., 0.]]);
    boxed.set_material(Surface::Front, Material::named("glass").unwrap());
    boxed.set_material(Surface::Left, Material::named("curtain").unwrap());
    let plan = Plan::new(&corners).unwrap();
    let mut planned =
        Room::of_plan(plan, 3.0, boxed.origin(), boxed.material(Surface::Floor)).unwrap();
    Surface::ALL.into_iter().for_each(|side| planned.set_material(side, boxed.material(side)));
    for order in [2, 4] {
        let mut options = Options::default();
        options.order = order;
        let [expected, found] = [&boxed, &planned].map(|room| {
            let scene =
                Scene::new(Layout::preset("5.0", 2.0).unwrap(), room.clone(), options).unwrap();
            response_to(&with(scene, Command::Walk(Vec3::new(-0.5, 0.3, 0.1))), &KEMAR, &[0, 2, 4])
                .0
                .concat()
        });
        let error: Vec<_> = found.iter().zip(&expected).map(|(a, b)| a - b).collect();
        println!(
            "order {order}: the difference is {:.0} dB",
            db(energy(&error) / energy(&expected))
        );
        assert!(found.len() == expected.len() && db(energy(&error) / energy(&expected)) < -132.0);
    }
}

#[test]
fn walking_behind_a_corner_hides_the_speaker_and_does_not_click() {
    let plan = Plan::new(&[[0., 0.], [8., 0.], [8., 3.], [4., 3.], [4., 7.], [0., 7.]]).unwrap();
    let room =
        Room::of_plan(plan, 3.0, Vec3::new(3.0, 2.0, 1.2), Material::named("treated").unwrap());
    let scene = |options| {
        Scene::new(speakers_at(&[Vec3::X * 3.0]), room.clone().unwrap(), options).unwrap()
    };
    let dry = scene(options(|o| (o.order, o.late) = (0, false)));
    let heard =
        |y: f64| energy(&response(&with(dry.clone(), Command::Walk(Vec3::Y * y)), &KEMAR, 0)[0]);
    assert!(heard(1.4) > 1e-3 && heard(1.6) == 0.0);

    // Out of sight at 1 m/s, and back by a jump.
    let walk = |seconds: f64, scene: &mut Scene, _: &mut _| {
        scene.apply(Command::Walk(Vec3::Y * if seconds < 3.0 { seconds } else { 0.0 })).unwrap()
    };
    let ears = perform(&scene(Options::default()), &KEMAR, &[sine(300.0, 168_000)], walk);
    let (walking, jump) =
        (click_db(&ears.each_ref().map(|ear| ear[..143_000].to_vec())), click_db(&ears));
    println!("walking behind the corner spills {walking:.0} dB, and a jump back {jump:.0} dB");
    assert!(walking < -75.0 && jump < -75.0);
}

#[test]
fn in_open_air_there_are_two_paths_and_the_weather_takes_what_the_tables_give() {
    let outdoors = |air: Air, place: Vec3, order| {
        let mut room = Room::preset("open-air").unwrap();
        room.set_air(Some(air));
        response_to(
            &Scene::new(speakers_at(&[place]), room, options(|o| o.order = order)).unwrap(),
            &IMPULSES,
            &[0],
        )
    };
    let ([ear, _], latency) = outdoors(Air::default(), Vec3::X * 3.0, 4);
    let bounce = latency + ((3f64.hypot(3.4) - 3.0) / 343.0 * 48_000.0) as usize;
    let after_db = |from: usize| db(energy(&ear[from..]) / energy(&ear));
    assert!((-11.0..-6.0).contains(&after_db(bounce - 40)) && after_db(bounce + 600) < -124.0);

    let weather = |change: fn(&mut Air)| {
        let mut air = Air::default();
        change(&mut air);
        spectrum(&outdoors(air, Vec3::X * 52.0, 0).0[0], 48_000)
    };
    // In dB over 100 m at 1, 2 and 4 kHz. ISO 9613-1 has the first two, less those of 20 °C and
    // 50%.
    let cases: [(fn(&mut Air), _); 5] = [
        (|air| (air.celsius, air.humidity_percent) = (10.0, 70.0), [-0.10, -0.02, 0.34]),
        (|air| (air.celsius, air.humidity_percent) = (15.0, 20.0), [0.35, 1.83, 5.94]),
        (|air| air.fog = true, [2.0, 2.5, 3.0]),
        (|air| air.cover = Some(Cover::Grass), [2.8, 4.0, 5.6]),
        (|air| air.cover = Some(Cover::Forest), [20.0, 28.0, 40.0]),
    ];
    let usual = weather(|_| {});
    for (change, losses) in cases {
        let bins = weather(change);
        for (hz, expected) in [1000, 2000, 4000].into_iter().zip(losses) {
            let found = 2.0 * db(usual[hz].norm_sqr() / bins[hz].norm_sqr());
            assert!(
                (found - expected).abs() < 0.03 + 0.01 * f64::abs(expected),
                "{hz} Hz: {found} for {expected}"
            );
        }
    }
}
