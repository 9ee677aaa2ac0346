//! Noticing that the host's transport has jumped.

/// Hosts that work out their position from beats are off by a frame now and then.
const SLACK_FRAMES: u64 = 2;

/// Where the transport is at the start of a call.
#[derive(Clone, Copy)]
pub struct Position {
    pub frame: i64,
    pub is_playing: bool,
    /// Whether it is playing a loop, and is at its start as far as the host says.
    pub is_at_loop_start: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Move {
    /// It has played on, or stood still.
    None,
    /// It has started to play from where it stood.
    Start,
    /// To the start of a loop, where the sound goes on without a break.
    Loop,
    Seek,
    /// In this call and the one before, as it does when it scrubs or plays backwards.
    Shuttle,
}

#[derive(Default)]
pub struct Transport {
    /// The start and the end of the previous call.
    previous: Option<[i64; 2]>,
    has_just_jumped: bool,
    was_playing: bool,
}

impl Transport {
    pub fn follow(&mut self, position: Option<Position>, frames: usize) -> Move {
        let span = position.map(|at| [at.frame, at.frame.saturating_add(frames as i64)]);
        let previous = std::mem::replace(&mut self.previous, span);
        let is_playing = position.is_some_and(|at| at.is_playing);
        let was_playing = std::mem::replace(&mut self.was_playing, is_playing);
        let Some((at, [start, end])) = position.zip(previous) else { return Move::None };
        let has_jumped = at.frame != start && at.frame.abs_diff(end) > SLACK_FRAMES;
        match (has_jumped, std::mem::replace(&mut self.has_just_jumped, has_jumped)) {
            (false, _) if is_playing && !was_playing => Move::Start,
            (false, _) => Move::None,
            _ if at.is_at_loop_start && at.frame < start => Move::Loop,
            (true, true) if is_playing == was_playing => Move::Shuttle,
            (true, _) => Move::Seek,
        }
    }
}
