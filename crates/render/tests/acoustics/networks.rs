//! Schroeder's reverb and the network of four lines, beside the default network.

use earfield_layout::Layout;
use earfield_render::{ReverbNetwork, Scene};
use earfield_room::{BANDS_HZ, Room};

use crate::late_field::eyring_seconds;
use crate::measure::{Ears, db, echo_density, energy, octave, t30};
use crate::rig::{KEMAR, options, response, response_to};

const CLASSIC: [ReverbNetwork; 2] = [ReverbNetwork::Schroeder, ReverbNetwork::FourLines];

fn scene(room: &str, network: ReverbNetwork, late: bool) -> Scene {
    let options = options(|o| (o.reverb, o.late) = (network, late));
    Scene::new(Layout::preset("5.0", 1.7).unwrap(), Room::preset(room).unwrap(), options).unwrap()
}

/// The response to an impulse on some inputs, less the direct sound and the early reflections.
fn tail(room: &str, network: ReverbNetwork, inputs: &[usize]) -> Ears {
    let [mut whole, early] =
        [true, false].map(|late| response_to(&scene(room, network, late), &KEMAR, inputs).0);
    for (whole, early) in whole.iter_mut().zip(early) {
        whole.iter_mut().zip(early).for_each(|(x, early)| *x -= early);
    }
    whole
}

#[test]
fn t30_is_near_eyrings_in_every_room_and_octave() {
    for (network, most) in CLASSIC.into_iter().zip([0.15, 0.2]) {
        for name in Room::preset_names().filter(|name| !["anechoic", "open-air"].contains(name)) {
            let scene = scene(name, network, true);
            let responses: Vec<_> =
                (0..5).flat_map(|input| response(&scene, &KEMAR, input)).collect();
            let ratios: [f64; 6] = std::array::from_fn(|band| {
                let filtered: Vec<_> =
                    responses.iter().map(|ear| octave(ear, BANDS_HZ[band])).collect();
                t30(&filtered) / eyring_seconds(scene.room(), band, true)
            });
            println!("{network:?}, {name}: {ratios:.2?}");
            assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() <= most));
        }
    }
}

#[test]
fn the_level_and_the_interaural_coherence_are_the_default_networks() {
    let mut all = Vec::new();
    for room in ["studio", "medium"] {
        let measure = |network, inputs: &[usize]| {
            let ears = tail(room, network, inputs);
            [250.0, 500.0, 1000.0, 4000.0].map(|hz| {
                let [left, right] = ears.each_ref().map(|ear| octave(ear, hz));
                let both: f64 = left.iter().zip(&right).map(|(l, r)| f64::from(l * r)).sum();
                [
                    db((energy(&left) + energy(&right)) / inputs.len() as f64),
                    both / (energy(&left) * energy(&right)).sqrt(),
                ]
            })
        };
        let each = [0, 1, 2, 3, 4].map(|input| measure(ReverbNetwork::Fdn, &[input]));
        let mean =
            |band: usize, which: usize| each.iter().map(|one| one[band][which]).sum::<f64>() / 5.0;
        let usual = [0, 1, 2, 3].map(|band| [mean(band, 0), mean(band, 1)]);
        for (network, inputs) in
            CLASSIC.into_iter().flat_map(|n| [(n, &[0][..]), (n, &[0, 1, 2, 3, 4])])
        {
            let misses: Vec<_> = measure(network, inputs)
                .iter()
                .zip(usual)
                .map(|(a, b)| [a[0] - b[0], a[1] - b[1]])
                .collect();
            println!("{network:?}, {room}, {} speakers: {misses:.2?}", inputs.len());
            all.push((inputs.len(), misses));
        }
    }
    for (speakers, misses) in all {
        // One signal on several speakers adds up partly in phase in the bass.
        let [most_db, most] = if speakers == 1 { [1.5, 0.2] } else { [3.0, 0.5] };
        assert!(
            misses
                .iter()
                .all(|[level_db, coherence]| level_db.abs() < most_db && coherence.abs() < most)
        );
    }
}

#[test]
fn the_default_network_is_the_densest() {
    for room in ["studio", "hall"] {
        let [usual, schroeder, four] = [ReverbNetwork::Fdn, CLASSIC[0], CLASSIC[1]].map(|network| {
            let [ear, _] = tail(room, network, &[0]);
            let peak = ear.iter().fold(0f32, |peak, x| peak.max(x.abs()));
            let onset = ear.iter().position(|x| x.abs() > 0.01 * peak).unwrap();
            let densities = [25, 50, 100, 200, 400].map(|ms| echo_density(&ear, onset + 48 * ms));
            println!("{room}, {network:?}: {densities:.2?} at 25, 50, 100, 200 and 400 ms into the reverb");
            densities[..4].iter().sum::<f64>()
        });
        assert!(usual > schroeder && usual > four);
    }
}
