//! What the name of a file in a room's folder says about its speaker.

use earfield_layout::{Label, Spherical, Vec3};

use super::assignment::USUAL_DISTANCE_M;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Named {
    /// A name with angles in it, and the position that they give.
    Angles(String, Vec3),
    /// A channel label, whose direction depends on the other labels.
    Label(Label),
}

/// Reads the end of a name that has no extension.
pub(super) fn parse(stem: &str) -> Option<Named> {
    let mut words = stem.rsplit(['_', ' ', '.']);
    let (last, before) = (words.next()?, words.next().unwrap_or(""));
    let after_hyphen = |(at, _): (usize, _)| &last[at + 1..];
    let mut ends = [last].into_iter().chain(last.match_indices('-').map(after_hyphen));
    // The longest end that is a label counts, so that "Left Surround" is not taken for "Surround".
    let longer = stem.match_indices(['_', ' ', '.', '-']).map(|(at, _)| &stem[at + 1..]);
    let label = || [stem].into_iter().chain(longer).find_map(Label::parse).map(Named::Label);
    ash(before, last).or_else(|| ends.find_map(bs_2051)).or_else(label)
}

fn at(name: String, azimuth_deg: i16, elevation_deg: i16) -> Option<Named> {
    let place = Spherical::point(azimuth_deg.into(), elevation_deg.into(), USUAL_DISTANCE_M);
    let is_angle = (-360..=360).contains(&azimuth_deg) && (-90..=90).contains(&elevation_deg);
    is_angle.then_some(Named::Angles(name, place))
}

/// The ASH data set's `E0_A-30`, whose azimuth is positive to the right.
fn ash(elevation: &str, azimuth: &str) -> Option<Named> {
    let number = |word: &str, letter| word.strip_prefix(letter)?.parse::<i16>().ok();
    let name = format!("{elevation}_{azimuth}");
    at(name, number(azimuth, 'A')?.checked_neg()?, number(elevation, 'E')?)
}

/// A label of ITU-R BS.2051 such as `U+045`, at its layer's nominal elevation.
fn bs_2051(word: &str) -> Option<Named> {
    let (layer, azimuth) = word.split_at(word.find(['+', '-'])?);
    let layers = [("B", -30), ("M", 0), ("U", 30), ("UH", 45), ("T", 90)];
    let (_, elevation_deg) = layers.iter().find(|(name, _)| name.eq_ignore_ascii_case(layer))?;
    at(word.into(), azimuth.parse().ok().filter(|_| azimuth.len() == 4)?, *elevation_deg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_their_makers_angles() {
        for (stem, azimuth, elevation) in [
            ("BBCRD_LR_U-045", -45.0, 30.0),
            ("my-room-B+135", 135.0, -30.0),
            ("M-030", -30.0, 0.0),
            ("BRIR_R02_P1_E0_A-30", 30.0, 0.0),
            ("BRIR_E-15_A110", -110.0, -15.0),
        ] {
            let Some(Named::Angles(_, place)) = parse(stem) else { panic!("{stem}") };
            assert!(place.abs_diff_eq(Spherical::point(azimuth, elevation, 2.0), 1e-9), "{stem}");
        }
        for (stem, label) in [("den-FL", "L"), ("den Left Surround", "Ls"), ("Rtf", "Rtf")] {
            assert_eq!(parse(stem), Label::parse(label).map(Named::Label));
        }
        for stem in ["BRIR_True_Stereo", "headphones", "FL,FR", "E0_A-32768", "M+30", ""] {
            assert_eq!(parse(stem), None, "{stem}");
        }
    }
}
