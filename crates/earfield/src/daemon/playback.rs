//! The daemon's transport: a playlist, and its player while there is a device.

use earfield_engine::{Controller, Error};
use earfield_server::{Sender, Transport, TransportState};
use std::path::Path;

use crate::audio::{Cue, DeckControl, Player, Playhead, Playlist};
use crate::failure::Result;

/// A shorter loop would be a buzz.
const SHORTEST_LOOP_SECONDS: f64 = 0.1;

/// A new file starts so long after its stage was handed over, when the old stage has faded out and
/// no channel can reach one of that stage's speakers.
const SWAP_SECONDS: f64 = 0.15;

pub struct Playback {
    pub playlist: Playlist,
    player: Option<Player>,
    /// How much sound had been made when the controller was last busy, until the player starts.
    staged_at: Option<f64>,
    /// Whether its player could not be started, so that it is not tried again on this device.
    has_failed: bool,
}

impl Playback {
    pub fn new(playlist: Playlist) -> Self {
        Self { playlist, player: None, staged_at: None, has_failed: false }
    }

    pub fn start(&mut self, rate_hz: u32) -> Result<Playhead> {
        let started = Player::start(&self.playlist, rate_hz);
        self.has_failed = started.is_err();
        let (player, playhead) = started?;
        self.player = Some(player);
        Ok(playhead)
    }

    /// Keeps the place, for the next device.
    pub fn stop(&mut self) {
        self.playlist.cue.seconds = self.state().seconds;
        self.player = None;
    }

    /// Fades out. The player's thread may be waiting for a disk, so it is joined elsewhere.
    pub fn discard(mut self) {
        self.set_playing(false);
        std::thread::spawn(move || drop(self));
    }

    /// Starts a file that was loaded, once the stage for it is playing. Says why a file could not
    /// be read on, once that has happened.
    pub fn tend(
        &mut self,
        deck: &mut DeckControl,
        rate_hz: u32,
        controller: &Controller<Sender>,
    ) -> Result {
        let (is_free, now) = (deck.is_free(), controller.statistics().seconds);
        if let Some(player) = &mut self.player {
            return player.take_failure().map_or(Ok(()), Err);
        }
        self.staged_at.take_if(|_| controller.is_busy());
        if now >= *self.staged_at.get_or_insert(now) + SWAP_SECONDS && is_free && !self.has_failed {
            deck.insert(self.start(rate_hz)?);
        }
        Ok(())
    }

    pub fn seconds_past_end(&self) -> Option<f64> {
        self.player.as_ref()?.seconds_past_end()
    }

    fn cue(&mut self, cue: Cue) {
        self.playlist.cue = cue;
        if let Some(player) = &mut self.player {
            player.seek(cue);
        }
    }

    fn check_inside(&self, seconds: f64) -> Result<(), Error> {
        match self.playlist.length_seconds() {
            length if seconds < length => Ok(()),
            length => Err(Error::new(format_args!("the file is only {length:.3} s long"))),
        }
    }
}

impl Transport for Playback {
    fn state(&self) -> TransportState {
        let seconds = self.player.as_ref().map_or(self.playlist.cue.seconds, Player::seconds);
        TransportState {
            playing: self.playlist.playing,
            seconds: self.playlist.place_at(seconds),
            length_seconds: self.playlist.length_seconds(),
        }
    }

    fn set_playing(&mut self, playing: bool) {
        self.playlist.playing = playing;
        if let Some(player) = &self.player {
            player.set_playing(playing);
        }
    }

    /// A seek past a looped part ends the loop.
    fn seek(&mut self, seconds: f64) -> Result<(), Error> {
        self.check_inside(seconds)?;
        self.cue(Cue { seconds, part: self.loop_range().filter(|[_, end]| seconds < *end) });
        Ok(())
    }

    fn path(&self) -> Option<&Path> {
        self.playlist.path.as_deref()
    }

    fn loop_range(&self) -> Option<[f64; 2]> {
        self.playlist.cue.part
    }

    /// Playing goes on from where it is, or from the start of a part that it is not in.
    fn set_loop_range(&mut self, seconds: Option<[f64; 2]>) -> Result<(), Error> {
        let length = self.playlist.length_seconds();
        let part = seconds.map(|part| part.map(|end| self.playlist.on_a_frame(end.min(length))));
        let mut seconds = self.state().seconds;
        if let Some([start, end]) = part {
            self.check_inside(start)?;
            if end - start < SHORTEST_LOOP_SECONDS - 1e-4 {
                let error = format!("a loop lasts at least {SHORTEST_LOOP_SECONDS} s");
                return Err(Error::new(error));
            }
            seconds = if (start..end).contains(&seconds) { seconds } else { start };
        }
        if part != self.loop_range() {
            self.cue(Cue { seconds, part });
        }
        Ok(())
    }
}
