//! `earfield run` and `earfield play`

use earfield_control::{Error, Files, Session};
use earfield_server::{Ports, Sockets, WebPort};
use std::path::{Path, PathBuf};

use crate::audio::{InputFile, Playlist, file_format};
use crate::backend::Purpose;
use crate::cli::{Live, Play, Run, Web};
use crate::daemon::Daemon;
use crate::failure::{Failure, Result};
use crate::stop::Stop;
use crate::{backend, overwrite};

const USUAL_OSC_PORT: u16 = 9000;

pub fn run(arguments: &Run) -> Result {
    let file = arguments.play.as_deref().or(arguments.file.as_deref());
    start(&arguments.live, file, Playlist::looped, false)
}

pub fn play(arguments: &Play) -> Result {
    if !arguments.extra.is_empty() {
        let help = "to play stems together, give their folder; to write a file, use earfield render IN OUT";
        return Err(Error::new("earfield plays one file at a time").with_help(help).into());
    }
    let playlist = if arguments.looped { Playlist::looped } else { Playlist::once };
    start(&arguments.live, Some(&arguments.file), playlist, true)
}

fn start(
    live: &Live,
    file: Option<&Path>,
    playlist: fn(InputFile) -> Playlist,
    is_player: bool,
) -> Result {
    let mut setup = live.scene.setup();
    (setup.profile, setup.ignores_profile) = (crate::folders::profile(), live.no_profile);
    let files = Files::Inside(allowed_folders(setup.config.as_deref(), &live.allow)?);
    let mut input = file.map(|path| InputFile::open(path, &live.reading, false)).transpose()?;
    let mut session = match &mut input {
        Some(input) => input.live_session(setup)?,
        None => {
            live.reading.refuse_choices("name one with --play")?;
            Session::new(&setup)?
        }
    };
    session.set_files(files.clone());
    crate::log::profile(&session);
    crate::log::scene(&session);
    live.record.as_deref().map(|path| file_format(path, None, 2)).transpose()?;
    for output in [&live.record, &live.log_score].into_iter().flatten() {
        let played = input.iter().zip(file).flat_map(|(input, named)| input.paths(named));
        overwrite::keep_apart(output, &session, played)?;
        if let Some(input) = input.as_ref().filter(|_| !live.overwrite.force) {
            overwrite::refuse_sibling(output, &input.file, false)?;
        }
        overwrite::confirm(output, live.overwrite.force)?;
    }

    // A port, a device or a log that cannot be had must not cost an earlier recording.
    let sockets = Sockets::bind(&ports(live, is_player)).map_err(Failure::Other)?;
    let purpose = if is_player { Purpose::Player } else { Purpose::Monitor };
    let backend =
        backend::open(&live.sound, &session, purpose).map_err(|failure| match failure {
            Failure::Other(error) if is_player && backend::is_any_device_fine(&live.sound) => {
                Failure::Other(error.with_help(
                    "see `earfield list devices`, or write a file with `earfield render`",
                ))
            }
            failure => failure,
        })?;
    if input.is_none() && !backend.has_inputs() {
        tracing::warn!("nothing feeds the inputs: see --play and --input-device");
    }
    if let Some(path) = &live.log_score {
        let probe = std::fs::File::options().append(true).create(true).open(path);
        probe.map_err(|cause| Failure::writing(path, cause))?;
    }
    let stop = Stop::on_signals()?;
    let has_timecode = session.master().is_some();
    let playlist = (input.zip(file))
        .map(|(input, path)| playlist(input).with_timecode(has_timecode).of_file(path));
    let mut daemon = Daemon::start(session, backend, playlist, live.record.clone())?;
    if let Some(path) = &live.log_score {
        daemon.log_score(path, files)?;
    }
    daemon.listen(sockets)?;
    while !stop.is_asked() && !daemon.has_played_out() {
        daemon.step();
    }
    daemon.finish()
}

/// A player needs no OSC port of a certain number, so it can run beside a daemon.
fn ports(live: &Live, is_player: bool) -> Ports {
    let mut ports = Ports::new(live.osc);
    ports.osc_may_move = is_player && live.osc.port() == USUAL_OSC_PORT;
    ports.opentrack = live.opentrack;
    ports.adm = live.adm.map(|address| (address, live.adm_reply));
    ports.web = match live.web {
        Some(Web::Off) => WebPort::Off,
        Some(Web::At(address)) => WebPort::At(address),
        None => WebPort::Usual,
    };
    ports.web_token.clone_from(&live.web_token);
    ports
}

fn allowed_folders(config: Option<&Path>, listed: &[PathBuf]) -> Result<Vec<PathBuf>> {
    if let Some(path) = listed.iter().find(|path| !path.is_dir()) {
        return Err(Error::in_file(path, "--allow takes a folder, and this is none").into());
    }
    let beside_config =
        config.and_then(|path| Some(std::path::absolute(path).ok()?.parent()?.to_owned()));
    Ok(beside_config.into_iter().chain(listed.iter().cloned()).collect())
}
