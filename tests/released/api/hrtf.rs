//! The API of earfield-hrtf at 300811f, as `scripts/released_api.py` wrote it.

use crate::Auto;
use earfield_dsp::LongFilter;
use earfield_hrtf::{
    AmbisonicFilters, Equalisation, HEAD_M, Hrtf, HrtfError, HrtfSet, Interpolation, Interpolator,
    MeasuredRoom, Measurement, Place, Preparation, RATES_HZ, Recording, RoomResponses,
    SourceResponses, Survey, Take, Trace, Warning, hesuvi_channels, is_wav, read_wav, room_as_sofa,
};
use earfield_layout::ambisonics::Convention;
use earfield_layout::{Layout, Orientation, Speaker, Vec3};
use std::fmt::{Debug, Display};
use std::io::Error;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;

const _: RangeInclusive<f64> = HEAD_M;
const _: RangeInclusive<u32> = RATES_HZ;
const _: fn(&Layout) -> Result<[(usize, usize); 14], &'static str> = hesuvi_channels;
const _: fn(&[u8]) -> bool = is_wav;
const _: fn(&Path, usize) -> Result<(u32, Vec<Vec<f32>>), HrtfError> = read_wav;
const _: fn(u32, &[Vec<Recording>], &str) -> Result<Vec<u8>, HrtfError> = room_as_sofa;

const _: fn(AmbisonicFilters) -> Vec<[Vec<f32>; 2]> = |it| it.pairs;
const _: fn(AmbisonicFilters) -> usize = |it| it.lead_frames;
implements!(AmbisonicFilters: Auto + Debug);

const _: Equalisation = Equalisation::Diffuse;
const _: Equalisation = Equalisation::None;
const _: fn(Equalisation) -> bool = |it| matches!(it, Equalisation::Diffuse | Equalisation::None);
implements!(Equalisation: Auto + Clone + Copy + Debug + Default + Eq + Into<Preparation> + PartialEq);

implements!(Hrtf: Auto + Debug);
const _: fn(&Hrtf, usize) -> &AmbisonicFilters = Hrtf::ambisonic;
const _: fn(&Hrtf) -> Option<&[f32]> = Hrtf::colour;
const _: fn(&Hrtf, f64) -> (f64, f64) = Hrtf::diffuse_field;
const _: fn(&Hrtf) -> Interpolator = Hrtf::full;
const _: fn(&Hrtf) -> usize = Hrtf::latency_frames;
const _: fn(&Hrtf) -> bool = Hrtf::looks_mirrored;
fn call_hrtf_new(
    set: &HrtfSet,
    rate_hz: u32,
    how: impl Into<Preparation>,
) -> Result<Hrtf, HrtfError> {
    Hrtf::new(set, rate_hz, how)
}
const _: fn(&Hrtf) -> u32 = Hrtf::rate_hz;
const _: fn(&Hrtf) -> Option<&Arc<RoomResponses>> = Hrtf::room;
const _: fn(&Hrtf) -> Interpolator = Hrtf::short;
const _: fn(&Hrtf, usize) -> &AmbisonicFilters = Hrtf::short_ambisonic;
const _: fn(&Hrtf) -> f64 = Hrtf::short_latency_frames;
const _: fn(Hrtf, RoomResponses) -> Hrtf = Hrtf::with_room;

const _: fn(Error) -> HrtfError = HrtfError::Io;
const _: fn(String) -> HrtfError = |reason| HrtfError::Malformed { reason };
const _: fn(&'static str, String) -> HrtfError =
    |expected, found| HrtfError::Unsupported { expected, found };
const _: fn(u64) -> HrtfError = |bytes| HrtfError::TooLarge { bytes };
const _: fn(&'static str, u64, u64) -> HrtfError =
    |what, found, most| HrtfError::TooMany { what, found, most };
const _: fn(String) -> HrtfError = |reason| HrtfError::Wav { reason };
const _: fn(f64) -> HrtfError = |found_hz| HrtfError::Rate { found_hz };
const _: fn(usize, &'static str) -> HrtfError =
    |number, fault| HrtfError::Measurement { number, fault };
const _: fn(HrtfError) -> bool = |it| {
    matches!(
        it,
        HrtfError::Io(..)
            | HrtfError::Malformed { .. }
            | HrtfError::Unsupported { .. }
            | HrtfError::TooLarge { .. }
            | HrtfError::TooMany { .. }
            | HrtfError::Wav { .. }
            | HrtfError::Rate { .. }
            | HrtfError::Measurement { .. }
    )
};
implements!(HrtfError: Debug + Display + From<Error> + Send + Sync + Unpin + std::error::Error);

implements!(HrtfSet: Auto + Clone + Debug);
const _: fn() -> HrtfSet = HrtfSet::kemar;
const _: fn(&HrtfSet) -> &[Measurement] = HrtfSet::measurements;
const _: fn(f64, Vec<Measurement>) -> Result<HrtfSet, HrtfError> = HrtfSet::new;
const _: fn(&Path) -> Result<HrtfSet, HrtfError> = HrtfSet::open;
const _: fn(&HrtfSet) -> Result<Survey, HrtfError> = HrtfSet::survey;

const _: Interpolation = Interpolation::Aligned;
const _: fn(usize) -> Interpolation = Interpolation::PhaseTruncation;
const _: Interpolation = Interpolation::Functional;
const _: Interpolation = Interpolation::MinimumPhase;
const _: Interpolation = Interpolation::Nearest;
const _: fn(Interpolation) -> bool = |it| {
    matches!(
        it,
        Interpolation::Aligned
            | Interpolation::PhaseTruncation(..)
            | Interpolation::Functional
            | Interpolation::MinimumPhase
            | Interpolation::Nearest
    )
};
implements!(Interpolation: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);

implements!(Interpolator: Send + Sync + Unpin);
fn call_interpolator_frequencies_hz(
    it: &Interpolator,
) -> impl Iterator<Item = f64> + Clone + use<> {
    Interpolator::frequencies_hz(it)
}
const _: for<'this> fn(
    &'this mut Interpolator,
    Vec3,
    Option<&[f32]>,
    &mut Trace,
) -> [&'this [f32]; 2] = Interpolator::responses;
const _: fn(&Interpolator) -> usize = Interpolator::taps;

implements!(MeasuredRoom: Auto + Debug + PartialEq);
const _: fn(&MeasuredRoom) -> Option<usize> = MeasuredRoom::ambisonic_order;
const _: fn(u32, Vec<Recording>) -> Result<MeasuredRoom, HrtfError> = MeasuredRoom::new;
const _: fn(&Path) -> Result<MeasuredRoom, HrtfError> = MeasuredRoom::open;
const _: fn(&MeasuredRoom) -> usize = MeasuredRoom::orientations;
const _: fn(&MeasuredRoom) -> Option<&Path> = MeasuredRoom::path;
const _: fn(&MeasuredRoom) -> Vec<Vec3> = MeasuredRoom::positions;
const _: fn(
    &MeasuredRoom,
    &[usize],
    u32,
    Option<Convention>,
    &dyn Fn(f64),
) -> Result<RoomResponses, HrtfError> = MeasuredRoom::prepare;
const _: fn(&MeasuredRoom) -> f64 = MeasuredRoom::seconds;
const _: fn(&MeasuredRoom, &Speaker) -> Option<usize> = MeasuredRoom::source_for;
fn call_measured_room_sources(it: &MeasuredRoom) -> impl ExactSizeIterator<Item = (&str, Vec3)> {
    MeasuredRoom::sources(it)
}

const _: fn(Measurement) -> Vec3 = |it| it.position;
const _: fn(Measurement) -> [Vec<f32>; 2] = |it| it.responses;
const _: fn(Measurement) -> [f64; 2] = |it| it.delays_frames;
const _: fn(Measurement) -> Measurement = |it| Measurement {
    position: it.position,
    responses: it.responses,
    delays_frames: it.delays_frames,
};
implements!(Measurement: Auto + Clone + Debug);

const _: fn(Place) -> usize = |it| it.key;
implements!(Place: Auto + Clone + Copy + Debug + PartialEq);

const _: fn(Preparation) -> Equalisation = |it| it.eq;
const _: fn(Preparation) -> Interpolation = |it| it.interpolation;
const _: fn(Preparation) -> f64 = |it| it.head_m;
const _: fn(Preparation) -> bool = |it| it.swap_ears;
implements!(Preparation: Auto + Clone + Copy + Debug + Default + From<Equalisation> + PartialEq);

const _: fn(Recording) -> Take = |it| it.take;
const _: fn(Recording) -> Vec<Vec<f32>> = |it| it.responses;
const _: fn(Recording) -> Recording = |it| Recording { take: it.take, responses: it.responses };
implements!(Recording: Auto + Clone + Debug);

implements!(RoomResponses: Auto + Debug);
const _: fn(&RoomResponses) -> usize = RoomResponses::channels;
const _: fn(&RoomResponses) -> usize = RoomResponses::early_taps;
const _: fn(&RoomResponses) -> f64 = RoomResponses::gain;
const _: fn(&RoomResponses) -> [f64; 2] = RoomResponses::levels;
const _: fn(&RoomResponses) -> bool = RoomResponses::looks_mirrored;
const _: fn(&RoomResponses) -> usize = RoomResponses::onset_frames;
const _: fn(&RoomResponses, usize) -> Option<&SourceResponses> = RoomResponses::source;
const _: fn(&RoomResponses) -> Range<usize> = RoomResponses::stored_taps;

implements!(SourceResponses: Auto + Debug);
const _: fn(&SourceResponses, Place, usize, &mut [f32]) = SourceResponses::early;
const _: fn(&SourceResponses, Vec3, Orientation, Option<Place>) -> Place = SourceResponses::locate;
const _: fn(&SourceResponses, usize) -> &[LongFilter] = SourceResponses::stored;

const _: fn(Survey) -> f64 = |it| it.rate_hz;
const _: fn(Survey) -> usize = |it| it.taps;
const _: fn(Survey) -> usize = |it| it.measurements;
const _: fn(Survey) -> usize = |it| it.directions;
const _: fn(Survey) -> [f64; 2] = |it| it.elevations_deg;
const _: fn(Survey) -> [f64; 2] = |it| it.distances_m;
const _: fn(Survey) -> f64 = |it| it.widest_gap_deg;
const _: fn(Survey) -> bool = |it| it.has_delays;
const _: fn(Survey) -> [f64; 2] = |it| it.interaural_us;
const _: fn(Survey) -> Vec<Warning> = |it| it.warnings;
implements!(Survey: Auto + Clone + Debug);

const _: fn(Take) -> String = |it| it.name;
const _: fn(Take) -> Vec3 = |it| it.source;
const _: fn(Take) -> Vec3 = |it| it.listener;
const _: fn(Take) -> Orientation = |it| it.head;
const _: fn(Take) -> Take =
    |it| Take { name: it.name, source: it.source, listener: it.listener, head: it.head };
implements!(Take: Auto + Clone + Debug);

implements!(Trace: Auto + Clone + Copy + Debug + Default);
const _: fn(&Trace) -> usize = Trace::crossfade_frames;

const _: Warning = Warning::Mirrored;
const _: fn(Vec3) -> Warning = Warning::Gap;
const _: fn(usize) -> Warning = Warning::Unused;
const _: Warning = Warning::Inverted;
const _: fn(Warning) -> bool = |it| {
    matches!(it, Warning::Mirrored | Warning::Gap(..) | Warning::Unused(..) | Warning::Inverted)
};
implements!(Warning: Auto + Clone + Copy + Debug + Display + PartialEq);
