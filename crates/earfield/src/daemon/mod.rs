//! The live program: a server and its controller, with a sound device that may come and go.

mod loading;
mod playback;
mod score_log;
mod sound;

use earfield_control::{Files, Session};
use earfield_engine::{Controller, OscMessage};
use earfield_server::{Device, Host, Server, Sockets, Transport};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::audio::Playlist;
use crate::backend::Backend;
use crate::failure::{Failure, Result};
use loading::Loader;
use score_log::ScoreLog;
use sound::Sound;

/// The audio thread cannot wake the control thread for a MIDI pose, so that looks this often.
const MIDI_POLL: Duration = Duration::from_millis(1);

pub struct Daemon {
    server: Server,
    outside: Outside,
}

/// What the server sees of the daemon.
struct Outside {
    sound: Sound,
    loader: Loader,
    score_log: Option<ScoreLog>,
}

impl Host for Outside {
    fn device(&self) -> Device {
        self.sound.device()
    }

    fn transport(&mut self) -> Option<&mut dyn Transport> {
        self.sound.transport()
    }

    fn loads_files(&self) -> bool {
        true
    }

    fn play_loaded(&mut self, path: &Path) {
        if let Some(playlist) = self.loader.take(path) {
            tracing::info!("playing {}", path.display());
            self.sound.play(playlist);
        }
    }

    fn note_change(&mut self, seconds: f64, message: Option<&OscMessage>) {
        match (&mut self.score_log, message) {
            (Some(log), Some(message)) => log.add(seconds, message.clone()),
            (Some(log), None) => log.remark(seconds, "the settings were edited here"),
            (None, _) => {}
        }
    }
}

impl Daemon {
    pub fn start(
        session: Session,
        backend: Box<dyn Backend>,
        playlist: Option<Playlist>,
        record: Option<PathBuf>,
    ) -> Result<Self> {
        let loader = Loader::new(playlist.as_ref().is_none_or(Playlist::is_looped));
        let opener = loader.clone();
        let controller = Controller::with_senders(session)
            .with_file_opener(move |draft, path| {
                opener.open(draft, path).map_err(|failure| failure.error().clone())
            })
            .with_cache(crate::log::hrtf_cache())
            .with_worker_set_up(crate::backend::promote_worker);
        let mut server = Server::new(controller);
        if backend.has_tracker() {
            server.set_longest_wait(MIDI_POLL);
        }
        let sound = Sound::start(server.controller_mut(), backend, playlist, record)?;
        Ok(Self { server, outside: Outside { sound, loader, score_log: None } })
    }

    pub fn log_score(&mut self, path: &Path, files: Files) -> Result {
        self.outside.score_log = Some(ScoreLog::create(path, files)?);
        Ok(())
    }

    pub fn listen(&mut self, sockets: Sockets) -> Result {
        self.server.listen(sockets).map_err(Failure::Other)
    }

    /// How much sound has been played.
    pub fn seconds(&self) -> f64 {
        self.server.controller().statistics().seconds
    }

    pub fn is_connected(&self) -> bool {
        self.outside.sound.device().name.is_some()
    }

    /// Whether a file that is played once is over, and the room has rung out.
    pub fn has_played_out(&self) -> bool {
        let (scene, sound) = (self.server.controller().session().scene(), &self.outside.sound);
        // A measured room does not know its decay time.
        let decay =
            || if scene.measured().is_some() { 2.0 } else { scene.room().decay_seconds(500.0) };
        sound.has_ended(0.0) && sound.has_ended(decay().clamp(0.1, 10.0))
    }

    /// Takes a message from the program itself.
    pub fn tell(&mut self, message: OscMessage) {
        self.server.controller_mut().send(message);
    }

    /// Waits a moment for a packet, and does whatever is due.
    pub fn step(&mut self) {
        for pose in self.outside.sound.take_poses() {
            self.tell(pose);
        }
        if self.server.step(&mut self.outside) {
            let tended = self.outside.sound.tend(self.server.controller_mut());
            for failure in [tended, self.flush_score_log()].into_iter().filter_map(Result::err) {
                self.server.report_fault(failure.error());
            }
        }
    }

    /// A log that cannot be written is given up.
    fn flush_score_log(&mut self) -> Result {
        let log = &mut self.outside.score_log;
        log.as_mut().map_or(Ok(()), ScoreLog::flush).inspect_err(|_| *log = None)
    }

    /// Fades out, and leaves every file whole.
    pub fn finish(mut self) -> Result {
        let controller = self.server.controller_mut();
        controller.send(OscMessage { addr: "/output/mute".into(), args: vec![true.into()] });
        controller.update();
        std::thread::sleep(Duration::from_millis(100));
        self.server.controller_mut().finish_saving();
        self.server.flush_log(&self.outside);
        let logged = self.flush_score_log();
        self.outside.sound.disconnect(self.server.controller_mut()).and(logged)?;
        self.outside.sound.take_failure().map_or(Ok(()), Err)
    }
}
