//! `earfield demo`

use earfield_control::{Score, Session};
use std::path::{Path, PathBuf};
use tracing::info;

use super::render::{self, Delivery};
use crate::audio::{Playlist, Programme, Tour, file_format};
use crate::cli::Demo;
use crate::daemon::Daemon;
use crate::failure::Result;
use crate::{backend, overwrite, stop::Stop};

pub fn demo(arguments: &Demo) -> Result {
    // The tour is of the speakers, whatever is usually played on them.
    let mut setup = arguments.scene.setup();
    setup.assignments.extend(
        ["input.format=channels", "input.order=itu", "input.layout=auto"].map(String::from),
    );
    if !Session::new(&setup)?.has_chosen_layout() {
        setup.layout = Some("7.1.4".into());
    }
    let session = Session::new(&setup)?;
    let tour = Tour::new(session.scene().layout());
    let score = tour.score(session.scene().furthest_m() / 4.0);
    if let Some(path) = &arguments.output {
        file_format(path, None, 2)?;
        overwrite::keep_apart(path, &session, None)?;
        overwrite::confirm(path, arguments.overwrite.force)?;
        return write(tour, session, &score, path);
    }
    let backend = match backend::open(&arguments.sound, &session, backend::Purpose::Player) {
        Err(failure) if backend::is_any_device_fine(&arguments.sound) => {
            info!("{}", failure.error());
            return write(tour, session, &score, &free_name());
        }
        backend => backend?,
    };

    let mut captions = tour.captions().to_vec().into_iter().peekable();
    let mut cues = score.cues().iter().peekable();
    let end_seconds = tour.seconds() + session.scene().room().decay_seconds(500.0);
    let stop = Stop::on_signals()?;
    let mut daemon = Daemon::start(session, backend, Some(Playlist::once(tour)), None)?;
    while !stop.is_asked() && daemon.seconds() < end_seconds && daemon.is_connected() {
        while let Some((_, caption)) = captions.next_if(|(seconds, _)| *seconds <= daemon.seconds())
        {
            info!("{caption}");
        }
        while let Some(cue) = cues.next_if(|cue| cue.seconds <= daemon.seconds()) {
            daemon.tell(cue.message.clone());
        }
        daemon.step();
    }
    daemon.finish()
}

fn write(mut tour: Tour, session: Session, score: &Score, path: &Path) -> Result {
    let delivery =
        Delivery { path, format: file_format(path, None, 2)?, trim: false, target_lufs: None };
    render::write(&mut tour, session, score, 1024, &delivery)?;
    if let Some(whole) = std::path::absolute(path).ok().filter(|_| path != earfield_media::DASH) {
        info!("wrote the demo to {}: play it on headphones", whole.display());
    }
    Ok(())
}

/// The user named no file, so none is replaced.
fn free_name() -> PathBuf {
    let numbered = (2..).map(|number| format!("earfield-demo-{number}.wav").into());
    std::iter::once("earfield-demo.wav".into())
        .chain(numbered)
        .find(|path: &PathBuf| !path.exists())
        .unwrap_or_default()
}
