//! Writing BRIRs in the SOFA conventions SingleRoomMIMOSRIR and SimpleFreeFieldHRIR.

use earfield_layout::{Spherical, Vec3};

use super::malformed;
use super::netcdf::{NetCdf, Values, Variable};
use crate::{HrtfError, Recording, Take};

const GLOBALS: [(&str, &str); 11] = [
    ("Conventions", "SOFA"),
    ("Version", "2.1"),
    ("SOFAConventionsVersion", "1.0"),
    ("RoomDescription", "Rendered by earfield"),
    ("Title", "Binaural room responses"),
    ("DatabaseName", "earfield"),
    ("APIName", "earfield"),
    ("APIVersion", env!("CARGO_PKG_VERSION")),
    ("AuthorContact", ""),
    ("Organization", ""),
    ("License", "No license provided, ask the author for permission"),
];

const MIMO_SRIR: [(&str, &str); 4] = [
    ("SOFAConventions", "SingleRoomMIMOSRIR"),
    ("DataType", "FIR-E"),
    ("RoomType", "shoebox"),
    ("EmitterDescription", "Virtual loudspeakers"),
];

/// The convention allows no other room type.
const HRIR: [(&str, &str); 5] = [
    ("SOFAConventions", "SimpleFreeFieldHRIR"),
    ("DataType", "FIR"),
    ("RoomType", "free field"),
    ("ListenerShortName", "earfield"),
    ("Comment", "The responses include the room"),
];

type Attributes = &'static [(&'static str, &'static str)];

const PLACE: Attributes = &[("Type", "cartesian"), ("Units", "metre")];
const ANGLES: Attributes = &[("Type", "spherical"), ("Units", "degree, degree, metre")];

/// The bytes of a SOFA file. `poses` has the same sources for each pose of the listener, all with
/// two responses. `date` is written as `2024-01-31 23:59:59`. The convention is SingleRoomMIMOSRIR,
/// and the room's size is given as zero.
pub fn room_as_sofa(
    rate_hz: u32,
    poses: &[Vec<Recording>],
    date: &str,
) -> Result<Vec<u8>, HrtfError> {
    shoebox_as_sofa(rate_hz, poses, [Vec3::ZERO; 2], date)
}

/// As [`room_as_sofa`], with two opposite corners of the room.
pub fn shoebox_as_sofa(
    rate_hz: u32,
    poses: &[Vec<Recording>],
    corners: [Vec3; 2],
    date: &str,
) -> Result<Vec<u8>, HrtfError> {
    let count = poses.first().map_or(0, Vec::len);
    if count == 0 || poses.iter().any(|all| all.len() != count) {
        return Err(malformed("each pose needs the same sources"));
    }
    let taps = checked_taps(poses.iter().flatten())?;
    let mut samples = Vec::new();
    for (all, ear) in poses.iter().flat_map(|all| [(all, 0), (all, 1)]) {
        samples.extend((0..taps).flat_map(|tap| all.iter().map(move |one| sample(one, ear, tap))));
    }
    let each_pose = |of: fn(&Take) -> Vec3| poses.iter().map(move |all| of(&all[0].take));
    let mut file = file(&MIMO_SRIR, [poses.len(), taps, count], rate_hz, date);
    add_names(&mut file, "EmitterDescriptions", "ES", &poses[0]);
    file.variables.extend([
        points("RoomCornerA", "IC", &[], [corners[0]]),
        points("RoomCornerB", "IC", &[], [corners[1]]),
        numbers("RoomCorners", "II", PLACE, vec![0.0]),
        points("ListenerPosition", "MC", PLACE, each_pose(|take| take.listener)),
        points("ListenerView", "MC", PLACE, each_pose(|take| take.head.inverse().to_head(Vec3::X))),
        points("ListenerUp", "MC", &[], each_pose(|take| take.head.inverse().to_head(Vec3::Z))),
        points("SourcePosition", "MC", PLACE, each_pose(|_| Vec3::ZERO)),
        points("SourceView", "IC", PLACE, [Vec3::X]),
        points("SourceUp", "IC", &[], [Vec3::Z]),
        points("EmitterPosition", "ECI", PLACE, poses[0].iter().map(|one| one.take.source)),
        numbers("Data.Delay", "IRI", &[], vec![0.0; 2]),
        numbers("Data.IR", "MRNE", &[], samples),
    ]);
    Ok(file.to_bytes())
}

/// The bytes of a SOFA file with the speakers as one pose hears them. The convention is
/// SimpleFreeFieldHRIR, the only one that libmysofa's check and ffmpeg's `sofalizer` accept.
pub fn pose_as_sofa(rate_hz: u32, pose: &[Recording], date: &str) -> Result<Vec<u8>, HrtfError> {
    let taps = checked_taps(pose.iter())?;
    let ears = pose.iter().flat_map(|one| [(one, 0), (one, 1)]);
    let samples = ears.flat_map(|(one, ear)| (0..taps).map(move |tap| sample(one, ear, tap)));
    let angles = |Recording { take, .. }: &Recording| {
        let place = Spherical::of(take.head.to_head(take.source - take.listener));
        [place.azimuth_deg.rem_euclid(360.0), place.elevation_deg, place.distance_m]
    };
    let mut file = file(&HRIR, [pose.len(), taps, 1], rate_hz, date);
    add_names(&mut file, "SourceDescriptions", "MS", pose);
    file.variables.extend([
        points("ListenerPosition", "IC", PLACE, [Vec3::ZERO]),
        points("ListenerView", "IC", PLACE, [Vec3::X]),
        points("ListenerUp", "IC", &[], [Vec3::Z]),
        numbers("SourcePosition", "MC", ANGLES, pose.iter().flat_map(angles).collect()),
        points("EmitterPosition", "ECI", PLACE, [Vec3::ZERO]),
        numbers("Data.Delay", "IR", &[], vec![0.0; 2]),
        numbers("Data.IR", "MRN", &[], samples.collect()),
    ]);
    Ok(file.to_bytes())
}

/// The length of the longest response, if all of them would fit in a file.
fn checked_taps<'a>(all: impl Iterator<Item = &'a Recording> + Clone) -> Result<usize, HrtfError> {
    let taps = all.clone().flat_map(|one| &one.responses).map(Vec::len).max().unwrap_or(0);
    HrtfError::check_size([all.count(), 2, taps, 8].map(|factor| factor as u64))?;
    if taps == 0 { Err(HrtfError::only_silence()) } else { Ok(taps) }
}

fn sample(recording: &Recording, ear: usize, tap: usize) -> f64 {
    recording.responses.get(ear).and_then(|taps| taps.get(tap)).map_or(0.0, |x| f64::from(*x))
}

/// What both conventions have.
fn file<'a>(
    convention: &[(&'a str, &'a str)],
    [measurements, taps, emitters]: [usize; 3],
    rate_hz: u32,
    date: &'a str,
) -> NetCdf<'a> {
    let dates = [("DateCreated", date), ("DateModified", date)];
    NetCdf {
        attributes: [&GLOBALS[..], convention, &dates].concat(),
        dimensions: "ICMRNE".chars().zip([1, 3, measurements, 2, taps, emitters]).collect(),
        variables: vec![
            numbers("Data.SamplingRate", "I", &[("Units", "hertz")], vec![rate_hz.into()]),
            points("ReceiverPosition", "RCI", PLACE, [0.09 * Vec3::Y, -0.09 * Vec3::Y]),
        ],
    }
}

/// Adds the speakers' names if they are in ASCII, as SOFA needs them.
fn add_names(file: &mut NetCdf, name: &'static str, dimensions: &'static str, pose: &[Recording]) {
    let names = || pose.iter().map(|one| &one.take.name);
    if names().all(|name| name.is_ascii()) {
        let length = names().map(String::len).max().unwrap_or(0).max(1);
        let padded = names().flat_map(|name| name.bytes().chain(std::iter::repeat(0)).take(length));
        let values = Values::Letters(padded.collect());
        file.dimensions.push(('S', length));
        file.variables.push(Variable { name, dimensions, attributes: &[], values });
    }
}

fn numbers(
    name: &'static str,
    dimensions: &'static str,
    attributes: Attributes,
    values: Vec<f64>,
) -> Variable {
    Variable { name, dimensions, attributes, values: Values::Numbers(values) }
}

fn points(
    name: &'static str,
    dimensions: &'static str,
    attributes: Attributes,
    values: impl IntoIterator<Item = Vec3>,
) -> Variable {
    numbers(name, dimensions, attributes, values.into_iter().flat_map(|at| at.to_array()).collect())
}
