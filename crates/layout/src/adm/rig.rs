//! Any layout in the terms of BS.2127: a nominal position for each speaker, and a label if it has
//! one.
//!
//! The recommendation covers the systems of BS.2051, whose speakers may stand somewhat off their
//! nominal positions. A layout that is near one of those is taken as that system. In any other
//! layout the nominal positions are the real ones.

use super::SpeakerLabel::{self, *};
use super::speaker_label::SCREEN_DEG;
use super::{angles, from_earfield, polar};
use crate::{Layout, Vec3};

/// Systems A to J of BS.2051, by the speakers of their left side and their middle.
#[rustfmt::skip]
const SYSTEMS: [&[SpeakerLabel]; 10] = [
    &[Middle(30)],
    &[Middle(0), Middle(30), Middle(110)],
    &[Middle(0), Middle(30), Middle(110), Upper(30)],
    &[Middle(0), Middle(30), Middle(110), Upper(30), Upper(110)],
    &[Middle(0), Middle(30), Middle(110), Upper(30), Upper(110), Bottom(0)],
    &[Middle(0), Middle(30), Middle(90), Middle(135), Upper(45), UpperHigh],
    &[Middle(0), Middle(SCREEN_DEG), Middle(30), Middle(90), Middle(135), Upper(45), Upper(135)],
    &[
        Middle(0), Middle(30), Middle(60), Middle(90), Middle(135), Middle(180), Upper(0),
        Upper(45), Upper(90), Upper(135), Upper(180), Top, Bottom(0), Bottom(45),
    ],
    &[Middle(0), Middle(30), Middle(90), Middle(135)],
    &[Middle(0), Middle(30), Middle(90), Middle(135), Upper(45), Upper(135)],
];

/// How far a speaker's azimuth may be from its label's, in one of those systems and outside them.
const SYSTEM_LEEWAY_DEG: f64 = 25.0;
const LABEL_LEEWAY_DEG: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layer {
    Bottom,
    Middle,
    Upper,
    Top,
}

impl Layer {
    pub fn at(elevation_deg: f64) -> Self {
        // BS.2051 lets a middle speaker stand 15° up, and a bottom one only 15° down.
        match elevation_deg {
            ..-14.99 => Self::Bottom,
            ..15.01 => Self::Middle,
            ..75.0 => Self::Upper,
            _ => Self::Top,
        }
    }
}

/// A speaker that is not an LFE channel.
#[derive(Clone, Copy)]
pub(super) struct Main {
    /// Its index in the layout.
    pub speaker: usize,
    pub label: Option<SpeakerLabel>,
    /// Unit vectors: where it is, and where its system has it.
    pub real: Vec3,
    pub nominal: Vec3,
    /// The angles of `nominal`.
    pub azimuth_deg: f64,
    pub elevation_deg: f64,
}

impl Main {
    pub fn layer(&self) -> Layer {
        Layer::at(self.elevation_deg)
    }

    /// The difference in azimuth, or `None` for a label of another layer.
    fn degrees_from(&self, label: SpeakerLabel) -> Option<f64> {
        let (azimuth_deg, elevation_deg) = label.angles_deg();
        let turn = ((self.azimuth_deg - azimuth_deg + 180.0).rem_euclid(360.0) - 180.0).abs();
        match (label, self.layer()) {
            (Top | UpperHigh, Layer::Top) => Some(0.0),
            (_, layer) => (layer == Layer::at(elevation_deg)).then_some(turn),
        }
    }
}

pub(super) struct Rig {
    pub mains: Vec<Main>,
    /// The indices of the LFE channels.
    pub lfes: Vec<usize>,
    /// Whether it is one of the systems of BS.2051.
    pub is_system: bool,
}

impl Rig {
    pub fn new(layout: &Layout) -> Self {
        let main = |(speaker, place): (usize, Vec3)| {
            let real = from_earfield(place).normalize_or(Vec3::Y);
            // Without the last digits, a speaker at 30° is at exactly that.
            let [azimuth_deg, elevation_deg] =
                <[f64; 2]>::from(angles(real)).map(|deg| (deg * 1e9).round() / 1e9);
            Main { speaker, label: None, real, nominal: real, azimuth_deg, elevation_deg }
        };
        let mut mains: Vec<_> = layout.mains().map(main).collect();
        let fits = SYSTEMS.iter().filter_map(|system| fit(&mains, both_sides(system)));
        let system = fits.min_by(|a, b| a.0.total_cmp(&b.0));
        match &system {
            Some((_, labels)) => {
                for (main, label) in mains.iter_mut().zip(labels) {
                    (main.azimuth_deg, main.elevation_deg) = label.angles_deg();
                    main.nominal = polar(main.azimuth_deg, main.elevation_deg, 1.0);
                    main.label = Some(*label);
                }
            }
            None => label_nearest(&mut mains),
        }
        let speakers = layout.speakers().iter().enumerate();
        let lfes = speakers.filter(|(_, speaker)| speaker.lfe).map(|(index, _)| index).collect();
        Self { mains, lfes, is_system: system.is_some() }
    }

    /// The label of each of the layout's speakers.
    pub fn labels(&self) -> Vec<Option<SpeakerLabel>> {
        let mut labels = vec![None; self.mains.len() + self.lfes.len()];
        self.mains.iter().for_each(|main| labels[main.speaker] = main.label);
        self.lfes.iter().zip([Lfe1, Lfe2]).for_each(|(&lfe, label)| labels[lfe] = Some(label));
        labels
    }

    /// The index in the layout of the speaker with a label.
    pub fn find(&self, label: SpeakerLabel) -> Option<usize> {
        match label {
            Lfe1 => self.lfes.first().copied(),
            Lfe2 => self.lfes.get(1).copied(),
            _ => Some(self.mains.iter().find(|main| main.label == Some(label))?.speaker),
        }
    }

    pub fn is_stereo(&self) -> bool {
        self.is_system && self.mains.len() == 2
    }
}

fn both_sides(labels: &[SpeakerLabel]) -> Vec<SpeakerLabel> {
    let right = labels.iter().map(|label| label.mirrored()).filter(|one| !labels.contains(one));
    labels.iter().copied().chain(right).collect()
}

/// The label of each speaker, and the sum of their errors in degrees, if the speakers are a
/// system's. They are paired off around each layer, so that neighbours never change places.
fn fit(mains: &[Main], mut labels: Vec<SpeakerLabel>) -> Option<(f64, Vec<SpeakerLabel>)> {
    if labels.len() != mains.len() {
        return None;
    }
    // The circle is cut beside the back, since a speaker there may be on either side of 180°.
    let has_back = labels.iter().any(|label| label.angles_deg().0 == 180.0);
    let cut_deg = if has_back { -180.0 + SYSTEM_LEEWAY_DEG } else { -180.0 };
    let place = |(azimuth_deg, elevation_deg): (f64, f64)| {
        400.0 * f64::from(Layer::at(elevation_deg) as u8)
            + (azimuth_deg - cut_deg).rem_euclid(360.0)
    };
    let own_place = |&index: &usize| place((mains[index].azimuth_deg, mains[index].elevation_deg));
    let mut order: Vec<_> = (0..mains.len()).collect();
    order.sort_by(|a, b| own_place(a).total_cmp(&own_place(b)));
    labels.sort_by(|a, b| place(a.angles_deg()).total_cmp(&place(b.angles_deg())));
    let (mut total_deg, mut given) = (0.0, labels.clone());
    for (index, label) in order.into_iter().zip(labels) {
        total_deg += mains[index].degrees_from(label).filter(|deg| *deg <= SYSTEM_LEEWAY_DEG)?;
        given[index] = label;
    }
    Some((total_deg, given))
}

/// Gives labels to the speakers that are near one, the nearest first.
fn label_nearest(mains: &mut [Main]) {
    let mut pairs = Vec::new();
    for label in both_sides(&SYSTEMS.concat()).into_iter().filter(|label| *label != UpperHigh) {
        let errors = mains.iter().map(|main| main.degrees_from(label)).enumerate();
        pairs.extend(errors.filter_map(|(index, deg)| Some((deg?, index, label))));
    }
    pairs.retain(|pair| pair.0 <= LABEL_LEEWAY_DEG);
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, index, label) in pairs {
        if mains[index].label.is_none() && mains.iter().all(|main| main.label != Some(label)) {
            mains[index].label = Some(label);
        }
    }
}
