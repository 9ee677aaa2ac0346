//! The API of earfield-render at 300811f, as `scripts/released_api.py` wrote it.

use crate::Auto;
use earfield_hrtf::{Hrtf, MeasuredRoom};
use earfield_layout::ambisonics::{Decoder, Design, Signal, Weights};
use earfield_layout::{
    ChannelOrder, Directivity, Fold, Layout, Motion, Orientation, Vec3, WaveField,
};
use earfield_render::{
    Band, BandShape, CROSSOVER_HZ, Command, DELAY_MS, Decoding, FeedRenderer, FlightTime, Format,
    GAIN_DB, HeadphoneEq, Input, InputFormat, OBJECT_REACH_M, ObjectState, Options, Panner, Part,
    Renderer, Report, SPREAD_DEG, Scene, SceneError, SpeakerChange, SpeakerState, Stage,
};
use earfield_room::{Room, RoomError};
use std::convert::identity;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;
use std::sync::Arc;

const _: fn(Band) -> earfield_dsp::Band = identity;
const _: fn(BandShape) -> earfield_dsp::BandShape = identity;
const _: RangeInclusive<f64> = CROSSOVER_HZ;
const _: RangeInclusive<f64> = DELAY_MS;
const _: RangeInclusive<f64> = GAIN_DB;
const _: f64 = OBJECT_REACH_M;
const _: RangeInclusive<f64> = SPREAD_DEG;

const _: fn(Orientation) -> Command = Command::Turn;
const _: fn(Vec3) -> Command = Command::Walk;
const _: fn(usize, SpeakerChange) -> Command = Command::Speaker;
const _: fn(usize, ObjectState) -> Command = Command::Object;
const _: fn(Command) -> bool = |it| {
    matches!(it, Command::Turn(..) | Command::Walk(..) | Command::Speaker(..) | Command::Object(..))
};
implements!(Command: Auto + Clone + Copy + Debug + PartialEq);

const _: fn(Design, Weights) -> Decoding = Decoding::Designed;
const _: fn(Arc<Decoder>) -> Decoding = Decoding::File;
const _: Decoding = Decoding::Direct;
const _: fn(Decoding) -> bool =
    |it| matches!(it, Decoding::Designed(..) | Decoding::File(..) | Decoding::Direct);
implements!(Decoding: Auto + Clone + Debug + PartialEq);

implements!(FeedRenderer: Auto);
const _: fn(&FeedRenderer) -> usize = FeedRenderer::block_frames;
const _: fn(&mut FeedRenderer, &Scene) -> Result<(), SceneError> = FeedRenderer::follow;
const _: fn(&FeedRenderer) -> usize = FeedRenderer::latency_frames;
const _: fn(&Scene, u32) -> Result<FeedRenderer, SceneError> = FeedRenderer::new;
const _: fn(&mut FeedRenderer, &mut [f32], &mut [f32]) = FeedRenderer::process;
const _: fn(&FeedRenderer) -> usize = FeedRenderer::tail_frames;
const _: fn(&mut FeedRenderer) -> Report = FeedRenderer::take_report;

const _: FlightTime = FlightTime::Relative;
const _: FlightTime = FlightTime::Physical;
const _: fn(FlightTime) -> bool = |it| matches!(it, FlightTime::Relative | FlightTime::Physical);
implements!(FlightTime: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);

implements!(Format: Auto + Clone + Copy + Debug + Eq + PartialEq);
const _: fn(u32) -> Format = Format::any_period;
const _: fn(&Format) -> usize = Format::block_frames;
const _: fn(u32, usize) -> Format = Format::new;
const _: fn(&Format) -> u32 = Format::rate_hz;

const _: fn([(f64, Vec<earfield_dsp::Band>); 2]) -> HeadphoneEq = HeadphoneEq::Parametric;
const _: fn(u32, [Vec<f32>; 2]) -> HeadphoneEq =
    |rate_hz, taps| HeadphoneEq::Response { rate_hz, taps };
const _: fn(HeadphoneEq) -> bool =
    |it| matches!(it, HeadphoneEq::Parametric(..) | HeadphoneEq::Response { .. });
implements!(HeadphoneEq: Auto + Clone + Debug + PartialEq);

const _: fn(Input) -> InputFormat = |it| it.format;
const _: fn(Input) -> ChannelOrder = |it| it.order;
const _: fn(Input) -> Signal = |it| it.signal;
const _: fn(Input) -> Decoding = |it| it.decoding;
const _: fn(Input) -> Option<bool> = |it| it.near_field;
const _: fn(Input) -> Option<f64> = |it| it.crossover_hz;
const _: fn(Input) -> usize = |it| it.objects;
const _: fn(Input) -> Panner = |it| it.panner;
const _: fn(Input) -> f64 = |it| it.taper_m;
implements!(Input: Auto + Clone + Debug + Default + PartialEq);
const _: fn(&Input) -> bool = Input::has_field;
const _: fn(&Input) -> bool = Input::is_direct;
const _: fn(&Input, Panner) -> bool = Input::pans_by;

const _: InputFormat = InputFormat::Channels;
const _: InputFormat = InputFormat::Ambisonics;
const _: InputFormat = InputFormat::Objects;
const _: fn(InputFormat) -> bool =
    |it| matches!(it, InputFormat::Channels | InputFormat::Ambisonics | InputFormat::Objects);
implements!(InputFormat: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);

const _: fn(ObjectState) -> Vec3 = |it| it.position;
const _: fn(ObjectState) -> Option<(Motion, f64)> = |it| it.motion;
const _: fn(ObjectState) -> f64 = |it| it.gain_db;
const _: fn(ObjectState) -> f64 = |it| it.spread_deg;
const _: fn(ObjectState) -> Option<f64> = |it| it.falloff_m;
const _: fn(ObjectState) -> bool = |it| it.plane;
const _: fn(ObjectState) -> bool = |it| it.mute;
implements!(ObjectState: Auto + Clone + Copy + Debug + PartialEq);
const _: fn(Vec3) -> ObjectState = ObjectState::at;
const _: fn(&ObjectState, f64) -> Vec3 = ObjectState::position_at;

const _: fn(Options) -> u32 = |it| it.order;
const _: fn(Options) -> u32 = |it| it.hrtf_order;
const _: fn(Options) -> Directivity = |it| it.directivity;
const _: fn(Options) -> bool = |it| it.match_level;
const _: fn(Options) -> bool = |it| it.interpolate_poses;
const _: fn(Options) -> bool = |it| it.bypass;
const _: fn(Options) -> bool = |it| it.late;
const _: fn(Options) -> f64 = |it| it.late_db;
const _: fn(Options) -> bool = |it| it.align;
const _: fn(Options) -> f64 = |it| it.lfe_gain_db;
const _: fn(Options) -> Option<f64> = |it| it.crossover_hz;
const _: fn(Options) -> Option<Fold> = |it| it.fold;
const _: fn(Options) -> FlightTime = |it| it.flight_time;
const _: fn(Options) -> f64 = |it| it.gain_db;
const _: fn(Options) -> f64 = |it| it.dim_db;
const _: fn(Options) -> bool = |it| it.mute;
const _: fn(Options) -> bool = |it| it.noise;
const _: fn(Options) -> bool = |it| it.limiter;
implements!(Options: Auto + Clone + Copy + Debug + Default + PartialEq);

const _: Panner = Panner::Vbap;
const _: Panner = Panner::Ambisonics;
const _: Panner = Panner::Wfs;
const _: Panner = Panner::Direct;
const _: fn(Panner) -> bool =
    |it| matches!(it, Panner::Vbap | Panner::Ambisonics | Panner::Wfs | Panner::Direct);
implements!(Panner: Auto + Clone + Copy + Debug + Default + Eq + PartialEq);

implements!(Part: Auto + Clone + Copy + Debug + Eq + PartialEq);
const _: Part = Part::WHOLE;
fn call_part_split(scene: &Scene) -> impl Iterator<Item = Part> + use<> {
    Part::split(scene)
}

implements!(Renderer: Send + Sync + Unpin);
const _: fn(&Renderer) -> usize = Renderer::buffering_frames;
const _: fn(&mut Renderer, &Scene) = Renderer::follow;
const _: fn(&Renderer) -> u32 = Renderer::highest_order;
const _: fn(&mut Renderer) -> bool = Renderer::hurry_swap;
const _: fn(&Renderer) -> usize = Renderer::latency_frames;
const _: fn(Box<Stage>) -> Renderer = Renderer::new;
fn call_renderer_process(it: &mut Renderer, inputs: &[impl AsRef<[f32]>], ears: [&mut [f32]; 2]) {
    Renderer::process(it, inputs, ears)
}
fn call_renderer_process_with(
    it: &mut Renderer,
    inputs: &[impl AsRef<[f32]>],
    others: [&[f32]; 2],
    argument_3: [&mut [f32]; 2],
) {
    Renderer::process_with(it, inputs, others, argument_3)
}
const _: fn(&mut Renderer, u32) = Renderer::shed_above;
const _: fn(&mut Renderer, Box<Stage>) = Renderer::swap;
const _: fn(&Renderer) -> usize = Renderer::tail_frames;
const _: fn(&mut Renderer) -> Report = Renderer::take_report;
const _: fn(&mut Renderer) -> Option<Box<Stage>> = Renderer::take_retired;

const _: fn(Report) -> f32 = |it| it.limited_db;
const _: fn(Report) -> u64 = |it| it.invalid_samples;
const _: fn(Report) -> [f32; 2] = |it| it.output_peaks;
const _: fn(Report) -> [f32; 256] = |it| it.input_peaks;
const _: fn(Report) -> [f32; 256] = |it| it.speaker_peaks;
implements!(Report: Auto + Clone + Copy + Debug + Default + PartialEq);
const _: fn(&mut Report, &Report) = Report::merge;

implements!(Scene: Auto + Clone + Debug);
const _: fn(&Scene, usize) -> (f64, f64) = Scene::alignment;
const _: fn(&mut Scene, Command) -> Result<(), SceneError> = Scene::apply;
const _: fn(&Scene) -> Option<Decoder> = Scene::decoder;
const _: fn(&Scene) -> f64 = Scene::furthest_m;
const _: fn(&Scene) -> Option<&HeadphoneEq> = Scene::headphones;
const _: fn(&Scene) -> &Input = Scene::input;
const _: fn(&Scene) -> usize = Scene::inputs;
const _: fn(&Scene) -> &Layout = Scene::layout;
const _: fn(&Scene) -> Option<&Arc<MeasuredRoom>> = Scene::measured;
const _: fn(&Scene, usize) -> Option<usize> = Scene::measured_source;
const _: fn(&Scene) -> Vec<usize> = Scene::measured_sources;
const _: fn(Layout, Room, Options) -> Result<Scene, SceneError> = Scene::new;
const _: fn(&Scene) -> &[ObjectState] = Scene::objects;
const _: fn(&Scene) -> &Options = Scene::options;
const _: fn(&Scene) -> Orientation = Scene::orientation;
const _: fn(&Scene) -> Vec3 = Scene::position;
const _: fn(&Scene) -> &Room = Scene::room;
const _: fn(&Scene) -> f64 = Scene::seconds;
const _: fn(&mut Scene, f64) = Scene::set_seconds;
const _: fn(&Scene, &Scene) -> bool = Scene::shares_stage_with;
const _: fn(&Scene) -> &[SpeakerState] = Scene::speakers;
const _: fn(&Scene) -> Option<WaveField> = Scene::wave_field;
const _: fn(Scene, Arc<HeadphoneEq>) -> Scene = Scene::with_headphones;
const _: fn(Scene, Input) -> Result<Scene, SceneError> = Scene::with_input;
const _: fn(Scene, Arc<MeasuredRoom>) -> Result<Scene, SceneError> = Scene::with_measured;

const _: fn(usize, String, RoomError) -> SceneError =
    |speaker, name, cause| SceneError::SpeakerOutside { speaker, name, cause };
const _: fn(&'static str, RangeInclusive<f64>, f64) -> SceneError =
    |what, range, found| SceneError::OutOfRange { what, range, found };
const _: fn(usize) -> SceneError = |speaker| SceneError::NoSpeaker { speaker };
const _: SceneError = SceneError::NotFinite;
const _: fn(usize) -> SceneError = |object| SceneError::NoObject { object };
const _: SceneError = SceneError::NoArray;
const _: fn(usize) -> SceneError = |output| SceneError::NoOutput { output };
const _: fn(usize, String) -> SceneError = |speaker, name| SceneError::Unmatched { speaker, name };
const _: SceneError = SceneError::NotMeasured;
const _: fn(usize, usize) -> SceneError = |found, most| SceneError::TooManyPaths { found, most };
const _: SceneError = SceneError::NoFeeds;
const _: SceneError = SceneError::NoSubwoofer;
const _: fn(SceneError) -> bool = |it| {
    matches!(
        it,
        SceneError::SpeakerOutside { .. }
            | SceneError::OutOfRange { .. }
            | SceneError::NoSpeaker { .. }
            | SceneError::NotFinite
            | SceneError::NoObject { .. }
            | SceneError::NoArray
            | SceneError::NoOutput { .. }
            | SceneError::Unmatched { .. }
            | SceneError::NotMeasured
            | SceneError::TooManyPaths { .. }
            | SceneError::NoFeeds
            | SceneError::NoSubwoofer
    )
};
implements!(SceneError: Auto + Clone + Debug + Display + Error + PartialEq);

const _: fn(Vec3) -> SpeakerChange = SpeakerChange::Position;
const _: fn(f64) -> SpeakerChange = SpeakerChange::GainDb;
const _: fn(f64) -> SpeakerChange = SpeakerChange::DelayMs;
const _: fn(bool) -> SpeakerChange = SpeakerChange::Mute;
const _: fn(bool) -> SpeakerChange = SpeakerChange::Solo;
const _: fn(SpeakerChange) -> bool = |it| {
    matches!(
        it,
        SpeakerChange::Position(..)
            | SpeakerChange::GainDb(..)
            | SpeakerChange::DelayMs(..)
            | SpeakerChange::Mute(..)
            | SpeakerChange::Solo(..)
    )
};
implements!(SpeakerChange: Auto + Clone + Copy + Debug + PartialEq);

const _: fn(SpeakerState) -> Vec3 = |it| it.position;
const _: fn(SpeakerState) -> f64 = |it| it.gain_db;
const _: fn(SpeakerState) -> f64 = |it| it.delay_ms;
const _: fn(SpeakerState) -> bool = |it| it.invert;
const _: fn(SpeakerState) -> bool = |it| it.mute;
const _: fn(SpeakerState) -> bool = |it| it.solo;
implements!(SpeakerState: Auto + Clone + Copy + Debug + PartialEq);

implements!(Stage: Send + Sync + Unpin);
const _: fn(&Scene, &Hrtf, Format) -> Box<Stage> = Stage::new;
const _: fn(&Scene, &Hrtf, Format, Part) -> Box<Stage> = Stage::of_part;
