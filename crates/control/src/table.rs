//! The one table of parameters. TOML keys, `--set`, OSC addresses, queries and the reference all
//! follow from it.

use earfield_layout::MAX_SPEAKERS;
use earfield_layout::ambisonics;
use earfield_render::{CROSSOVER_HZ, DELAY_MS, GAIN_DB, OBJECT_REACH_M, SPREAD_DEG};
use earfield_room::{CORNERS, MAX_ORDER, Room, SIDE_M};
use std::ops::RangeInclusive;

use crate::Error;

/// What a parameter takes.
#[derive(Debug)]
pub(crate) enum Kind {
    Flag,
    Whole(RangeInclusive<f64>),
    Number(RangeInclusive<f64>),
    Triple(RangeInclusive<f64>),
    Choice(fn() -> Vec<&'static str>),
    Material,
    Materials,
    Plan,
    File,
    Text,
}

/// One setting.
#[derive(Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its key, such as `room.late_db`.
    pub key: &'static str,
    /// Its unit, or nothing.
    pub unit: &'static str,
    /// Its default as `--set` would take it, or nothing where that depends on other settings.
    pub default: &'static str,
    /// One line on what it does.
    pub help: &'static str,
    pub(crate) kind: Kind,
}

const fn row(
    key: &'static str,
    kind: Kind,
    unit: &'static str,
    default: &'static str,
    help: &'static str,
) -> Parameter {
    Parameter { key, unit, default, help, kind }
}

const PLACE_M: RangeInclusive<f64> = -*SIDE_M.end()..=*SIDE_M.end();
const DISTANCE_M: RangeInclusive<f64> = 0.1..=*SIDE_M.end();
const TURN_DEG: RangeInclusive<f64> = -360.0..=360.0;

fn mix_layouts() -> Vec<&'static str> {
    ["auto"].into_iter().chain(earfield_layout::preset_names()).collect()
}

use Kind::{Choice, File, Flag, Material, Materials, Number, Plan, Text, Triple, Whole};

/// Every setting but the lists of speakers and objects. All can change live.
#[rustfmt::skip]
pub static PARAMETERS: &[Parameter] = &[
    row("layout.preset", Choice(|| earfield_layout::preset_names().collect()), "", "stereo", "A built-in layout."),
    row("layout.file", File, "", "", "An AmbDec preset, an IEM JSON file, or a TOML file whose [layout] table is used."),
    row("layout.array", Choice(|| vec!["line", "ring", "rectangle"]), "", "", "Evenly spaced speakers at ear height, in place of a preset. A line is layout.radius in front."),
    row("layout.count", Whole(2.0..=MAX_SPEAKERS as f64), "", "32", "The speakers in an array."),
    row("layout.spacing", Number(0.01..=10.0), "m", "", "Between neighbours in an array. Unless set, 0.15 m, or what gives a ring layout.radius."),
    row("layout.aspect", Number(0.1..=10.0), "", "1", "A rectangle's width over its depth."),
    row("layout.radius", Number(DISTANCE_M), "m", "", "The distance of speakers that give none. Unless set, 2 m or as much as fits the room."),
    row("layout.align", Flag, "", "true", "Equal delay and level from every speaker at the sweet spot."),
    row("layout.directivity", Choice(|| vec!["monitor", "omni"]), "", "monitor", "How speakers radiate. A monitor is aimed at the sweet spot, and narrows with frequency."),
    row("input.format", Choice(|| vec!["channels", "ambisonics", "objects"]), "", "channels", "What the inputs carry."),
    row("input.order", Choice(|| vec!["itu", "wave", "film"]), "", "itu", "The order of channels that have no labels."),
    row("input.layout", Choice(mix_layouts), "", "auto", "The layout that channels with no labels were mixed for. They then go by label to the speakers of any layout."),
    row("ambisonics.order", Whole(1.0..=ambisonics::MAX_ORDER as f64), "", "", "Unless set: what a file's channels make, 1 when live, and 3 for objects."),
    row("ambisonics.height_order", Whole(0.0..=3.0), "", "", "For FuMa of mixed order: above this it has only the horizontal channels."),
    row("ambisonics.convention", Choice(|| vec!["ambix", "n3d", "fuma"]), "", "ambix", "The order and scale of the channels."),
    row("ambisonics.head_locked", Flag, "", "", "Two more inputs after the field are stereo that does not turn with the head. Unless set, as a file's channels imply."),
    row("ambisonics.decoder", Choice(|| vec!["allrad", "mode-matching", "sampling", "file", "direct"]), "", "allrad", "How the field reaches the speakers. Direct goes straight to the ears."),
    row("ambisonics.weights", Choice(|| vec!["dual-band", "basic", "max-re", "in-phase"]), "", "dual-band", "How the orders are weighted, but in a file's decoder."),
    row("ambisonics.file", File, "", "", "An AmbDec or IEM file whose decoder is used, with the speakers of the layout."),
    row("ambisonics.near_field", Flag, "", "", "Near-field compensation. Unless set, off or as a decoder file says."),
    row("ambisonics.crossover_hz", Number(CROSSOVER_HZ), "Hz", "", "Where two bands part. Unless set, 400 Hz times the order, or as a decoder file says."),
    row("objects.panner", Choice(|| vec!["vbap", "ambisonics", "wfs", "direct"]), "", "vbap", "How objects are placed. Direct makes them sources in the room."),
    row("objects.count", Whole(1.0..=MAX_SPEAKERS as f64), "", "", "Unless set, as many as a file has channels or objects.sources lists, or else 8."),
    row("objects.taper", Number(0.0..=10.0), "m", "0.5", "The length over which each end of a wave field's array fades."),
    row("bass.crossover_hz", Number(0.0..=500.0), "Hz", "", "From 20 Hz up, turns bass management on. 0 is off."),
    row("bass.lfe_gain_db", Number(GAIN_DB), "dB", "10", "LFE channels, against a main speaker's direct sound."),
    row("room.preset", Choice(|| Room::preset_names().collect()), "", "studio", "A built-in room. The other room keys override it."),
    row("room.size", Triple(SIDE_M), "m", "", "The lengths along x, y and z."),
    row("room.plan", Plan, "m", "", "A floor plan in place of the box, as the x and y of each corner in turn."),
    row("room.height", Number(SIDE_M), "m", "", "From floor to ceiling. Overrides the last of room.size."),
    row("room.origin", Triple(0.0..=*SIDE_M.end()), "m", "", "The sweet spot, from the floor's back right corner."),
    row("room.walls", Material, "", "", "The four upright walls."),
    row("room.floor", Material, "", "", "The floor."),
    row("room.ceiling", Material, "", "", "The ceiling."),
    row("room.front", Material, "", "", "The front wall. Overrides room.walls."),
    row("room.back", Material, "", "", "The back wall. Overrides room.walls."),
    row("room.left", Material, "", "", "The left wall. Overrides room.walls."),
    row("room.right", Material, "", "", "The right wall. Overrides room.walls."),
    row("room.plan_walls", Materials, "", "", "Each wall of the plan, from the first corner on. Overrides the other walls' keys."),
    row("room.order", Whole(0.0..=MAX_ORDER as f64), "", "2", "The most reflections on a path. The late field supplies the rest."),
    row("room.hrtf_order", Whole(0.0..=MAX_ORDER as f64), "", "1", "Paths with up to so many reflections get their own HRTF. The rest share a bus, which costs less."),
    row("room.late", Choice(|| vec!["fdn", "off"]), "", "fdn", "The late field."),
    row("room.late_db", Number(GAIN_DB), "dB", "0", "The late field, against the level that the room's physics gives."),
    row("room.air", Flag, "", "true", "Absorption by the air, and by fog and cover."),
    row("room.temperature", Number(-20.0..=50.0), "°C", "20", "Of the air. It changes the absorption, and not the speed of sound."),
    row("room.humidity", Number(0.0..=100.0), "%", "50", "The air's relative humidity."),
    row("room.fog", Flag, "", "false", "Adds the loss in fog."),
    row("room.cover", Choice(|| vec!["none", "grass", "forest"]), "", "none", "Adds the loss over grass or through trees."),
    row("room.measured", File, "", "", "Measured responses in SOFA or WAV, in place of the simulated room."),
    row("room.measured_convention", Choice(|| vec!["ambix", "n3d", "fuma"]), "", "", "Of ambisonic responses. Unless set, what the file says, or else ambix."),
    row("room.match_level", Flag, "", "false", "Makes every room as loud as a speaker 2 m away in none, for a fair comparison."),
    row("hrtf.file", File, "", "", "A SOFA file. Unless set, the built-in KEMAR set."),
    row("hrtf.eq", Choice(|| vec!["diffuse", "none"]), "", "diffuse", "Diffuse-field equalisation with restored bass, or the set as measured."),
    row("hrtf.interpolation", Choice(|| vec!["aligned", "phase-truncation", "functional", "minimum-phase", "nearest"]), "", "aligned", "How directions between the measured ones are made."),
    row("hrtf.crossfade", Whole(0.0..=16384.0), "samples", "1024", "How long phase truncation takes to go to another measurement's phase."),
    row("hrtf.head_radius", Number(earfield_hrtf::HEAD_M), "m", "0.088", "The functional model's head. For the other methods, the delay between the ears is scaled by this over 0.088."),
    row("hrtf.swap_ears", Flag, "", "false", "For a set that is mirrored."),
    row("listener.position", Triple(PLACE_M), "m", "[0, 0, 0]", "Where the listener is."),
    row("listener.ypr", Triple(TURN_DEG), "°", "[0, 0, 0]", "Yaw (left), pitch (up) and roll (right ear down)."),
    row("listener.flight_time", Choice(|| vec!["relative", "physical"]), "", "relative", "Whether the nearest speaker is heard at once, or every delay is kept."),
    row("tracker.profile", Choice(crate::tracker::profile_names), "", "earfield", "The convention of bare addresses such as /ypr."),
    row("tracker.interpolate", Flag, "", "true", "Fills in the poses between those that are sent, for one interval of latency."),
    row("tracker.invert_yaw", Flag, "", "false", "Reverses the yaw of bare addresses and OpenTrack."),
    row("tracker.invert_pitch", Flag, "", "false", "Reverses their pitch."),
    row("tracker.invert_roll", Flag, "", "false", "Reverses their roll."),
    row("output.gain_db", Number(GAIN_DB), "dB", "0", "The volume, before the limiter."),
    row("output.limiter", Flag, "", "true", "Keeps every sample under −1 dBFS."),
    row("output.mute", Flag, "", "false", "Silences the output."),
    row("output.dim", Flag, "", "false", "Turns the output down by output.dim_db."),
    row("output.dim_db", Number(*GAIN_DB.start()..=0.0), "dB", "-20", "The gain while dimmed."),
    row("output.headphone_eq", File, "", "", "A ParametricEQ.txt from AutoEq or Equalizer APO, or an impulse response in WAV."),
    row("output.bypass", Flag, "", "false", "Plays the plain stereo fold-down, at the same loudness."),
    row("output.fold_down", Choice(|| vec!["off", "5.1", "stereo", "mono"]), "", "off", "Plays the mix on fewer of the layout's speakers."),
    row("output.noise", Flag, "", "false", "Replaces the inputs by pink noise that walks the speakers, a second each."),
];

/// The keys of each `[[layout.speakers]]`.
#[rustfmt::skip]
pub static SPEAKER_PARAMETERS: &[Parameter] = &[
    row("name", Text, "", "", "Its name in OSC addresses. Unless set, its number."),
    row("azimuth", Number(TURN_DEG), "°", "", "From the front, positive to the left."),
    row("elevation", Number(-90.0..=90.0), "°", "0", "From the horizon, positive upwards."),
    row("distance", Number(DISTANCE_M), "m", "", "From the sweet spot. Unless set, layout.radius."),
    row("position", Triple(PLACE_M), "m", "", "x, y and z, in place of the three above."),
    row("aligned_at", Number(0.0..=2.0 * *SIDE_M.end()), "m", "", "The distance that layout.align assumes. Unless set, the true one."),
    row("decoded_at", Triple(PLACE_M), "m", "", "The position that panners and decoders assume. Unless set, the true one."),
    row("input", Whole(1.0..=MAX_SPEAKERS as f64), "", "", "The input that feeds it. Unless set, its number."),
    row("output", Whole(1.0..=MAX_SPEAKERS as f64), "", "", "Its channel in earfield feeds and in a decoder file. Unless set, its number."),
    row("gain_db", Number(GAIN_DB), "dB", "0", "Level trim."),
    row("delay_ms", Number(DELAY_MS), "ms", "0", "Delay trim."),
    row("invert", Flag, "", "false", "Reverses the polarity."),
    row("lfe", Flag, "", "false", "An LFE channel: low-passed to both ears, with no need of a place."),
];

/// The keys of each `[[objects.sources]]`.
#[rustfmt::skip]
pub static OBJECT_PARAMETERS: &[Parameter] = &[
    row("azimuth", Number(TURN_DEG), "°", "0", "From the front, positive to the left."),
    row("elevation", Number(-90.0..=90.0), "°", "0", "From the horizon, positive upwards."),
    row("distance", Number(0.0..=OBJECT_REACH_M), "m", "", "From the sweet spot. Unless set, that of the furthest speaker."),
    row("position", Triple(PLACE_M), "m", "", "x, y and z, in place of the three above."),
    row("gain_db", Number(GAIN_DB), "dB", "0", "Its level. The lowest is silence."),
    row("spread", Number(SPREAD_DEG), "°", "0", "Its width under VBAP and ambisonics."),
    row("falloff", Number(0.0..=OBJECT_REACH_M), "m", "0", "Under those two, its level falls with distance beyond this. 0 is never."),
    row("plane", Flag, "", "false", "Under wave field synthesis, a plane wave from its direction."),
];

impl Parameter {
    pub(crate) fn find(table: &'static [Self], key: &str) -> Result<&'static Self, Error> {
        let found = table.iter().find(|parameter| parameter.key.eq_ignore_ascii_case(key));
        found.ok_or_else(|| Error::unknown("key", key, table.iter().map(|p| p.key)))
    }

    /// Its OSC address.
    pub fn address(&self) -> String {
        format!("/{}", self.key.replace('.', "/"))
    }

    /// What it takes, in words.
    pub fn takes(&self) -> String {
        let from = |range: &RangeInclusive<f64>| {
            format!("from {} to {} {}", range.start(), range.end(), self.unit)
                .trim_end()
                .replace(" °", "°")
        };
        match &self.kind {
            Flag => "true or false".into(),
            Whole(range) => format!("a whole number {}", from(range)),
            Number(range) => format!("a number {}", from(range)),
            Triple(range) => format!("three numbers {}", from(range)),
            Choice(names) => names().join(", "),
            Material => "a material, or one or six absorptions from 0 to 1".into(),
            Materials => "a list with a material for each wall".into(),
            Plan => format!(
                "{} to {} pairs of numbers from 0 to {} m",
                CORNERS.start(),
                CORNERS.end(),
                SIDE_M.end()
            ),
            File => "the name of a file".into(),
            Text => "text".into(),
        }
    }
}
