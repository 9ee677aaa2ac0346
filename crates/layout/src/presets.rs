//! The built-in layouts. Angles, order and names are ITU-R BS.2051's where it has the layout.

use crate::{Array, Layout, Speaker, Spherical};

/// Name, azimuth and elevation. A name that starts with `LFE` is an LFE channel.
type Place = (&'static str, f64, f64);

const PAIR: &[Place] = &[("L", 30.0, 0.0), ("R", -30.0, 0.0)];
const CENTRE: &[Place] = &[("C", 0.0, 0.0)];
const LFE: &[Place] = &[("LFE", 45.0, -30.0)];
const SURROUNDS: &[Place] = &[("Ls", 110.0, 0.0), ("Rs", -110.0, 0.0)];
const SIDES: &[Place] = &[("Lss", 90.0, 0.0), ("Rss", -90.0, 0.0)];
const REARS: &[Place] = &[("Lrs", 135.0, 0.0), ("Rrs", -135.0, 0.0)];
const BACK: &[Place] = &[("BC", 180.0, 0.0)];
const WIDES: &[Place] = &[("Lw", 60.0, 0.0), ("Rw", -60.0, 0.0)];
const TOPS_AT_30: &[Place] = &[("Ltf", 30.0, 30.0), ("Rtf", -30.0, 30.0)];
const TOPS_AT_45: &[Place] = &[("Ltf", 45.0, 30.0), ("Rtf", -45.0, 30.0)];
const TOPS_AT_90: &[Place] = &[("Ltm", 90.0, 30.0), ("Rtm", -90.0, 30.0)];
const TOPS_AT_110: &[Place] = &[("Ltr", 110.0, 30.0), ("Rtr", -110.0, 30.0)];
const TOPS_AT_135: &[Place] = &[("Ltb", 135.0, 30.0), ("Rtb", -135.0, 30.0)];

/// The elevation of a cube's corners: atan(1/√2).
const CORNER: f64 = 35.264_389_682_754_654;

/// Among presets with the same number of channels, the first is assumed for a file that has no
/// labels.
#[rustfmt::skip]
const PRESETS: &[(&str, &[&[Place]])] = &[
    ("mono", &[CENTRE]),
    ("stereo", &[PAIR]),
    ("2.1", &[PAIR, LFE]),
    ("lcr", &[PAIR, CENTRE]),
    ("quad", &[&[("L", 45.0, 0.0), ("R", -45.0, 0.0), ("Ls", 135.0, 0.0), ("Rs", -135.0, 0.0)]]),
    ("lcrs", &[PAIR, CENTRE, BACK]),
    ("5.0", &[PAIR, CENTRE, SURROUNDS]),
    ("5.1", &[PAIR, CENTRE, LFE, SURROUNDS]),
    ("6.1", &[PAIR, CENTRE, LFE, SURROUNDS, BACK]),
    ("7.0", &[PAIR, CENTRE, SIDES, REARS]),
    ("7.1", &[PAIR, CENTRE, LFE, SIDES, REARS]),
    ("5.1.2", &[PAIR, CENTRE, LFE, SURROUNDS, TOPS_AT_30]),
    ("5.1.4", &[PAIR, CENTRE, LFE, SURROUNDS, TOPS_AT_30, TOPS_AT_110]),
    ("7.1.2", &[PAIR, CENTRE, LFE, SIDES, REARS, TOPS_AT_90]),
    ("7.0.4", &[PAIR, CENTRE, SIDES, REARS, TOPS_AT_45, TOPS_AT_135]),
    ("7.1.4", &[PAIR, CENTRE, LFE, SIDES, REARS, TOPS_AT_45, TOPS_AT_135]),
    ("7.1.6", &[PAIR, CENTRE, LFE, SIDES, REARS, TOPS_AT_45, TOPS_AT_90, TOPS_AT_135]),
    ("9.1.4", &[PAIR, CENTRE, LFE, SIDES, REARS, WIDES, TOPS_AT_45, TOPS_AT_135]),
    ("9.1.6", &[PAIR, CENTRE, LFE, SIDES, REARS, WIDES, TOPS_AT_45, TOPS_AT_90, TOPS_AT_135]),
    ("22.2", &[&[
        ("FL", 60.0, 0.0), ("FR", -60.0, 0.0), ("FC", 0.0, 0.0), ("LFE1", 45.0, -30.0),
        ("BL", 135.0, 0.0), ("BR", -135.0, 0.0), ("FLc", 30.0, 0.0), ("FRc", -30.0, 0.0),
        ("BC", 180.0, 0.0), ("LFE2", -45.0, -30.0), ("SiL", 90.0, 0.0), ("SiR", -90.0, 0.0),
        ("TpFL", 45.0, 30.0), ("TpFR", -45.0, 30.0), ("TpFC", 0.0, 30.0), ("TpC", 0.0, 90.0),
        ("TpBL", 135.0, 30.0), ("TpBR", -135.0, 30.0), ("TpSiL", 90.0, 30.0),
        ("TpSiR", -90.0, 30.0), ("TpBC", 180.0, 30.0), ("BtFC", 0.0, -30.0),
        ("BtFL", 45.0, -30.0), ("BtFR", -45.0, -30.0),
    ]]),
    ("octagon", &[&[
        ("1", 22.5, 0.0), ("2", 67.5, 0.0), ("3", 112.5, 0.0), ("4", 157.5, 0.0),
        ("5", -157.5, 0.0), ("6", -112.5, 0.0), ("7", -67.5, 0.0), ("8", -22.5, 0.0),
    ]]),
    ("vbap8", &[&[
        ("1", -15.0, 0.0), ("2", -65.0, 0.0), ("3", -115.0, 0.0), ("4", -165.0, 0.0),
        ("5", 165.0, 0.0), ("6", 115.0, 0.0), ("7", 65.0, 0.0), ("8", 15.0, 0.0),
    ]]),
    ("cube", &[&[
        ("Ltf", 45.0, CORNER), ("Rtf", -45.0, CORNER), ("Ltb", 135.0, CORNER),
        ("Rtb", -135.0, CORNER), ("Lbf", 45.0, -CORNER), ("Rbf", -45.0, -CORNER),
        ("Lbb", 135.0, -CORNER), ("Rbb", -135.0, -CORNER),
    ]]),
];

const WFS_LINE: &str = "wfs-line";
const WFS_RING: &str = "wfs-ring";

/// The names that [`Layout::preset`] knows.
pub fn preset_names() -> impl Iterator<Item = &'static str> {
    PRESETS.iter().map(|(name, _)| *name).chain([WFS_LINE, WFS_RING])
}

/// The presets that so many channels with no labels may have been mixed for, likeliest first. No
/// array is among them: 64 channels are far more often ambisonics of seventh order.
pub fn presets_of(channels: usize) -> Vec<&'static str> {
    let fits = |groups: &[&[Place]]| groups.iter().copied().flatten().count() == channels;
    PRESETS.iter().filter(|(_, groups)| fits(groups)).map(|(name, _)| *name).collect()
}

/// Other names that [`Layout::preset`] knows, each with the preset that it stands for.
pub fn preset_aliases() -> &'static [(&'static str, &'static str)] {
    &[("1.0", "mono"), ("2.0", "stereo"), ("3.0", "lcr"), ("atmos", "7.1.4")]
}

impl Layout {
    /// A built-in layout with input n feeding speaker n. `radius_m` is the distance of every
    /// speaker, or of the middle of a line array.
    pub fn preset(name: &str, radius_m: f64) -> Option<Self> {
        let alias = preset_aliases().iter().find(|(alias, _)| alias.eq_ignore_ascii_case(name));
        let name = alias.map_or(name, |(_, preset)| preset);
        if name.eq_ignore_ascii_case(WFS_LINE) {
            return Array::Line { distance_m: radius_m }.layout(32, 0.075 * radius_m).ok();
        }
        if name.eq_ignore_ascii_case(WFS_RING) {
            return Array::Ring.layout(64, Array::ring_spacing_m(64, radius_m)).ok();
        }
        let (_, groups) = PRESETS.iter().find(|(n, _)| n.eq_ignore_ascii_case(name))?;
        let places = groups.iter().copied().flatten().enumerate();
        let speakers = places.map(|(input, &(name, azimuth, elevation))| Speaker {
            lfe: name.starts_with("LFE"),
            ..Speaker::new(name, Spherical::point(azimuth, elevation, radius_m), input)
        });
        Self::new(speakers.collect()).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_preset_is_symmetric_from_left_to_right() {
        for name in preset_names() {
            let layout = Layout::preset(name, 2.0).unwrap();
            let mains = || layout.speakers().iter().filter(|s| !s.lfe);
            for speaker in mains() {
                let mirrored = speaker.position.with_y(-speaker.position.y);
                let has_twin = mains().any(|s| s.position.abs_diff_eq(mirrored, 1e-9));
                assert!(has_twin, "{name} {}", speaker.name);
            }
        }
    }

    #[test]
    fn a_numbered_preset_has_the_channels_that_its_name_counts() {
        for name in preset_names().filter(|name| name.contains('.')) {
            let counts: Vec<usize> = name.split('.').map(|n| n.parse().unwrap()).collect();
            let layout = Layout::preset(name, 2.0).unwrap();
            let lfe = layout.speakers().iter().filter(|s| s.lfe).count();
            assert_eq!((layout.inputs(), lfe), (counts.iter().sum(), counts[1]));
        }
    }
}
