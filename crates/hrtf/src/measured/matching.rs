//! Matching a layout's speakers to the measured loudspeakers.

use earfield_layout::{Speaker, Vec3};

/// Directions this close count as the same speaker position.
pub(super) const SAME_DEG: f64 = 10.0;

/// The furthest that a speaker is moved to a measured one. It is less than the 30° between L and
/// C, so that dialogue is never played from one side.
pub(super) const WITHIN_REASON_DEG: f64 = 25.0;

/// A loudspeaker's names, and its position relative to the sweet spot.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct NamedPosition {
    pub names: Vec<String>,
    pub position: Vec3,
}

/// The index of the loudspeaker in the same direction, or failing that of one with the same name,
/// or else of the nearest within `most_deg`. Among several, the name decides first, then the direction,
/// and then the distance.
pub(super) fn best<'a>(
    wanted: &NamedPosition,
    spots: impl Iterator<Item = &'a NamedPosition>,
    most_deg: f64,
) -> Option<usize> {
    // A numeric name is only an index, and says nothing about position.
    let names =
        || wanted.names.iter().filter(|name| !name.is_empty() && name.parse::<u32>().is_err());
    let rank = |(index, spot): (usize, &NamedPosition)| {
        let named =
            names().any(|name| spot.names.iter().any(|own| Speaker::is_same_name(own, name)));
        let degrees = spot.position.angle_between(wanted.position).to_degrees();
        let near = degrees <= SAME_DEG + 1e-6;
        let centimetres = 100.0 * (spot.position.length() - wanted.position.length()).abs();
        (named || degrees <= most_deg + 1e-6).then_some((
            !near,
            !named,
            degrees.round() as u32,
            centimetres as u32,
            index,
        ))
    };
    spots.enumerate().filter_map(rank).min().map(|ranked| ranked.4)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_matches_in_any_case_of_any_letter() {
        let spot = |name: &str, position| NamedPosition { names: vec![name.into()], position };
        let spots = [spot("Mitte", Vec3::X), spot("HÖHE", Vec3::Z)];
        assert_eq!(best(&spot("Höhe", Vec3::Y), spots.iter(), SAME_DEG), Some(1));
    }
}
