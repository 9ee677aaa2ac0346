//! The API of earfield-layout at 300811f, as `scripts/released_api.py` wrote it.

use crate::Auto;
use earfield_layout::ambisonics::{
    Convention, Decoder, Design, MAX_COMPONENTS, MAX_ORDER, NearField, Quality, Rotation, Signal,
    Weights, components, harmonics, order_of, spread_harmonics, third_order,
};
use earfield_layout::{
    Array, ChannelOrder, Corners, Directivity, Drive, Fold, LEAST_ARRAY, Layout, LayoutError,
    MAX_SPEAKERS, Motion, Orientation, SPEED_OF_SOUND, Speaker, Spherical, Triangulation, Vbap,
    Vec3, WaveField, preset_names, sphere_points,
};
use glam::DVec3;
use std::convert::identity;
use std::error::Error;
use std::fmt::{Debug, Display};

const _: fn(Corners) -> [(usize, f64); 3] = identity;
const _: usize = LEAST_ARRAY;
const _: usize = MAX_SPEAKERS;
const _: f64 = SPEED_OF_SOUND;
const _: fn(Vec3) -> DVec3 = identity;
const _: usize = MAX_COMPONENTS;
const _: usize = MAX_ORDER;
const fn call_components(order: usize) -> usize {
    components(order)
}
const _: fn(Vec3, usize) -> [f64; 64] = harmonics;
const _: fn(usize) -> usize = order_of;
const _: fn(Vec3, f64, usize) -> [f64; 64] = spread_harmonics;
const _: fn(Vec3) -> [f32; 16] = third_order;
fn call_preset_names() -> impl Iterator<Item = &'static str> {
    preset_names()
}
const _: fn(usize) -> Vec<(Vec3, f64)> = sphere_points;

const _: fn(f64) -> Array = |distance_m| Array::Line { distance_m };
const _: Array = Array::Ring;
const _: fn(f64) -> Array = |aspect| Array::Rectangle { aspect };
const _: fn(Array) -> bool =
    |it| matches!(it, Array::Line { .. } | Array::Ring | Array::Rectangle { .. });
implements!(Array: Auto + Clone + Copy + Debug + PartialEq);
const _: fn(Array, usize, f64) -> Result<Layout, LayoutError> = Array::layout;
const _: fn(usize, f64) -> f64 = Array::ring_spacing_m;

const _: ChannelOrder = ChannelOrder::Itu;
const _: ChannelOrder = ChannelOrder::Wave;
const _: ChannelOrder = ChannelOrder::Film;
const _: fn(ChannelOrder) -> bool =
    |it| matches!(it, ChannelOrder::Itu | ChannelOrder::Wave | ChannelOrder::Film);
implements!(ChannelOrder: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);

const _: Directivity = Directivity::Monitor;
const _: Directivity = Directivity::Omni;
const _: fn(Directivity) -> bool = |it| matches!(it, Directivity::Monitor | Directivity::Omni);
implements!(Directivity: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);
const _: [f64; 3] = Directivity::CORNERS_HZ;
const _: fn(Directivity, f64) -> [f64; 4] = Directivity::gains;
const _: fn(f64) -> [[f64; 2]; 3] = Directivity::low_passes;
const _: fn(Directivity, f64) -> f64 = Directivity::mean_power;
const _: fn(Directivity, f64, f64) -> f64 = Directivity::power;

const _: fn(Drive) -> Vec<f64> = |it| it.gains;
const _: fn(Drive) -> Vec<f64> = |it| it.delays_m;
const _: fn(Drive) -> Vec<f64> = |it| it.plain_gains;
const _: fn(Drive) -> f64 = |it| it.plain_delay_m;
implements!(Drive: Auto);

const _: Fold = Fold::Surround;
const _: Fold = Fold::Stereo;
const _: Fold = Fold::Mono;
const _: fn(Fold) -> bool = |it| matches!(it, Fold::Surround | Fold::Stereo | Fold::Mono);
implements!(Fold: Auto + Clone + Copy + Debug + Eq + PartialEq);
const _: fn(Fold, &Layout) -> Vec<Vec<f64>> = Fold::gains;
const _: fn(Vec3) -> [f64; 2] = Fold::in_stereo;

implements!(Layout: Auto + Clone + Debug + PartialEq);
const _: fn(&Layout, &str) -> Option<usize> = Layout::find;
const _: fn(&Layout) -> usize = Layout::inputs;
const _: fn(&Layout, ChannelOrder) -> Vec<usize> = Layout::inputs_in;
fn call_layout_labelled(it: &Layout, bits: impl IntoIterator<Item = u32>) -> Vec<Option<usize>> {
    Layout::labelled(it, bits)
}
fn call_layout_mains(it: &Layout) -> impl Iterator<Item = (usize, Vec3)> {
    Layout::mains(it)
}
const _: fn(Vec<Speaker>) -> Result<Layout, LayoutError> = Layout::new;
const _: fn(&[u32]) -> Option<Layout> = Layout::of_labels;
const _: fn(&Layout, usize) -> usize = Layout::output_of;
const _: fn(&Layout) -> usize = Layout::outputs;
const _: fn(&Layout) -> bool = Layout::picks_inputs;
const _: fn(&str, f64) -> Option<Layout> = Layout::preset;
const _: fn(&Layout) -> &[Speaker] = Layout::speakers;

const _: fn(usize) -> LayoutError = |found| LayoutError::Count { found };
const _: fn(usize, String) -> LayoutError =
    |speaker, name| LayoutError::RepeatedName { speaker, name };
const _: fn(usize, String) -> LayoutError =
    |speaker, name| LayoutError::NumberAsName { speaker, name };
const _: fn(usize, String) -> LayoutError = |speaker, name| LayoutError::Input { speaker, name };
const _: fn(usize, String) -> LayoutError =
    |speaker, name| LayoutError::NotFinite { speaker, name };
const _: fn(usize, String) -> LayoutError = |speaker, name| LayoutError::Output { speaker, name };
const _: fn(usize) -> LayoutError = |found| LayoutError::Rectangle { found };
const _: fn(LayoutError) -> bool = |it| {
    matches!(
        it,
        LayoutError::Count { .. }
            | LayoutError::RepeatedName { .. }
            | LayoutError::NumberAsName { .. }
            | LayoutError::Input { .. }
            | LayoutError::NotFinite { .. }
            | LayoutError::Output { .. }
            | LayoutError::Rectangle { .. }
    )
};
implements!(LayoutError: Auto + Clone + Debug + Display + Error + PartialEq);
const _: fn(&LayoutError) -> Option<usize> = LayoutError::speaker;

const _: fn(Vec3, f64) -> Motion = |to, seconds| Motion::Line { to, seconds };
const _: fn(Vec3, f64) -> Motion = |centre, seconds| Motion::Circle { centre, seconds };
const _: fn(f64, f64, f64, f64) -> Motion = |turns, elevation_deg, distance_m, seconds| {
    Motion::Spiral { turns, elevation_deg, distance_m, seconds }
};
const _: fn(Motion) -> bool =
    |it| matches!(it, Motion::Line { .. } | Motion::Circle { .. } | Motion::Spiral { .. });
implements!(Motion: Auto + Clone + Copy + Debug + PartialEq);
const _: fn(&Motion, Vec3, f64) -> Vec3 = Motion::position;

implements!(Orientation: Auto + Clone + Copy + Debug + Default + PartialEq);
const _: fn(Orientation, Orientation) -> f64 = Orientation::degrees_to;
const _: fn([f64; 4]) -> Option<Orientation> = Orientation::from_quaternion;
const _: fn([f64; 3]) -> Option<Orientation> = Orientation::from_ypr;
const _: fn(Orientation) -> Orientation = Orientation::inverse;
const _: fn(Vec3, Vec3) -> Option<Orientation> = Orientation::looking;
const _: fn(Orientation) -> [f64; 4] = Orientation::quaternion;
const _: fn(Orientation, Orientation) -> Orientation = Orientation::seen_by;
const _: fn(Orientation, Vec3) -> Vec3 = Orientation::to_head;
const _: fn(Orientation, Orientation, f64) -> Orientation = Orientation::towards;
const _: fn(Orientation) -> [f64; 3] = Orientation::ypr;

const _: fn(Speaker) -> String = |it| it.name;
const _: fn(Speaker) -> Vec3 = |it| it.position;
const _: fn(Speaker) -> Option<f64> = |it| it.aligned_at_m;
const _: fn(Speaker) -> Option<Vec3> = |it| it.decoded_at;
const _: fn(Speaker) -> usize = |it| it.input;
const _: fn(Speaker) -> Option<usize> = |it| it.output;
const _: fn(Speaker) -> f64 = |it| it.gain_db;
const _: fn(Speaker) -> f64 = |it| it.delay_ms;
const _: fn(Speaker) -> bool = |it| it.invert;
const _: fn(Speaker) -> bool = |it| it.lfe;
implements!(Speaker: Auto + Clone + Debug + PartialEq);
const _: fn(&Speaker) -> f64 = Speaker::aligned_distance_m;
const _: fn(&str, &str) -> bool = Speaker::is_same_name;
fn call_speaker_new(name: impl Into<String>, position: Vec3, input: usize) -> Speaker {
    Speaker::new(name, position, input)
}
const _: fn(&Speaker) -> Vec3 = Speaker::nominal;

const _: fn(Spherical) -> f64 = |it| it.azimuth_deg;
const _: fn(Spherical) -> f64 = |it| it.elevation_deg;
const _: fn(Spherical) -> f64 = |it| it.distance_m;
const _: fn(Spherical) -> Spherical = |it| Spherical {
    azimuth_deg: it.azimuth_deg,
    elevation_deg: it.elevation_deg,
    distance_m: it.distance_m,
};
implements!(Spherical: Auto + Clone + Copy + Debug + PartialEq);
const _: fn(Vec3) -> Spherical = Spherical::of;
const _: fn(f64, f64, f64) -> Vec3 = Spherical::point;

implements!(Triangulation: Auto + Debug);
const _: fn(&Triangulation, Vec3, &mut usize) -> Corners = Triangulation::locate;
const _: fn(&[Vec3]) -> Option<Triangulation> = Triangulation::new;
const _: fn(&Triangulation) -> &[f64] = Triangulation::shares;

implements!(Vbap: Auto);
const _: fn(&Layout) -> Vbap = Vbap::new;
const _: fn(&Vbap, Vec3, f64, &mut [f64]) = Vbap::pan;

implements!(WaveField: Auto);
const _: fn(&WaveField) -> f64 = WaveField::aliasing_hz;
const _: fn(&WaveField, Vec3, bool, &mut Drive) = WaveField::drive;
const _: fn(&WaveField) -> f64 = WaveField::lead_m;
const _: fn(&WaveField) -> f64 = WaveField::longest_m;
const _: fn(&Layout, f64) -> Option<WaveField> = WaveField::new;
const _: fn(&WaveField) -> [f64; 2] = WaveField::prefilter_hz;
const _: fn(&WaveField) -> Drive = WaveField::silence;
const _: fn(&WaveField) -> f64 = WaveField::spacing_m;
const _: fn(&WaveField) -> usize = WaveField::speakers;
const _: fn(&Layout) -> bool = WaveField::suits;

const _: Convention = Convention::Ambix;
const _: Convention = Convention::N3d;
const _: Convention = Convention::Fuma;
const _: fn(Convention) -> bool =
    |it| matches!(it, Convention::Ambix | Convention::N3d | Convention::Fuma);
implements!(Convention: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);
const _: fn(Convention, usize) -> Option<f64> = Convention::to_sn3d;

const _: fn(Decoder) -> Vec<[f64; 64]> = |it| it.gains;
const _: fn(Decoder) -> Option<(Vec<[f64; 64]>, f64)> = |it| it.bass;
const _: fn(Decoder) -> NearField = |it| it.near_field;
const _: fn(Decoder) -> Vec<usize> = |it| it.outputs;
const _: fn(Decoder) -> Option<Weights> = |it| it.weights;
implements!(Decoder: Auto + Clone + Debug + Default + PartialEq);
fn call_decoder_bands(it: &Decoder) -> impl Iterator<Item = &[[f64; 64]]> {
    Decoder::bands(it)
}
const _: fn(&Decoder, &Layout, usize) -> Result<Decoder, usize> = Decoder::for_layout;
const _: fn(&Decoder) -> usize = Decoder::order;

const _: Design = Design::AllRad;
const _: Design = Design::ModeMatching;
const _: Design = Design::Sampling;
const _: fn(Design) -> bool =
    |it| matches!(it, Design::AllRad | Design::ModeMatching | Design::Sampling);
implements!(Design: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);
const _: fn(Design, &Layout, usize, Weights) -> Decoder = Design::decoder;

const _: NearField = NearField::Off;
const _: NearField = NearField::Mean;
const _: NearField = NearField::Each;
const _: fn(NearField) -> bool =
    |it| matches!(it, NearField::Off | NearField::Mean | NearField::Each);
implements!(NearField: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);

const _: fn(Quality) -> f64 = |it| it.energy_spread_db;
const _: fn(Quality) -> [f64; 3] = |it| it.velocity_length;
const _: fn(Quality) -> [f64; 3] = |it| it.velocity_error_deg;
const _: fn(Quality) -> [f64; 3] = |it| it.energy_length;
const _: fn(Quality) -> [f64; 3] = |it| it.energy_error_deg;
implements!(Quality: Auto + Clone + Copy + Debug + PartialEq);
const _: fn(&Layout, &Decoder) -> Quality = Quality::of_decoder;
const _: fn(&Layout) -> Quality = Quality::of_vbap;

implements!(Rotation: Auto);
fn call_rotation_against(it: &mut Rotation, head: Orientation, take: impl FnMut(usize, &[f64])) {
    Rotation::against(it, head, take)
}
const _: fn(usize) -> Rotation = Rotation::new;

implements!(Signal: Auto + Clone + Copy + Debug + Eq + PartialEq);
fn call_signal_channels(it: Signal) -> impl Iterator<Item = (usize, f64)> {
    Signal::channels(it)
}
const _: fn(&Signal) -> Convention = Signal::convention;
const _: fn(&Signal) -> usize = Signal::height_order;
const _: fn(Convention, usize) -> Option<Signal> = Signal::new;
const _: fn(Convention, usize) -> Option<Signal> = Signal::of_count;
const _: fn(&Signal) -> usize = Signal::order;
const _: fn(Signal, usize) -> Signal = Signal::with_height_order;

const _: Weights = Weights::Basic;
const _: Weights = Weights::MaxRe;
const _: Weights = Weights::InPhase;
const _: Weights = Weights::DualBand;
const _: fn(Weights) -> bool =
    |it| matches!(it, Weights::Basic | Weights::MaxRe | Weights::InPhase | Weights::DualBand);
implements!(Weights: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);
