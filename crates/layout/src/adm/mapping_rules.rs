//! BS.2127's mapping rules: where a channel of a BS.2051 system goes if a rig lacks its speaker.

use super::Mapping;
use super::SpeakerLabel::{self, Bottom as B, Lfe1, Lfe2, Middle as M, Top, Upper as U, UpperHigh};
use super::rig::Rig;

/// Speakers that stand in for another, each with its share of the power.
type Substitute = &'static [(SpeakerLabel, f64)];

const THIRD: f64 = 1.0 / 3.0;

/// The substitutes of a speaker on the left or in the middle, the best first.
#[rustfmt::skip]
fn substitutes(label: SpeakerLabel) -> &'static [Substitute] {
    const FRONT: Substitute = &[(M(30), 0.5), (M(-30), 0.5)];
    const FRONT_FOR_BACK: Substitute = &[(M(30), 0.25), (M(-30), 0.25)];
    const LEFT_FOR_SURROUND: Substitute = &[(M(30), 0.5)];
    const LEFT: Substitute = &[(M(30), 1.0)];
    const REARS: Substitute = &[(M(135), 0.5), (M(-135), 0.5)];
    const SURROUNDS: Substitute = &[(M(110), 0.5), (M(-110), 0.5)];
    const SIDE_OF_5_1: Substitute = &[(M(30), 0.5), (M(110), 0.5)];
    const UPPER_SIDE_OF_F: Substitute = &[(U(45), 0.5), (UpperHigh, 0.5)];
    match label {
        M(0) => &[FRONT],
        M(60) => &[&[(M(30), 2.0 * THIRD), (M(110), THIRD)], &[(M(30), 0.5), (M(90), 0.5)], LEFT],
        M(90) => &[SIDE_OF_5_1, LEFT_FOR_SURROUND],
        M(110) => &[&[(M(135), 1.0)], LEFT_FOR_SURROUND],
        M(135) => &[&[(M(110), 1.0)], LEFT_FOR_SURROUND],
        M(180) => &[REARS, SURROUNDS, FRONT_FOR_BACK],
        U(0) => &[&[(U(30), 0.5), (U(-30), 0.5)], &[(U(45), 0.5), (U(-45), 0.5)], &[(M(0), 1.0)], FRONT],
        U(30) => &[&[(U(45), 1.0)], LEFT],
        U(45) => &[&[(U(30), 1.0)], LEFT],
        U(90) => &[
            &[(U(30), 0.5), (U(110), 0.5)], &[(U(45), 0.5), (U(135), 0.5)], &[(M(90), 1.0)],
            &[(U(30), 0.5), (M(110), 0.5)], SIDE_OF_5_1, LEFT_FOR_SURROUND,
        ],
        U(110) => &[&[(U(135), 1.0)], UPPER_SIDE_OF_F, &[(M(110), 1.0)], &[(M(135), 1.0)], LEFT_FOR_SURROUND],
        U(135) => &[&[(U(110), 1.0)], UPPER_SIDE_OF_F, &[(M(135), 1.0)], &[(M(110), 1.0)], LEFT_FOR_SURROUND],
        U(180) | UpperHigh => &[
            &[(UpperHigh, 1.0)], &[(U(180), 1.0)], &[(U(135), 0.5), (U(-135), 0.5)],
            &[(U(110), 0.5), (U(-110), 0.5)], REARS, SURROUNDS, FRONT_FOR_BACK,
        ],
        Top => &[
            &[(U(45), 0.25), (U(-45), 0.25), (U(135), 0.25), (U(-135), 0.25)],
            &[(U(30), 0.25), (U(-30), 0.25), (U(110), 0.25), (U(-110), 0.25)],
            &[(U(45), THIRD), (U(-45), THIRD), (UpperHigh, THIRD)],
            &[(U(45), 0.25), (U(-45), 0.25), (M(135), 0.25), (M(-135), 0.25)],
            &[(U(30), 0.25), (U(-30), 0.25), (M(110), 0.25), (M(-110), 0.25)],
            &[(M(30), 0.25), (M(-30), 0.25), (M(135), 0.25), (M(-135), 0.25)],
            &[(M(30), 0.25), (M(-30), 0.25), (M(110), 0.25), (M(-110), 0.25)],
            FRONT_FOR_BACK,
        ],
        B(0) => &[&[(M(0), 1.0)], FRONT],
        B(45) => &[LEFT],
        _ => &[],
    }
}

/// What comes before those for a channel of 22.2.
fn substitute_in_22_2(label: SpeakerLabel) -> Option<Substitute> {
    match label {
        M(90) => Some(&[(M(30), THIRD), (M(110), 2.0 * THIRD)]),
        U(90) => Some(&[(U(45), 2.0 * THIRD), (UpperHigh, THIRD)]),
        U(135) => Some(&[(U(45), THIRD), (UpperHigh, 2.0 * THIRD)]),
        _ => None,
    }
}

/// Writes the gains of the first rule that the rig has all the speakers for, and returns whether
/// there was one.
pub(super) fn apply(rig: &Rig, label: SpeakerLabel, mapping: Mapping, gains: &mut [f64]) -> bool {
    let is_right = !label.is_lfe() && label.angles_deg().0 < 0.0;
    let on_its_side = |label: SpeakerLabel| if is_right { label.mirrored() } else { label };
    let left = on_its_side(label);
    let mut play = |substitute: &[(SpeakerLabel, f64)]| {
        let speakers =
            substitute.iter().map(|&(label, share)| (rig.find(on_its_side(label)), share));
        let is_there = speakers.clone().all(|(speaker, _)| speaker.is_some());
        for (speaker, share) in speakers.filter(|_| is_there) {
            gains[speaker.unwrap_or_default()] = share.sqrt();
        }
        is_there
    };
    match mapping {
        Mapping::None => false,
        Mapping::SystemF | Mapping::SystemH if label.is_lfe() && rig.find(Lfe2).is_none() => {
            play(&[(Lfe1, 0.5)])
        }
        _ if !suits(rig) => false,
        _ => {
            let special = substitute_in_22_2(left).filter(|_| mapping == Mapping::SystemH);
            play(&[(left, 1.0)]) || special.iter().chain(substitutes(left)).any(|one| play(one))
        }
    }
}

/// The last resort of every rule is the front pair. That is right for stereo, but not for a rig
/// whose other speakers merely have no labels, where panning does better.
fn suits(rig: &Rig) -> bool {
    let has = |label| rig.find(label).is_some();
    let is_labelled = rig.mains.iter().all(|main| main.label.is_some());
    rig.is_system || (is_labelled && has(M(30)) && (has(M(110)) || has(M(135))))
}
