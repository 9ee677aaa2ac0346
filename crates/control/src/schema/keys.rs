//! The one table of parameters. TOML keys, `--set`, OSC addresses, queries and the reference all
//! follow from it.
//!
//! Each row gives a typed key, its name, what it takes, its unit, its default and a line of help.

use earfield_hrtf::{Equalisation, Factorisation};
use earfield_layout::ambisonics::{self, Convention, Decoder, Weights};
use earfield_layout::{ChannelOrder, Directivity, MAX_SPEAKERS};
use earfield_render::{
    CROSSOVER_HZ, FlightTime, GAIN_DB, InputFormat, OBJECT_REACH_M, Panner, RoomBass, SPREAD_DEG,
};
use earfield_room::{MAX_ORDER, Material, Plan, Room, SIDE_M, Surface};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use super::Kind::{
    self, Choice, File, Flag, Imported, List, Materials, Number, NumberOrOff, Text, Triple, Whole,
};
use super::choices::*;
use super::key::{Tables, table};
use super::{Key, Parameter};

const PLACE_M: RangeInclusive<f64> = -*SIDE_M.end()..=*SIDE_M.end();
const DISTANCE_M: RangeInclusive<f64> = 0.1..=*SIDE_M.end();
const TURN_DEG: RangeInclusive<f64> = -360.0..=360.0;
const BASS_CROSSOVER_RANGE_HZ: RangeInclusive<f64> = *CROSSOVER_HZ.start()..=500.0;

fn mix_layouts() -> Vec<&'static str> {
    ["auto"].into_iter().chain(earfield_layout::preset_names()).collect()
}

table! {
    /// Every setting but the lists of speakers and objects. All can change live.
    pub static PARAMETERS;
    LAYOUT_PRESET: String = "layout.preset", Choice(|| earfield_layout::preset_names().collect()), "", "stereo", "A built-in layout.";
    LAYOUT_FILE: Option<PathBuf> = "layout.file", File, "", "", "An AmbDec preset, an IEM JSON file, or a TOML file whose [layout] table is used.";
    LAYOUT_ARRAY: Option<ArrayShape> = "layout.array", Choice(names::<ArrayShape>), "", "", "Evenly spaced speakers at ear height, in place of a preset. A line is layout.radius in front.";
    LAYOUT_MEASURED: bool = "layout.measured", Flag, "", "false", "In a measured room, its own speakers are the layout.";
    LAYOUT_COUNT: usize = "layout.count", Whole(2.0..=MAX_SPEAKERS as f64), "", "32", "The speakers in an array.";
    LAYOUT_SPACING: Option<f64> = "layout.spacing", Number(0.01..=10.0), "m", "", "The distance between neighbours in an array. Unless set, 0.15 m, or what gives a ring layout.radius.";
    LAYOUT_ASPECT: f64 = "layout.aspect", Number(0.1..=10.0), "", "1", "A rectangle's width over its depth.";
    LAYOUT_RADIUS: Option<f64> = "layout.radius", Number(DISTANCE_M), "m", "", "The distance of speakers that give none. Unless set, 2 m or as much as fits the room.";
    LAYOUT_ALIGN: bool = "layout.align", Flag, "", "true", "Equal delay and level from every speaker at the sweet spot.";
    LAYOUT_DIRECTIVITY: Directivity = "layout.directivity", Choice(names::<Directivity>), "", "monitor", "How speakers radiate. A monitor is aimed at the sweet spot, and narrows with frequency.";
    INPUT_FORMAT: InputFormat = "input.format", Choice(names::<InputFormat>), "", "channels", "What the inputs carry. Unless set, adm for a file with ADM metadata and for input.groups.";
    INPUT_ORDER: ChannelOrder = "input.order", Choice(names::<ChannelOrder>), "", "itu", "The order of channels that have no labels.";
    INPUT_LAYOUT: String = "input.layout", Choice(mix_layouts), "", "auto", "The layout that channels with no labels were mixed for. They then go by label to the speakers of any layout.";
    INPUT_PROGRAMME: Option<String> = "input.programme", Text, "", "", "The programme of an ADM file, by its ID, name or number. Unless set, the first.";
    INPUT_GROUPS: Option<String> = "input.groups", Text, "", "", "The beds, objects and ambisonics on inputs with no ADM metadata, in order, such as \"7.1.2, 16 objects, ambix 3\".";
    AMBISONICS_ORDER: Option<usize> = "ambisonics.order", Whole(1.0..=ambisonics::MAX_ORDER as f64), "", "", "Unless set: what a file's channels make, 1 when live, and 3 for objects.";
    AMBISONICS_HEIGHT_ORDER: Option<usize> = "ambisonics.height_order", Whole(0.0..=3.0), "", "", "For FuMa of mixed order: above this it has only the horizontal channels.";
    AMBISONICS_CONVENTION: Convention = "ambisonics.convention", Choice(names::<Convention>), "", "ambix", "The channel order and normalisation.";
    AMBISONICS_HEAD_LOCKED: Option<bool> = "ambisonics.head_locked", Flag, "", "", "Two more inputs after the field are stereo that does not turn with the head. Unless set, as a file's channels imply.";
    AMBISONICS_DECODER: DecoderKind = "ambisonics.decoder", Choice(names::<DecoderKind>), "", "allrad", "The ambisonic decoder. Direct decodes to binaural with no speakers, and virtual-ring does so at first order through eight.";
    AMBISONICS_WEIGHTS: Weights = "ambisonics.weights", Choice(names::<Weights>), "", "dual-band", "The order weighting. A decoder from a file has its own.";
    AMBISONICS_FILE: Option<PathBuf> = "ambisonics.file", File, "", "", "An AmbDec or IEM file whose decoder is used, with the speakers of the layout.";
    AMBISONICS_NEAR_FIELD: Option<bool> = "ambisonics.near_field", Flag, "", "", "Near-field compensation. Unless set, off or as a decoder file says.";
    AMBISONICS_CROSSOVER_HZ: Option<f64> = "ambisonics.crossover_hz", Number(CROSSOVER_HZ), "Hz", "", "The crossover of a dual-band decoder. Unless set, 400 Hz times the order, or as a decoder file says.";
    OBJECTS_PANNER: Panner = "objects.panner", Choice(names::<Panner>), "", "vbap", "How objects are placed. Direct makes them sources in the room.";
    OBJECTS_COUNT: Option<usize> = "objects.count", Whole(1.0..=MAX_SPEAKERS as f64), "", "", "Unless set, as many as a file has channels or objects.sources lists, or else 8.";
    OBJECTS_TAPER: f64 = "objects.taper", Number(0.0..=10.0), "m", "0.5", "The length of the taper at each end of a WFS array.";
    BASS_CROSSOVER_HZ: Option<f64> = "bass.crossover_hz", NumberOrOff(BASS_CROSSOVER_RANGE_HZ), "Hz", "", "Turns bass management on, with its crossover here.";
    BASS_LFE_GAIN_DB: f64 = "bass.lfe_gain_db", Number(GAIN_DB), "dB", "10", "The gain of LFE channels, relative to a main speaker's direct sound.";
    ROOM_PRESET: String = "room.preset", Choice(|| Room::preset_names().collect()), "", "studio", "A built-in room. The other room keys override it.";
    ROOM_SIZE: Option<[f64; 3]> = "room.size", Triple(SIDE_M), "m", "", "The lengths along x, y and z.";
    ROOM_PLAN: Option<Plan> = "room.plan", Kind::Plan, "m", "", "A floor plan in place of the box, as the x and y of each corner in turn.";
    ROOM_HEIGHT: Option<f64> = "room.height", Number(SIDE_M), "m", "", "From floor to ceiling. Overrides the last of room.size.";
    ROOM_ORIGIN: Option<[f64; 3]> = "room.origin", Triple(0.0..=*SIDE_M.end()), "m", "", "The sweet spot, from the floor's back right corner.";
    ROOM_WALLS: Option<Material> = "room.walls", Kind::Material, "", "", "The four upright walls.";
    ROOM_FLOOR: Option<Material> = "room.floor", Kind::Material, "", "", "The floor.";
    ROOM_CEILING: Option<Material> = "room.ceiling", Kind::Material, "", "", "The ceiling.";
    ROOM_FRONT: Option<Material> = "room.front", Kind::Material, "", "", "The front wall. Overrides room.walls.";
    ROOM_BACK: Option<Material> = "room.back", Kind::Material, "", "", "The back wall. Overrides room.walls.";
    ROOM_LEFT: Option<Material> = "room.left", Kind::Material, "", "", "The left wall. Overrides room.walls.";
    ROOM_RIGHT: Option<Material> = "room.right", Kind::Material, "", "", "The right wall. Overrides room.walls.";
    ROOM_PLAN_WALLS: Option<Vec<Material>> = "room.plan_walls", Materials, "", "", "Each wall of the plan, from the first corner on. Overrides the other walls' keys.";
    ROOM_ORDER: usize = "room.order", Whole(0.0..=MAX_ORDER as f64), "", "2", "The highest order of early reflections. The reverb supplies the rest.";
    ROOM_HRTF_ORDER: usize = "room.hrtf_order", Whole(0.0..=MAX_ORDER as f64), "", "1", "Reflections up to this order get their own HRTF. The rest share an ambisonic bus, which costs less.";
    ROOM_LATE: Reverb = "room.late", Choice(names::<Reverb>), "", "fdn", "The reverb: a feedback delay network of 32 lines, none, Schroeder's combs and all-passes, or a network of four lines.";
    ROOM_LATE_DB: f64 = "room.late_db", Number(GAIN_DB), "dB", "0", "The reverb's level, relative to what the room's physics gives.";
    ROOM_BASS: Option<RoomBass> = "room.bass", Choice(names::<RoomBass>), "", "", "Even: below about 200 Hz every note has the room's mean bass level. Unless set, even in studio and cinema as they come, and otherwise physical.";
    ROOM_SCATTERING: Option<f64> = "room.scattering", Number(0.0..=1.0), "", "", "The share of each reflection that is diffuse. Unless set, the preset's own, or 0 once its size, plan or materials are changed.";
    ROOM_AIR: bool = "room.air", Flag, "", "true", "Absorption by the air, and by fog and cover.";
    ROOM_TEMPERATURE: f64 = "room.temperature", Number(-20.0..=50.0), "°C", "20", "The air's temperature. It changes the absorption, and not the speed of sound.";
    ROOM_HUMIDITY: f64 = "room.humidity", Number(0.0..=100.0), "%", "50", "The air's relative humidity.";
    ROOM_FOG: bool = "room.fog", Flag, "", "false", "Adds the loss in fog.";
    ROOM_COVER: GroundCover = "room.cover", Choice(names::<GroundCover>), "", "none", "Adds the loss over grass or through trees.";
    ROOM_MEASURED: Option<PathBuf> = "room.measured", File, "", "", "BRIRs or ambisonic responses in SOFA, WAV or a folder of WAVs, in place of the simulated room.";
    ROOM_MEASURED_FORMAT: MeasuredFormat = "room.measured_format", Choice(names::<MeasuredFormat>), "", "auto", "What the channels of a WAV room are.";
    ROOM_MEASURED_MIRRORED: bool = "room.measured_mirrored", Flag, "", "false", "Turns round a room whose speakers are listed on the wrong side.";
    ROOM_MEASURED_CONVENTION: Option<Convention> = "room.measured_convention", Choice(names::<Convention>), "", "", "The convention of a measured room's ambisonic responses. Unless set, what the file says or its responses show.";
    ROOM_MATCH_LEVEL: bool = "room.match_level", Flag, "", "false", "Makes every room as loud as a speaker 2 m away in none, for a fair comparison.";
    HRTF_FILE: Option<PathBuf> = "hrtf.file", File, "", "", "A SOFA file. Unless set, the built-in KEMAR set.";
    HRTF_EQ: Equalisation = "hrtf.eq", Choice(names::<Equalisation>), "", "diffuse", "Diffuse-field equalisation with restored bass, or the set as measured.";
    HRTF_INTERPOLATION: InterpolationKind = "hrtf.interpolation", Choice(names::<InterpolationKind>), "", "aligned", "How directions between the measured ones are made. Capr needs hrtf.model = capz.";
    HRTF_CROSSFADE: usize = "hrtf.crossfade", Whole(0.0..=16384.0), "samples", "1024", "How long phase truncation takes to go to another measurement's phase.";
    HRTF_HEAD_RADIUS: f64 = "hrtf.head_radius", Number(earfield_hrtf::HEAD_M), "m", "0.088", "The functional model's head. For the other methods, the ITD is scaled by this over 0.088.";
    HRTF_NEAR_FIELD: bool = "hrtf.near_field", Flag, "", "true", "Gives each ear its own distance and direction to a source within about a metre, and the ILD of a rigid sphere.";
    HRTF_SWAP_EARS: bool = "hrtf.swap_ears", Flag, "", "false", "Exchanges the ears of an HRTF set that is mirrored.";
    HRTF_MODEL: ModelKind = "hrtf.model", Choice(names::<ModelKind>), "", "measured", "The whole HRIRs, a common filter with a short one for each direction, or common poles with zeros for each direction.";
    HRTF_FACTORISATION: Factorisation = "hrtf.factorisation", Choice(names::<Factorisation>), "", "keep-delay", "The variant of the factorised model.";
    HRTF_COMMON_TAPS: usize = "hrtf.common_taps", Whole(1.0..=1024.0), "samples", "288", "The length of the factorised model's common filter, at 48 kHz.";
    HRTF_DIRECTION_TAPS: usize = "hrtf.direction_taps", Whole(1.0..=512.0), "samples", "112", "The length of its filter for each direction, at 48 kHz.";
    HRTF_POLES: usize = "hrtf.poles", Whole(1.0..=96.0), "", "20", "The poles of the capz model, at 48 kHz.";
    HRTF_ZEROS: usize = "hrtf.zeros", Whole(1.0..=512.0), "", "72", "Its zeros for each direction, at 48 kHz.";
    LISTENER_POSITION: [f64; 3] = "listener.position", Triple(PLACE_M), "m", "[0, 0, 0]", "Where the listener is.";
    LISTENER_YPR: [f64; 3] = "listener.ypr", Triple(TURN_DEG), "°", "[0, 0, 0]", "Yaw (left), pitch (up) and roll (right ear down).";
    LISTENER_FLIGHT_TIME: FlightTime = "listener.flight_time", Choice(names::<FlightTime>), "", "relative", "Whether the nearest speaker is heard at once, or every delay is kept.";
    TRACKER_PROFILE: TrackerProfile = "tracker.profile", Choice(names::<TrackerProfile>), "", "earfield", "The convention of bare addresses such as /ypr.";
    TRACKER_SCENE_ROTATOR: SceneRotatorSender = "tracker.scene_rotator", Choice(names::<SceneRotatorSender>), "", "iem", "The convention of the addresses under /SceneRotator.";
    TRACKER_INTERPOLATE: bool = "tracker.interpolate", Flag, "", "true", "Fills in the poses between those that are sent, for one interval of latency.";
    TRACKER_INVERT_YAW: bool = "tracker.invert_yaw", Flag, "", "false", "Reverses the yaw of bare addresses, OpenTrack, MIDI trackers and others whose signs are in doubt.";
    TRACKER_INVERT_PITCH: bool = "tracker.invert_pitch", Flag, "", "false", "Reverses their pitch.";
    TRACKER_INVERT_ROLL: bool = "tracker.invert_roll", Flag, "", "false", "Reverses their roll.";
    OUTPUT_GAIN_DB: f64 = "output.gain_db", Number(GAIN_DB), "dB", "0", "The volume, before the limiter.";
    OUTPUT_LIMITER: bool = "output.limiter", Flag, "", "true", "Keeps every sample under −1 dBFS.";
    OUTPUT_MUTE: bool = "output.mute", Flag, "", "false", "Silences the output.";
    OUTPUT_DIM: bool = "output.dim", Flag, "", "false", "Turns the output down by output.dim_db.";
    OUTPUT_DIM_DB: f64 = "output.dim_db", Number(*GAIN_DB.start()..=0.0), "dB", "-20", "The gain while dimmed.";
    OUTPUT_HEADPHONE_EQ: Option<PathBuf> = "output.headphone_eq", File, "", "", "Equalizer APO's text, such as AutoEq's ParametricEQ.txt, or an impulse response in WAV.";
    OUTPUT_HEADPHONE_RESPONSE: Option<PathBuf> = "output.headphone_response", File, "", "", "A measured headphone response in SOFA or WAV, which is inverted. It takes the place of output.headphone_eq.";
    OUTPUT_BYPASS: bool = "output.bypass", Flag, "", "false", "Plays the plain stereo downmix, at the same loudness.";
    OUTPUT_FOLD_DOWN: FoldDown = "output.fold_down", Choice(names::<FoldDown>), "", "off", "Downmixes to fewer of the layout's speakers.";
    OUTPUT_NOISE: bool = "output.noise", Flag, "", "false", "Replaces the inputs by pink noise that walks the speakers, a second each.";
}

table! {
    /// The keys that take a list of tables.
    pub(crate) static LISTS;
    LAYOUT_SPEAKERS: Option<Tables> = "layout.speakers", List(|| speaker::SPEAKER_PARAMETERS), "", "", "";
    OBJECTS_SOURCES: Option<Tables> = "objects.sources", List(|| object::OBJECT_PARAMETERS), "", "", "";
}

table! {
    IMPORTED_DECODER: Option<Arc<Decoder>> = "imported.decoder", Imported, "", "", "The decoder in an AmbDec or IEM file.";
    IMPORTED_RADIUS: Option<f64> = "imported.radius", Number(DISTANCE_M), "m", "", "The distance of that file's furthest speaker.";
    IMPORTED_SHARE: Option<f64> = "imported.share", Number(0.0..=1.0), "", "", "A speaker's distance over that, so that a large rig shrinks to fit the room as a preset does.";
}

pub(crate) mod speaker {
    use super::*;

    table! {
        /// The keys of each `[[layout.speakers]]`.
        pub static SPEAKER_PARAMETERS;
        NAME: Option<String> = "name", Text, "", "", "Its name in OSC addresses. Unless set, its number.";
        AZIMUTH: Option<f64> = "azimuth", Number(TURN_DEG), "°", "", "From the front, positive to the left.";
        ELEVATION: f64 = "elevation", Number(-90.0..=90.0), "°", "0", "From the horizon, positive upwards.";
        DISTANCE: Option<f64> = "distance", Number(DISTANCE_M), "m", "", "From the sweet spot. Unless set, layout.radius.";
        POSITION: Option<[f64; 3]> = "position", Triple(PLACE_M), "m", "", "x, y and z, in place of the three above.";
        ALIGNED_AT: Option<f64> = "aligned_at", Number(0.0..=2.0 * *SIDE_M.end()), "m", "", "The distance that layout.align assumes. Unless set, the true one.";
        DECODED_AT: Option<[f64; 3]> = "decoded_at", Triple(PLACE_M), "m", "", "The position that panners and decoders assume. Unless set, the true one.";
        INPUT: Option<usize> = "input", Whole(1.0..=MAX_SPEAKERS as f64), "", "", "The input that feeds it. Unless set, its number.";
        OUTPUT: Option<usize> = "output", Whole(1.0..=MAX_SPEAKERS as f64), "", "", "Its channel in earfield feeds and in a decoder file. Unless set, its number.";
        GAIN_DB: f64 = "gain_db", Number(earfield_render::GAIN_DB), "dB", "0", "Level trim.";
        DELAY_MS: f64 = "delay_ms", Number(earfield_render::DELAY_MS), "ms", "0", "Delay trim.";
        INVERT: bool = "invert", Flag, "", "false", "Reverses the polarity.";
        LFE: bool = "lfe", Flag, "", "false", "An LFE channel: low-passed to both ears, with no need of a place.";
    }
}

// An object's place is read by the keys of a speaker's, which have the same names.
#[allow(dead_code)]
pub(crate) mod object {
    use super::*;

    table! {
        /// The keys of each `[[objects.sources]]`.
        pub static OBJECT_PARAMETERS;
        AZIMUTH: f64 = "azimuth", Number(TURN_DEG), "°", "0", "From the front, positive to the left.";
        ELEVATION: f64 = "elevation", Number(-90.0..=90.0), "°", "0", "From the horizon, positive upwards.";
        DISTANCE: Option<f64> = "distance", Number(0.0..=OBJECT_REACH_M), "m", "", "From the sweet spot. Unless set, that of the furthest speaker.";
        POSITION: Option<[f64; 3]> = "position", Triple(PLACE_M), "m", "", "x, y and z, in place of the three above.";
        GAIN_DB: f64 = "gain_db", Number(earfield_render::GAIN_DB), "dB", "0", "Its level. The lowest is silence.";
        SPREAD: f64 = "spread", Number(SPREAD_DEG), "°", "0", "Its width under VBAP and ambisonics.";
        FALLOFF: f64 = "falloff", Number(0.0..=OBJECT_REACH_M), "m", "0", "Under VBAP and ambisonics, its level falls with distance beyond this. 0 is never.";
        PLANE: bool = "plane", Flag, "", "false", "Under wave field synthesis, a plane wave from its direction.";
        CUBE: f64 = "cube", Number(0.0..=OBJECT_REACH_M), "m", "0", "In input.groups, it is a Cartesian object in a cube whose walls are this far away. 0 is polar.";
    }
}

/// The ways to give a layout. Setting one unsets the others.
pub(crate) const LAYOUT_SOURCES: [&Parameter; 4] =
    [LAYOUT_PRESET.row, LAYOUT_FILE.row, LAYOUT_ARRAY.row, LAYOUT_SPEAKERS.row];

/// Every key that a config may have.
pub(crate) fn all_keys() -> impl Iterator<Item = &'static Parameter> {
    PARAMETERS.iter().chain(LISTS)
}

/// The key of a surface's material.
pub(crate) fn of_surface(surface: Surface) -> Key<Option<Material>> {
    match surface {
        Surface::Front => ROOM_FRONT,
        Surface::Back => ROOM_BACK,
        Surface::Left => ROOM_LEFT,
        Surface::Right => ROOM_RIGHT,
        Surface::Floor => ROOM_FLOOR,
        Surface::Ceiling => ROOM_CEILING,
    }
}
