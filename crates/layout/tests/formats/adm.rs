//! BS.2127's panners against closed forms, and on layouts that the recommendation does not cover.

use earfield_layout::adm::{
    self, Mapping, Modifiers, ObjectMetadata, Panner, SpeakerLabel, SpeakerMetadata, Zone,
};
use earfield_layout::{Layout, Vec3, preset_names};
use std::f64::consts::FRAC_PI_2;

use crate::{layout_of, power, preset, spiral, vector};

fn gains(layout: &Layout, object: &ObjectMetadata) -> Vec<f64> {
    let mut gains = vec![0.0; layout.speakers().len()];
    Panner::new(layout).object(object, &mut gains);
    gains
}

/// The speakers that sound, each with its gain if that is not 1.
fn heard(layout: &Layout, gains: &[f64]) -> String {
    let sounding = layout.speakers().iter().zip(gains).filter(|(_, gain)| **gain > 1e-3);
    let named = sounding.map(|(speaker, gain)| format!("{}*{gain:.2}", speaker.name));
    named.collect::<Vec<_>>().join(" ").replace("*1.00", "")
}

/// Every preset, and rigs that are lopsided, have two upper rings, or have speakers in one place.
fn layouts() -> Vec<Layout> {
    let ring = |count: u32, elevation: f64| {
        (0..count).map(move |step| (360.0 * f64::from(step) / f64::from(count) - 180.0, elevation))
    };
    let own = [
        layout_of([(20.0, 0.0), (-45.0, 5.0), (95.0, 0.0), (-150.0, 0.0), (60.0, 50.0)]),
        layout_of(ring(12, 0.0).chain(ring(6, 30.0)).chain(ring(6, 60.0))),
        layout_of(ring(5, 0.0).chain(ring(5, 0.0))),
        layout_of(ring(6, 0.0).chain(ring(5, 80.0))),
    ];
    preset_names().map(preset).chain(own).collect()
}

#[test]
fn a_cartesian_gain_is_the_product_of_three_balances() {
    let layout = preset("7.1.4");
    let found = gains(&layout, &ObjectMetadata::at(Vec3::new(-0.5, 0.25, 0.4), true));
    let balance = |share: f64| (FRAC_PI_2 * share).cos();
    let expected = [
        ("L", balance(0.5) * balance(0.75) * balance(0.4)),
        ("Rss", balance(0.75) * balance(0.25) * balance(0.4)),
        ("Ltb", balance(0.25) * balance(0.625) * balance(0.6)),
        ("R", 0.0),
    ];
    for (name, gain) in expected {
        assert!((found[layout.find(name).unwrap()] - gain).abs() < 1e-12, "{name}");
    }
}

#[test]
fn atmos_places_are_speakers_on_the_layouts_that_bs_2051_lacks() {
    let cases = [
        ("9.1.6", [-1.0, 0.0, 1.0], "Ltm"),
        ("9.1.6", [1.0, 0.414214, 0.0], "Rw"),
        ("7.1.2", [1.0, -1.0, 1.0], "Rtm"),
        ("6.1", [0.0, -1.0, 0.0], "BC"),
        ("quad", [-1.0, 1.0, 0.0], "L"),
        ("cube", [1.0, -1.0, -1.0], "Rbb"),
    ];
    for (name, place, speaker) in cases {
        let found = gains(&preset(name), &ObjectMetadata::at(place.into(), true));
        assert_eq!(heard(&preset(name), &found), speaker, "{name}");
    }
}

#[test]
fn on_any_layout_an_object_keeps_its_power_and_its_side() {
    let zone = Zone::Polar { azimuth_deg: [-20.0, 20.0], elevation_deg: [-90.0, 90.0] };
    let modifiers = Modifiers {
        divergence: 0.3,
        divergence_range: 0.2,
        excluded: vec![zone],
        lock_distance: None,
    };
    for layout in layouts() {
        let (mut panner, mut gains) = (Panner::new(&layout), vec![0.0; layout.speakers().len()]);
        // The stereo panner is 3 dB down at the back.
        let least = if layout.mains().count() == 2 { 0.5 } else { 1.0 };
        for (index, direction) in spiral(400).enumerate() {
            let mut object = ObjectMetadata::at(adm::from_earfield(direction), index % 2 == 0);
            if index % 3 == 0 {
                object.extent = if object.is_cartesian { [0.1; 3] } else { [20.0, 10.0, 0.1] };
            }
            object.modifiers = (index % 5 == 0).then(|| modifiers.clone().into());
            panner.object(&object, &mut gains);
            let at = format!("{} speakers, {object:?}", gains.len());
            assert!((least - 1e-6..1.0 + 1e-6).contains(&power(&gains)), "{at}");
            if direction.y.abs() > 0.8 && layout.mains().count() > 1 {
                assert!(vector(&layout, &gains, 2).y * direction.y > 0.0, "{at}");
            }
        }
    }
}

#[test]
fn on_any_layout_a_moving_object_has_no_jump_in_its_gains() {
    for layout in layouts() {
        let (mut panner, count) = (Panner::new(&layout), layout.speakers().len());
        for is_cartesian in [false, true] {
            let (mut before, mut gains) = (vec![0.0; count], vec![0.0; count]);
            for step in 0..20_000 {
                let place = adm::polar(0.1 * f64::from(step), 0.008 * f64::from(step) - 80.0, 1.0);
                panner.object(&ObjectMetadata::at(place, is_cartesian), &mut gains);
                let jump =
                    gains.iter().zip(&before).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
                assert!(
                    step == 0 || jump < 0.25,
                    "{count} speakers, {is_cartesian}, {place}: {jump}"
                );
                std::mem::swap(&mut before, &mut gains);
            }
        }
    }
}

#[test]
fn a_polar_object_on_a_speaker_of_any_surrounding_layout_plays_only_there() {
    for layout in ["9.1.6", "7.1.2", "octagon", "cube", "6.1", "wfs-ring"].map(preset) {
        let (mut panner, mut gains) = (Panner::new(&layout), vec![0.0; layout.speakers().len()]);
        for (speaker, place) in layout.mains() {
            panner.object(&ObjectMetadata::at(adm::from_earfield(place), false), &mut gains);
            assert_eq!(heard(&layout, &gains), layout.speakers()[speaker].name);
        }
    }
}

#[test]
fn a_bed_is_mapped_by_the_rules_only_where_they_suit_the_rig() {
    let mapped = |layout: Layout, label: &str| {
        let (label, mut gains) = (SpeakerLabel::parse(label), vec![0.0; layout.speakers().len()]);
        let (azimuth_deg, elevation_deg) = label.unwrap().angles_deg();
        let channel = SpeakerMetadata::at(label, azimuth_deg, elevation_deg);
        Panner::new(&layout).bed_channel(&channel, Mapping::Usual, &mut gains);
        heard(&layout, &gains)
    };
    assert_eq!(mapped(preset("9.1.6"), "M-110"), "Rrs");
    assert_eq!(mapped(preset("stereo"), "M+110"), "L*0.71");
    assert_eq!(mapped(preset("stereo"), "LFE1"), "");
    // Here the rules would send a surround to the front. VBAP has sin 40° to sin 20°.
    let hexagon =
        layout_of([30.0, 90.0, 150.0, -150.0, -90.0, -30.0].map(|azimuth| (azimuth, 0.0)));
    assert_eq!(mapped(hexagon, "M+110"), "s1*0.88 s2*0.47");
}
