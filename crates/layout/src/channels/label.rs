//! The loudspeaker that a channel is meant for.

use crate::{Spherical, Vec3};

/// A channel label, such as L, LFE or Ltf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    pub(super) role: Role,
    pub(super) side: Side,
}

/// A left and right pair of speakers, with the one between them where there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Front,
    /// Between the centre and the fronts, as in SDDS.
    Inner,
    Wide,
    /// The only surrounds of a layout, as in 5.1.
    Surround,
    Side,
    Rear,
    TopFront,
    TopMiddle,
    TopRear,
    Bottom,
    /// The first LFE channel counts as the left one.
    Lfe,
    /// A stereo downmix (Lt and Rt) that is delivered beside the mix.
    Downmix,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Left,
    Centre,
    Right,
}

/// The label of each bit of a WAV channel mask.
const MASK: [(Role, Side); 18] = [
    (Role::Front, Side::Left),
    (Role::Front, Side::Right),
    (Role::Front, Side::Centre),
    (Role::Lfe, Side::Left),
    (Role::Rear, Side::Left),
    (Role::Rear, Side::Right),
    (Role::Inner, Side::Left),
    (Role::Inner, Side::Right),
    (Role::Rear, Side::Centre),
    (Role::Side, Side::Left),
    (Role::Side, Side::Right),
    (Role::TopMiddle, Side::Centre),
    (Role::TopFront, Side::Left),
    (Role::TopFront, Side::Centre),
    (Role::TopFront, Side::Right),
    (Role::TopRear, Side::Left),
    (Role::TopRear, Side::Centre),
    (Role::TopRear, Side::Right),
];

impl Role {
    /// The names of its left, centre and right speaker, then the left one's azimuth and elevation.
    fn speakers(self) -> ([&'static str; 3], f64, f64) {
        match self {
            Self::Front => (["L", "C", "R"], 30.0, 0.0),
            Self::Inner => (["FLc", "", "FRc"], 15.0, 0.0),
            Self::Wide => (["Lw", "", "Rw"], 60.0, 0.0),
            Self::Surround => (["Ls", "", "Rs"], 110.0, 0.0),
            Self::Side => (["Lss", "", "Rss"], 90.0, 0.0),
            Self::Rear => (["Lrs", "BC", "Rrs"], 135.0, 0.0),
            Self::TopFront => (["Ltf", "TpFC", "Rtf"], 45.0, 30.0),
            Self::TopMiddle => (["Ltm", "TpC", "Rtm"], 90.0, 30.0),
            Self::TopRear => (["Ltb", "TpBC", "Rtb"], 135.0, 30.0),
            Self::Bottom => (["BtFL", "BtFC", "BtFR"], 45.0, -30.0),
            Self::Lfe => (["LFE", "", "LFE2"], 45.0, -30.0),
            Self::Downmix => (["Lt", "", "Rt"], 30.0, 0.0),
        }
    }
}

impl Label {
    /// The label of a bit of a WAV channel mask, counted from 0.
    pub fn of_mask_bit(bit: u32) -> Option<Self> {
        MASK.get(bit as usize).map(|&(role, side)| Self { role, side })
    }

    /// The speaker name that earfield uses for this label.
    pub fn name(self) -> &'static str {
        self.role.speakers().0[self.side as usize]
    }

    pub(super) fn is_lfe(self) -> bool {
        self.role == Role::Lfe
    }

    /// The usual direction of its speaker.
    pub(super) fn direction(self) -> Vec3 {
        let (_, azimuth, elevation) = self.role.speakers();
        match (self.side, self.role) {
            (Side::Left, _) => Spherical::point(azimuth, elevation, 1.0),
            (Side::Right, _) => Spherical::point(-azimuth, elevation, 1.0),
            (Side::Centre, Role::TopMiddle) => Spherical::point(0.0, 90.0, 1.0),
            (Side::Centre, Role::Rear | Role::TopRear) => Spherical::point(180.0, elevation, 1.0),
            (Side::Centre, _) => Spherical::point(0.0, elevation, 1.0),
        }
    }

    /// Resolves the labels whose meaning depends on the others in their mix or layout.
    pub(super) fn disambiguate(labels: &mut [Option<Self>]) {
        let given: Vec<_> = labels.iter().flatten().filter(|l| l.side == Side::Left).collect();
        let roles: Vec<_> = given.iter().map(|label| label.role).collect();
        let has = |role| roles.contains(&role);
        // 22.2 calls the pair at 60° left and right, and the pair at 30° the inner one.
        let is_22_2 = has(Role::Inner) && has(Role::Bottom) && !has(Role::Wide);
        // A WAV mask has no bits for wides, so 9.1.4 borrows those of the inner pair.
        let inner_is_wide = [Role::Side, Role::Rear, Role::TopFront].into_iter().all(has);
        for label in labels.iter_mut().flatten().filter(|label| label.side != Side::Centre) {
            label.role = match label.role {
                Role::Front if is_22_2 => Role::Wide,
                Role::Inner if is_22_2 => Role::Front,
                Role::Inner if inner_is_wide && !has(Role::Wide) => Role::Wide,
                Role::Surround if has(Role::Rear) && !has(Role::Side) => Role::Side,
                Role::Surround if has(Role::Side) && !has(Role::Rear) => Role::Rear,
                Role::Downmix if !has(Role::Front) => Role::Front,
                role => role,
            };
        }
    }
}
