//! The settings that are a choice among names. Each name stands here once, with what it means.

use earfield_hrtf::{Equalisation, Factorisation, RoomFormat};
use earfield_layout::ambisonics::{Convention, Design, Weights};
use earfield_layout::{ChannelOrder, Directivity, Fold};
use earfield_render::{FlightTime, InputFormat, Panner, ReverbNetwork, RoomBass};
use earfield_room::Cover;

pub(crate) trait Choices: Copy + PartialEq + 'static {
    const ALL: &'static [(&'static str, Self)];

    fn name(self) -> &'static str {
        Self::ALL.iter().find(|(_, choice)| *choice == self).map_or("", |(name, _)| name)
    }
}

pub(super) fn names<T: Choices>() -> Vec<&'static str> {
    T::ALL.iter().map(|(name, _)| *name).collect()
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ArrayShape {
    Line,
    Ring,
    Rectangle,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum DecoderKind {
    Designed(Design),
    File,
    Direct,
    VirtualRing,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Reverb(pub Option<ReverbNetwork>);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ModelKind {
    Measured,
    Factorised,
    PoleZero,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum InterpolationKind {
    Aligned,
    PhaseTruncation,
    Functional,
    MinimumPhase,
    Nearest,
    Residues,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TrackerProfile {
    Earfield,
    Sparta,
    Binauraliser,
    Bridgehead,
    BridgeheadRight,
    Iem,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SceneRotatorSender {
    Iem,
    Headitude,
    MrHeadTracker,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct MeasuredFormat(pub Option<RoomFormat>);

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct GroundCover(pub Option<Cover>);

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FoldDown(pub Option<Fold>);

macro_rules! choices {
    ($($type:ty: $($name:literal => $choice:expr),+;)*) => {
        $(impl Choices for $type {
            const ALL: &'static [(&'static str, Self)] = &[$(($name, $choice)),+];
        })*
    };
}

choices! {
    ArrayShape: "line" => Self::Line, "ring" => Self::Ring, "rectangle" => Self::Rectangle;
    Directivity: "monitor" => Self::Monitor, "omni" => Self::Omni;
    InputFormat:
        "channels" => Self::Channels, "ambisonics" => Self::Ambisonics, "objects" => Self::Objects,
        "adm" => Self::Adm;
    ChannelOrder: "itu" => Self::Itu, "wave" => Self::Wave, "film" => Self::Film;
    Convention: "ambix" => Self::Ambix, "n3d" => Self::N3d, "fuma" => Self::Fuma;
    DecoderKind:
        "allrad" => Self::Designed(Design::AllRad),
        "mode-matching" => Self::Designed(Design::ModeMatching),
        "sampling" => Self::Designed(Design::Sampling),
        "file" => Self::File,
        "direct" => Self::Direct,
        "virtual-ring" => Self::VirtualRing;
    Weights:
        "dual-band" => Self::DualBand, "basic" => Self::Basic, "max-re" => Self::MaxRe,
        "in-phase" => Self::InPhase;
    Panner:
        "vbap" => Self::Vbap, "ambisonics" => Self::Ambisonics, "wfs" => Self::Wfs,
        "direct" => Self::Direct;
    MeasuredFormat:
        "auto" => Self(None), "hesuvi" => Self(Some(RoomFormat::Hesuvi)),
        "impulcifer" => Self(Some(RoomFormat::Impulcifer)),
        "true-stereo" => Self(Some(RoomFormat::TrueStereo)),
        "ear-pairs" => Self(Some(RoomFormat::EarPairs)), "ssr" => Self(Some(RoomFormat::Ssr)),
        "ambisonics" => Self(Some(RoomFormat::Ambisonics));
    Reverb:
        "fdn" => Self(Some(ReverbNetwork::Fdn)), "off" => Self(None),
        "schroeder" => Self(Some(ReverbNetwork::Schroeder)),
        "fdn4" => Self(Some(ReverbNetwork::FourLines));
    RoomBass: "even" => Self::Even, "physical" => Self::Physical;
    ModelKind:
        "measured" => Self::Measured, "factorised" => Self::Factorised, "capz" => Self::PoleZero;
    Factorisation:
        "keep-delay" => Self::KeepsDelay, "minimum-phase" => Self::MinimumPhase,
        "plain" => Self::Plain;
    GroundCover:
        "none" => Self(None), "grass" => Self(Some(Cover::Grass)),
        "forest" => Self(Some(Cover::Forest));
    Equalisation: "diffuse" => Self::Diffuse, "none" => Self::None;
    InterpolationKind:
        "aligned" => Self::Aligned, "phase-truncation" => Self::PhaseTruncation,
        "functional" => Self::Functional, "minimum-phase" => Self::MinimumPhase,
        "nearest" => Self::Nearest, "capr" => Self::Residues;
    FlightTime: "relative" => Self::Relative, "physical" => Self::Physical;
    TrackerProfile:
        "earfield" => Self::Earfield, "sparta" => Self::Sparta,
        "binauraliser" => Self::Binauraliser, "bridgehead" => Self::Bridgehead, "iem" => Self::Iem,
        "bridgehead-right" => Self::BridgeheadRight;
    SceneRotatorSender:
        "iem" => Self::Iem, "headitude" => Self::Headitude, "mrheadtracker" => Self::MrHeadTracker;
    FoldDown:
        "off" => Self(None), "5.1" => Self(Some(Fold::Surround)),
        "stereo" => Self(Some(Fold::Stereo)), "mono" => Self(Some(Fold::Mono));
}
