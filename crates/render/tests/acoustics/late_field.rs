//! The room as a whole, against the statistical theory.

use earfield_hrtf::HrtfSet;
use earfield_layout::{Layout, Spherical};
use earfield_render::Scene;
use earfield_room::{BANDS_HZ, Room, Surface};
use std::f64::consts::PI;

use crate::measure::{db, energy, octave, spectrum, t30};
use crate::rig::{
    IMPULSES, KEMAR, options, plain_room, preset, response, response_to, speakers_at,
};

/// The area of the surfaces, and their mean absorption in a band.
fn surfaces(room: &Room, band: usize) -> (f64, f64) {
    let [x, y, z] = room.size().to_array();
    let areas = [y * z, y * z, x * z, x * z, x * y, x * y];
    let absorbing =
        Surface::ALL.iter().zip(areas).map(|(&s, area)| area * room.material(s).absorption()[band]);
    (areas.iter().sum(), absorbing.sum::<f64>() / areas.iter().sum::<f64>())
}

pub fn eyring_seconds(room: &Room, band: usize, air: bool) -> f64 {
    // ISO 9613-1 at 20 °C and 50% humidity, in dB/km.
    let per_m = if air { [0.44, 1.31, 2.73, 4.66, 9.86, 29.4][band] / 4343.0 } else { 0.0 };
    let (volume, (area, absorption)) = (room.size().element_product(), surfaces(room, band));
    0.161 * volume / (4.0 * per_m * volume - area * (1.0 - absorption).ln())
}

/// As ISO 3382 has it, over several sources and microphones: five speakers and two ears.
#[test]
fn t30_is_within_a_tenth_of_eyrings_in_every_octave() {
    let indoors = Room::preset_names().filter(|name| !["anechoic", "open-air"].contains(name));
    let presets = indoors.map(|name| (name, Room::preset(name).unwrap(), true));
    let plain = [
        ("4×4×3", [4.0, 4.0, 3.0]),
        ("10×10×3", [10.0, 10.0, 3.0]),
        ("20×25×7", [20.0, 25.0, 7.0]),
    ];
    for (name, room, air) in
        presets.chain(plain.map(|(name, size)| (name, plain_room(size, 0.25), false)))
    {
        let radius_m = if room.size().x > 4.0 { 2.0 } else { 1.7 };
        let scene =
            Scene::new(Layout::preset("5.0", radius_m).unwrap(), room.clone(), crate::rig::exact())
                .unwrap();
        let responses: Vec<_> = (0..5).flat_map(|input| response(&scene, &KEMAR, input)).collect();
        let ratios: [f64; 6] = std::array::from_fn(|band| {
            t30(&responses.iter().map(|ear| octave(ear, BANDS_HZ[band])).collect::<Vec<_>>())
                / eyring_seconds(&room, band, air)
        });
        println!("{name}: {ratios:.2?}");
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() <= 0.1));
    }
}

#[test]
fn reflected_over_direct_energy_is_within_half_a_db_of_theory_at_every_order() {
    let rooms = [
        ([4.0, 4.0, 3.0], 0.15),
        ([7.0, 5.5, 3.0], 0.4),
        ([10.0, 10.0, 3.0], 0.3),
        ([20.0, 25.0, 7.0], 0.2),
    ];
    for (size, absorption) in rooms {
        let (room, layout) =
            (plain_room(size, absorption), speakers_at(&[Spherical::point(25.0, 8.0, 1.7)]));
        let theory =
            16.0 * PI * 1.7 * 1.7 * (1.0 - absorption) / (surfaces(&room, 0).0 * absorption);
        let heard = |order, late| {
            let scene = Scene::new(
                layout.clone(),
                room.clone(),
                options(|o| (o.order, o.late) = (order, late)),
            );
            energy(&response(&scene.unwrap(), &IMPULSES, 0)[0])
        };
        let errors =
            [0, 1, 2, 3, 4].map(|order| db((heard(order, true) / heard(0, false) - 1.0) / theory));
        println!("{size:?}: {errors:.1?} dB");
        assert!(errors.iter().all(|error| error.abs() <= 0.5));
    }
}

#[test]
fn the_late_level_follows_theory_in_each_band_of_a_coloured_room() {
    let mut room = Room::preset("living-room").unwrap();
    room.set_air(None);
    let scene = |late| {
        Scene::new(
            Layout::preset("5.0", 1.7).unwrap(),
            room.clone(),
            options(|o| (o.order, o.late) = (0, late)),
        )
        .unwrap()
    };
    let direct = response(&scene(false), &IMPULSES, 0);
    let tail = |input| {
        response(&scene(true), &IMPULSES, input)[0]
            .iter()
            .zip(direct[0].iter().chain(&[0.0; 99_999]))
            .map(|(a, b)| a - b)
            .collect::<Vec<_>>()
    };
    for (band, hz) in BANDS_HZ.into_iter().enumerate() {
        let (area, absorption) = surfaces(&room, band);
        let theory = 16.0 * PI * 1.7 * 1.7 * (1.0 - absorption) / (area * absorption);
        for input in 0..5 {
            let error =
                db(energy(&octave(&tail(input), hz)) / energy(&octave(&direct[0], hz)) / theory);
            assert!(error.abs() < 2.0, "{error} dB at {hz} Hz from input {input}");
        }
    }
}

#[test]
fn the_tails_interaural_coherence_follows_the_sets() {
    let sums = |ears: &[Vec<f32>; 2], size, bins_per_hz: f64| {
        let [left, right] = ears.each_ref().map(|ear| spectrum(ear, size));
        (0..18).map(move |third| {
            let edge = |side: f64| {
                (200.0 * ((f64::from(third) + side) / 3.0).exp2() * bins_per_hz) as usize
            };
            let bins = (edge(-0.5)..edge(0.5))
                .map(|k| [(left[k] * right[k].conj()).re, left[k].norm_sqr(), right[k].norm_sqr()]);
            bins.fold([0.0; 3], |sum, bin| [sum[0] + bin[0], sum[1] + bin[1], sum[2] + bin[2]])
        })
    };
    let coherence = |all: Vec<Vec<[f64; 3]>>| {
        let total = |third: usize, part: usize| all.iter().map(|one| one[third][part]).sum::<f64>();
        (0..18).map(|t| total(t, 0) / (total(t, 1) * total(t, 2)).sqrt()).collect::<Vec<_>>()
    };
    // KEMAR's directions are spread evenly, so they need no weights.
    let set = coherence(
        HrtfSet::kemar()
            .measurements()
            .iter()
            .map(|m| sums(&m.responses, 4410, 0.1).collect())
            .collect(),
    );
    let hall = preset("5.0", "hall");
    // With its decay undone, all two seconds of the tail count.
    let level = |(n, x): (usize, &f32)| x * 10f32.powf(3.0 * n as f32 / 48_000.0 / 2.15);
    let tail = |input| {
        response(&hall, &KEMAR, input)
            .map(|ear| ear[24_000..120_000].iter().enumerate().map(level).collect())
    };
    let heard = coherence((0..5).map(|input| sums(&tail(input), 96_000, 2.0).collect()).collect());
    let worst = set.iter().zip(&heard).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    println!("set  {set:.2?}\ntail {heard:.2?}\nwithin {worst:.2}");
    assert!(set[0] > 0.6 && worst <= 0.12);
}

#[test]
fn one_signal_on_many_speakers_adds_up_in_energy_in_the_tail() {
    let scene = preset("octagon", "medium");
    let tail = |inputs: &[usize]| energy(&response_to(&scene, &KEMAR, inputs).0[0][4800..]);
    assert!(db(tail(&[0, 1, 2, 3, 4, 5, 6, 7]) / tail(&[0]) / 8.0).abs() < 0.5);
}

#[test]
fn the_most_lively_and_the_most_uneven_rooms_die_away() {
    let uneven = earfield_room::Material::new([1.0, 0.0, 1.0, 0.0, 0.0, 1.0]).unwrap();
    for size in [2.0, 200.0] {
        let mut comb = plain_room([size; 3], 0.0);
        Surface::ALL.iter().for_each(|&surface| comb.set_material(surface, uneven));
        for room in [plain_room([size; 3], 0.0), comb] {
            let scene =
                Scene::new(Layout::preset("mono", 0.8).unwrap(), room, options(|o| o.order = 1))
                    .unwrap();
            let [left, _] = response(&scene, &KEMAR, 0);
            assert!(db(energy(&left[left.len() - 48_000..]) / energy(&left)) < -86.0, "{size} m");
        }
    }
}
