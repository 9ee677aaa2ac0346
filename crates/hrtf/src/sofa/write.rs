//! Writing BRIRs in the SOFA convention SingleRoomMIMOSRIR.

use earfield_layout::Vec3;
use netcdf_writer::{Error, NcAttrValue, NcFileBuilder, NcWriteFormat, NcWriteOptions};
use std::collections::HashMap;

use super::malformed;
use crate::{HrtfError, Recording, Take};

const GLOBALS: [(&str, &str); 15] = [
    ("Conventions", "SOFA"),
    ("Version", "2.1"),
    ("SOFAConventions", "SingleRoomMIMOSRIR"),
    ("SOFAConventionsVersion", "1.0"),
    ("DataType", "FIR-E"),
    ("RoomType", "reverberant"),
    ("RoomDescription", "Rendered by earfield"),
    ("Title", "Binaural room responses"),
    ("DatabaseName", "earfield"),
    ("APIName", "earfield"),
    ("APIVersion", env!("CARGO_PKG_VERSION")),
    ("AuthorContact", ""),
    ("Organization", ""),
    ("License", "No license provided, ask the author for permission"),
    ("EmitterDescription", "Virtual loudspeakers"),
];

const PLACE: [(&str, &str); 2] = [("Type", "cartesian"), ("Units", "metre")];

/// The bytes of a SOFA file. `poses` has the same sources for each pose of the listener, all with
/// two responses. `date` is written as `2024-01-31 23:59:59`.
pub fn room_as_sofa(
    rate_hz: u32,
    poses: &[Vec<Recording>],
    date: &str,
) -> Result<Vec<u8>, HrtfError> {
    let count = poses.first().map_or(0, Vec::len);
    if count == 0 || poses.iter().any(|all| all.len() != count) {
        return Err(malformed("each pose needs the same sources"));
    }
    let responses = poses.iter().flatten().flat_map(|recording| &recording.responses);
    let taps = responses.map(Vec::len).max().unwrap_or(0);
    HrtfError::check_size([poses.len(), 2, taps, count, 8].map(|factor| factor as u64))?;
    write(rate_hz, poses, taps, date).map_err(malformed)
}

fn write(
    rate_hz: u32,
    poses: &[Vec<Recording>],
    taps: usize,
    date: &str,
) -> Result<Vec<u8>, Error> {
    let (mut file, text) = (NcFileBuilder::new(), |text: &str| NcAttrValue::Chars(text.into()));
    for (name, value) in GLOBALS.into_iter().chain([("DateCreated", date), ("DateModified", date)])
    {
        file.add_attribute(name, text(value))?;
    }
    let names: Vec<_> = poses[0].iter().map(|one| &one.take.name).collect();
    let letters = names.iter().map(|name| name.len()).max().unwrap_or(0).max(1);
    let mut dimensions = HashMap::new();
    for (name, length) in "ICMRNES".chars().zip([1, 3, poses.len(), 2, taps, names.len(), letters])
    {
        dimensions.insert(name, file.add_dimension(name, length as u64)?);
    }
    let shape = |names: &str| names.chars().map(|name| dimensions[&name]).collect::<Vec<_>>();
    // The convention has these in ASCII.
    if names.iter().all(|name| name.is_ascii()) {
        let variable = file.add_char_variable("EmitterDescriptions", &shape("ES"))?;
        file.write_char_variable_strings(variable, &names)?;
    }

    let mut put = |name: &str, dimensions: &str, numbers: &[f64], attributes: &[(&str, &str)]| {
        let variable = file.add_variable::<f64>(name, &shape(dimensions))?;
        for (name, value) in attributes {
            file.add_variable_attribute(variable, *name, text(value))?;
        }
        file.write_variable(variable, numbers)
    };
    let each_pose = |of: fn(&Take) -> Vec3| -> Vec<f64> {
        poses.iter().flat_map(|all| of(&all[0].take).to_array()).collect()
    };
    put("ListenerPosition", "MC", &each_pose(|take| take.listener), &PLACE)?;
    put("ListenerView", "MC", &each_pose(|take| take.head.inverse().to_head(Vec3::X)), &PLACE)?;
    put("ListenerUp", "MC", &each_pose(|take| take.head.inverse().to_head(Vec3::Z)), &[])?;
    put("ReceiverPosition", "RCI", &[0.0, 0.09, 0.0, 0.0, -0.09, 0.0], &PLACE)?;
    put("SourcePosition", "MC", &each_pose(|_| Vec3::ZERO), &PLACE)?;
    put("SourceView", "IC", &[1.0, 0.0, 0.0], &PLACE)?;
    put("SourceUp", "IC", &[0.0, 0.0, 1.0], &[])?;
    let places: Vec<_> = poses[0].iter().flat_map(|one| one.take.source.to_array()).collect();
    put("EmitterPosition", "ECI", &places, &PLACE)?;
    put("Data.SamplingRate", "I", &[rate_hz.into()], &[("Units", "hertz")])?;
    put("Data.Delay", "IRI", &[0.0; 2], &[])?;
    let mut samples = Vec::new();
    for (all, ear) in poses.iter().flat_map(|all| [(all, 0), (all, 1)]) {
        let at = |one: &Recording, tap: usize| Some(f64::from(*one.responses.get(ear)?.get(tap)?));
        samples.extend(
            (0..taps).flat_map(|tap| all.iter().map(move |one| at(one, tap).unwrap_or(0.0))),
        );
    }
    put("Data.IR", "MRNE", &samples, &[])?;
    drop(samples);
    Ok(file.to_vec(NcWriteOptions { format: NcWriteFormat::Nc4 })?.1)
}
