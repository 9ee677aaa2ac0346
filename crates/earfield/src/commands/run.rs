//! `earfield run`

use earfield_control::{Error, Files, Session};
use std::path::{Path, PathBuf};

use crate::audio::{AudioFile, Programme};
use crate::backend;
use crate::cli::Run;
use crate::daemon::{Daemon, Playlist, Sockets};
use crate::failure::{Failure, Result};
use crate::stop::Stop;

pub fn run(arguments: &Run) -> Result {
    let setup = arguments.scene.setup();
    let files = Files::Inside(allowed_folders(setup.config.as_deref(), &arguments.allow)?);
    let (mut session, playlist) = match &arguments.play {
        Some(path) => {
            let mut input = AudioFile::open(path)?;
            if input.frames() == 0 {
                return Err(Error::in_file(path, "holds no sound to play").into());
            }
            let session = input.session(setup)?;
            input.route_to(&[session.scene().clone()])?;
            (session, Some(Playlist::looped(input)))
        }
        None => (Session::new(&setup)?, None),
    };
    session.set_files(files.clone());
    crate::log::scene(&session);
    for output in [&arguments.record, &arguments.log_score].into_iter().flatten() {
        crate::replace::keep_apart(output, &session, &[arguments.play.as_deref()])?;
    }

    // A port, a device or a log that cannot be had must not cost an earlier recording.
    let sockets = Sockets::bind(arguments)?;
    let backend = backend::open(&arguments.sound, session.scene())?;
    if playlist.is_none() && !backend.has_inputs() {
        tracing::warn!("nothing feeds the inputs: see --play and --input-device");
    }
    if let Some(path) = &arguments.log_score {
        let probe = std::fs::File::options().append(true).create(true).open(path);
        probe.map_err(|cause| Failure::writing(path, cause))?;
    }
    let stop = Stop::on_signals()?;
    let mut daemon = Daemon::start(session, backend, playlist, arguments.record.clone())?;
    if let Some(path) = &arguments.log_score {
        daemon.log_score(path, files)?;
    }
    daemon.listen(sockets)?;
    while !stop.is_asked() {
        daemon.step();
    }
    daemon.finish()
}

fn allowed_folders(config: Option<&Path>, listed: &[PathBuf]) -> Result<Vec<PathBuf>> {
    if let Some(path) = listed.iter().find(|path| !path.is_dir()) {
        return Err(Error::in_file(path, "--allow takes a folder, and this is none").into());
    }
    let beside_config =
        config.and_then(|path| Some(std::path::absolute(path).ok()?.parent()?.to_owned()));
    Ok(beside_config.into_iter().chain(listed.iter().cloned()).collect())
}
