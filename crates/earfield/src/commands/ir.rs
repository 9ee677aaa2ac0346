//! `earfield ir`

use earfield_control::{Error, Session};
use earfield_hrtf::{Hrtf, Recording, Take, hesuvi_channels, pose_as_sofa, shoebox_as_sofa};
use earfield_layout::{Orientation, Vec3};
use earfield_render::{Command, Scene};
use std::time::SystemTime;
use tracing::{info, warn};

use super::{acoustics, ir_charts, plot};
use crate::audio::{OutputFile, file_format};
use crate::cli::{Ir, IrFormat};
use crate::failure::{Failure, Result};
use crate::{log, overwrite, replace};

/// libmysofa refuses a variable that is larger.
const LIBMYSOFA_BYTES: usize = 1 << 28;

type Ears = [Vec<f32>; 2];

pub fn ir(arguments: &Ir) -> Result {
    arguments.plot.as_deref().map(plot::check_name).transpose()?;
    let is_sofa = arguments.output.extension().is_some_and(|end| end.eq_ignore_ascii_case("sofa"));
    let format = arguments.format.unwrap_or(if is_sofa { IrFormat::Sofa } else { IrFormat::Wav });
    if format != IrFormat::Sofa && lists_poses(arguments) {
        let error = Error::new("only SOFA holds several poses");
        return Err(error.with_help("give the output a name that ends in .sofa").into());
    }
    let session = session(arguments, format)?;
    if format != IrFormat::Sofa {
        file_format(&arguments.output, None, 2)?;
    }
    for output in [Some(&arguments.output), arguments.plot.as_ref()].into_iter().flatten() {
        overwrite::keep_apart(output, &session, None)?;
        overwrite::confirm(output, arguments.overwrite.force)?;
    }
    log::listening(&session);
    let (scene, hrtf) = (session.scene(), log::hrtf_cache().load(session.hrtf(), arguments.rate)?);
    match format {
        IrFormat::Wav => write_wav(arguments, scene, &hrtf)?,
        IrFormat::Hesuvi => write_hesuvi(arguments, scene, &hrtf)?,
        IrFormat::Sofa => write_sofa(arguments, scene, &hrtf)?,
    }
    let Some(path) = &arguments.plot else { return Ok(()) };
    let mains = scene.layout().mains().map(|(speaker, _)| response(scene, &hrtf, speaker));
    let ears = mains.collect::<Result<Vec<_>>>()?.concat();
    let name =
        &scene.layout().speakers()[scene.layout().mains().next().ok_or_else(no_mains)?.0].name;
    let mut charts = Vec::from(ir_charts::decay(&ears, name, arguments.rate.into()));
    charts.extend(ir_charts::at_the_listener(&acoustics::measure(scene, &hrtf)?));
    plot::write(path, &charts)
}

fn lists_poses(arguments: &Ir) -> bool {
    arguments.yaw_step.is_some() || !arguments.at.is_empty()
}

fn no_mains() -> Error {
    Error::new("the layout has only LFE channels, which go past the room")
}

/// A response is of a speaker, and is linear.
fn session(arguments: &Ir, format: IrFormat) -> Result<Session> {
    let mut setup = arguments.scene.setup();
    let fixed = [
        "input.format=channels",
        "input.layout=auto",
        "output.limiter=false",
        "output.noise=false",
        "output.fold_down=off",
    ];
    setup.assignments.extend(fixed.map(String::from));
    if format == IrFormat::Hesuvi {
        setup.fallbacks.push("layout.preset=7.1".into());
    }
    // Responses at several places need one clock.
    if arguments.at.len() > 1 {
        setup.fallbacks.push("listener.flight_time=physical".into());
    }
    Ok(Session::new(&setup)?)
}

/// What `render` gives for a unit impulse on one speaker.
fn response(scene: &Scene, hrtf: &Hrtf, speaker: usize) -> Result<Ears> {
    scene.impulse_response(hrtf, speaker, usize::MAX).map_err(Failure::other)
}

/// `channels` has a speaker and an ear for each channel of the file.
fn write_channels(
    arguments: &Ir,
    scene: &Scene,
    hrtf: &Hrtf,
    channels: &[(usize, usize)],
) -> Result {
    let each = (0..scene.speakers().len()).map(|speaker| response(scene, hrtf, speaker));
    let speakers = each.collect::<Result<Vec<_>>>()?;
    let frames = speakers[0][0].len();
    let format = file_format(&arguments.output, None, channels.len())?;
    let mut output = OutputFile::create(
        &arguments.output,
        format,
        channels.len(),
        arguments.rate,
        frames as u64,
    )?;
    let rows: Vec<_> = channels.iter().map(|&(speaker, ear)| &speakers[speaker][ear]).collect();
    (0..frames).try_for_each(|frame| {
        output.write(&rows.iter().map(|row| row[frame]).collect::<Vec<_>>())
    })?;
    output.finish()
}

fn names(scene: &Scene, speakers: impl Iterator<Item = usize>) -> String {
    speakers.map(|speaker| &*scene.layout().speakers()[speaker].name).collect::<Vec<_>>().join(" ")
}

fn write_wav(arguments: &Ir, scene: &Scene, hrtf: &Hrtf) -> Result {
    let speakers = 0..scene.speakers().len();
    let channels: Vec<_> =
        speakers.clone().flat_map(|speaker| [(speaker, 0), (speaker, 1)]).collect();
    write_channels(arguments, scene, hrtf, &channels)?;
    info!("wrote the left and then the right ear for each of {}", names(scene, speakers));
    if channels.len() == 14 {
        warn!("HeSuVi has its 14 channels in another order, which --format hesuvi writes");
    }
    Ok(())
}

fn write_hesuvi(arguments: &Ir, scene: &Scene, hrtf: &Hrtf) -> Result {
    let channels = hesuvi_channels(scene.layout()).map_err(|name| {
        Error::new(format_args!("HeSuVi needs a speaker for {name}, and the layout has none"))
            .with_help("use --layout 7.1 or 5.1, or write SOFA")
    })?;
    write_channels(arguments, scene, hrtf, &channels)?;
    let mains = scene.layout().mains().map(|(speaker, _)| speaker);
    let unused = names(scene, mains.filter(|speaker| !channels.contains(&(*speaker, 0))));
    if !unused.is_empty() {
        warn!("HeSuVi has no place for {unused}; SOFA has");
    }
    info!("wrote 14 channels in HeSuVi's order");
    Ok(())
}

fn poses(arguments: &Ir, scene: &Scene) -> Result<Vec<(Vec3, Orientation)>> {
    let places = if arguments.at.is_empty() { &[scene.position()][..] } else { &arguments.at };
    for place in places {
        scene.room().admit(*place).map_err(|fault| {
            Error::new(format_args!("--at {},{},{} {fault}", place.x, place.y, place.z))
        })?;
    }
    let heads: Vec<_> = match arguments.yaw_step {
        Some(step) => (0..(360.0 / step - 1e-6).ceil() as u32)
            .filter_map(|n| Orientation::from_ypr([f64::from(n) * step, 0.0, 0.0]))
            .collect(),
        None => vec![scene.orientation()],
    };
    Ok(places.iter().flat_map(|&place| heads.iter().map(move |&head| (place, head))).collect())
}

/// Two opposite corners of the box around the room. A measured room's size is not known.
fn corners(scene: &Scene) -> [Vec3; 2] {
    let room = scene.room();
    let low = room.plan().map_or(Vec3::ZERO, |plan| {
        plan.corners().map(|[x, y]| Vec3::new(x, y, 0.0)).fold(Vec3::MAX, Vec3::min)
    });
    let corners = [low, low + room.size()].map(|corner| corner - room.origin());
    if scene.measured().is_some() { [Vec3::ZERO; 2] } else { corners }
}

fn write_sofa(arguments: &Ir, scene: &Scene, hrtf: &Hrtf) -> Result {
    let mains: Vec<_> = scene.layout().mains().map(|(speaker, _)| speaker).collect();
    let (poses, mut recordings) = (poses(arguments, scene)?, Vec::new());
    let taps = response(scene, hrtf, *mains.first().ok_or_else(no_mains)?)?[0].len();
    if let mebibytes @ 1025.. = (poses.len() * mains.len() * 2 * taps * 8) >> 20 {
        let error = format!("the file would take {mebibytes} MiB, past the limit of 1 GiB");
        return Err(Error::new(error).with_help("use fewer poses or speakers").into());
    }
    let progress = log::Progress::new("rendering");
    for &(listener, head) in &poses {
        let mut scene = scene.clone();
        for command in [Command::Walk(listener), Command::Turn(head)] {
            scene.apply(command).map_err(Failure::other)?;
        }
        let record = |&index: &usize| {
            let speaker = &scene.layout().speakers()[index];
            let take =
                Take { name: speaker.name.clone(), source: speaker.position, listener, head };
            Ok(Recording { take, responses: response(&scene, hrtf, index)?.into() })
        };
        recordings.push(mains.iter().map(record).collect::<Result<Vec<_>>>()?);
        progress.show(recordings.len() as f64 / poses.len() as f64);
    }
    drop(progress);
    let date = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let date = date.replace('T', " ").replace('Z', "");
    let bytes = if lists_poses(arguments) {
        shoebox_as_sofa(arguments.rate, &recordings, corners(scene), &date)
    } else {
        pose_as_sofa(arguments.rate, &recordings[0], &date)
    };
    let bytes = bytes.map_err(|cause| Error::in_file(&arguments.output, cause))?;
    replace::write(&arguments.output, &bytes)?;
    if bytes.len() > LIBMYSOFA_BYTES {
        warn!("programs that use libmysofa do not open more than 256 MiB of responses");
    }
    let from = if poses.len() == 1 { "one pose".into() } else { format!("{} poses", poses.len()) };
    info!("wrote {} from {from}", names(scene, mains.into_iter()));
    Ok(())
}
