//! A blind comparison of two snapshots (ABX). In each trial X is one of them, chosen at random and
//! known only here, and the listener says which.
//!
//! Nothing but the sound may tell. The louder snapshot is turned down to the other's loudness, and
//! every switch is made in a silent gap of one length, whether or not it changes the scene.

use earfield_control::{AbxRequest, Side};
use earfield_engine::{Controller, Error, Matching, Measured, OscMessage, OscType};
use serde::Serialize;

use crate::Sender;

/// The output has faded by 80 dB this long into a gap.
const FADE_SECONDS: f64 = 0.06;

/// How long the audio thread is given to take a new stage.
const HAND_OVER_SECONDS: f64 = 0.04;

/// A gap lasts this long, and half as long again as the slower stage takes to build.
const LEAST_GAP_SECONDS: f64 = 0.2;

/// The chance of getting at least so many right by guessing: the tail of a binomial distribution.
fn chance(correct: u32, trials: u32) -> f64 {
    let (mut term, mut sum) = (0.5f64.powi(trials as i32), 0.0);
    for wrong in 0..=trials - correct {
        sum += term;
        term *= f64::from(trials - wrong) / f64::from(wrong + 1);
    }
    sum.min(1.0)
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Phase {
    /// Waiting for some seconds of the mix.
    Listening,
    /// Rendering those through both snapshots.
    Matching,
    /// Switching to A. The scene from before may have been quieter than both snapshots, so this is
    /// the one switch whose level climbs, and it must not be to X.
    Entering,
    Running,
    Over,
}

/// What anyone may know of a comparison.
#[derive(Clone, PartialEq, Serialize)]
pub struct Score {
    phase: Phase,
    names: [String; 2],
    /// What each snapshot is turned down by, as a gain.
    trims_db: [f64; 2],
    /// "a", "b" or "x".
    heard: &'static str,
    trials: u32,
    answered: u32,
    correct: u32,
    chance: f64,
}

/// A switch that is under way. Its times are seconds of rendered sound, so that a stalled machine
/// cannot make the switch audible.
struct Gap {
    began: f64,
    /// The side that has yet to be given to the controller.
    wanted: Option<Side>,
    /// When the controller was first found to have finished.
    ready: Option<f64>,
}

/// The latest comparison, if there has been one.
#[derive(Default)]
pub struct Abx {
    score: Option<Score>,
    starter: Option<Sender>,
    matching: Option<Matching>,
    /// Those of comparisons that were stopped, while their threads still run.
    abandoned: Vec<Matching>,
    /// Whether X is B in this trial.
    is_b: bool,
    gap: Option<Gap>,
    gap_seconds: f64,
}

impl Abx {
    pub fn score(&self) -> Option<&Score> {
        self.score.as_ref()
    }

    pub fn is_under_way(&self) -> bool {
        self.score.as_ref().is_some_and(|score| score.phase != Phase::Over)
    }

    /// Returns the answer for the sender, if there is one.
    pub fn take(
        &mut self,
        request: AbxRequest,
        sender: Option<Sender>,
        controller: &mut Controller<Sender>,
    ) -> Result<Option<OscMessage>, Error> {
        match request {
            AbxRequest::Start(..) if self.is_under_way() => {
                return Err(Error::new("a blind comparison is under way already"));
            }
            AbxRequest::Start(names, trials) => {
                controller.session().clone().begin_abx(&names)?;
                self.start(names.clone(), trials, sender);
                controller.edit("/abx/start", sender, move |session| session.begin_abx(&names));
            }
            AbxRequest::Listen(side) => self.listen(side, controller)?,
            AbxRequest::Answer(side) => {
                self.answer(side, controller)?;
                return Ok(Some(self.message()));
            }
            AbxRequest::Stop => self.stop(controller),
            AbxRequest::Score => return Ok(Some(self.message())),
        }
        Ok(None)
    }

    fn start(&mut self, names: [String; 2], trials: u32, starter: Option<Sender>) {
        let score = Score {
            phase: Phase::Listening,
            names,
            trims_db: [0.0; 2],
            heard: "a",
            trials,
            answered: 0,
            correct: 0,
            chance: 1.0,
        };
        let abandoned = std::mem::take(&mut self.abandoned);
        *self = Self { score: Some(score), starter, abandoned, ..Self::default() };
    }

    fn running(&mut self) -> Result<&mut Score, Error> {
        let is_under_way = self.is_under_way();
        self.score.as_mut().filter(|score| score.phase == Phase::Running).ok_or_else(|| {
            match is_under_way {
                true => Error::new("the snapshots' loudness has yet to be matched")
                    .with_help("that takes three seconds of the mix"),
                false => Error::new("no blind comparison is under way")
                    .with_help("start one with /abx/start and two snapshots"),
            }
        })
    }

    fn listen(
        &mut self,
        side: Option<Side>,
        controller: &mut Controller<Sender>,
    ) -> Result<(), Error> {
        self.running()?.heard = side.map_or("x", |side| ["a", "b"][side as usize]);
        self.switch_to(side.unwrap_or(if self.is_b { Side::B } else { Side::A }), controller);
        Ok(())
    }

    fn switch_to(&mut self, side: Side, controller: &mut Controller<Sender>) {
        let began = controller.statistics().seconds;
        self.gap = Some(Gap { began, wanted: Some(side), ready: None });
        controller.set_gap(true);
    }

    fn answer(&mut self, side: Side, controller: &mut Controller<Sender>) -> Result<(), Error> {
        let is_right = self.is_b == (side == Side::B);
        let score = self.running()?;
        (score.answered, score.correct) = (score.answered + 1, score.correct + u32::from(is_right));
        score.chance = chance(score.correct, score.answered);
        if score.answered == score.trials {
            self.stop(controller);
            return Ok(());
        }
        self.draw()?;
        self.listen(None, controller)
    }

    fn draw(&mut self) -> Result<(), Error> {
        self.is_b = getrandom::u32().map_err(Error::new)? % 2 == 1;
        Ok(())
    }

    fn stop(&mut self, controller: &mut Controller<Sender>) {
        if let Some(score) = self.score.as_mut().filter(|score| score.phase != Phase::Over) {
            (score.phase, self.gap) = (Phase::Over, None);
            self.abandoned.extend(self.matching.take());
            controller.edit("/abx/stop", None, |session| session.end_abx());
            controller.set_trim_db(0.0);
            controller.set_gap(false);
        }
    }

    /// Ends any comparison, and waits for the threads that were measuring.
    pub fn finish(&mut self, controller: &mut Controller<Sender>) {
        self.stop(controller);
        while self.is_measuring_in_vain() {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }

    fn is_measuring_in_vain(&mut self) -> bool {
        self.abandoned.retain_mut(|one| !one.is_listening() && one.poll().is_none());
        !self.abandoned.is_empty()
    }

    /// Does whatever is due. An error ends the comparison, and is for whoever started it.
    pub fn tend(
        &mut self,
        controller: &mut Controller<Sender>,
    ) -> Result<(), (Error, Option<Sender>)> {
        self.is_measuring_in_vain();
        let tended = match self.score.as_ref().map(|score| score.phase) {
            Some(Phase::Listening | Phase::Matching) => self.tend_matching(controller),
            // The scene from before could not be loaded again, as an error has said by now.
            Some(Phase::Over)
                if !controller.is_busy() && controller.session().abx_sides().is_some() =>
            {
                controller.edit("/abx/stop", None, |session| {
                    session.abandon_abx();
                    Ok(())
                });
                Ok(())
            }
            _ => Ok(()),
        };
        self.tend_gap(controller);
        tended.inspect_err(|_| self.stop(controller)).map_err(|error| (error, self.starter))
    }

    fn tend_matching(&mut self, controller: &mut Controller<Sender>) -> Result<(), Error> {
        let (Some(matching), Some(score)) = (&mut self.matching, &mut self.score) else {
            match controller.session().abx_sides() {
                _ if controller.is_busy() => {}
                Some(sides) => self.matching = Some(controller.match_loudness(sides.clone())?),
                None => return Err(Error::new("the blind comparison could not be started")),
            }
            return Ok(());
        };
        let Some(measured) = matching.poll().transpose()? else {
            score.phase = if matching.is_listening() { Phase::Listening } else { Phase::Matching };
            return Ok(());
        };
        let [a, b]: [Measured; 2] = measured;
        score.trims_db = [a, b].map(|own| a.lufs.min(b.lufs) - own.lufs);
        (score.phase, self.matching) = (Phase::Entering, None);
        self.gap_seconds = LEAST_GAP_SECONDS + 1.5 * a.build_seconds.max(b.build_seconds);
        self.switch_to(Side::A, controller);
        self.draw()
    }

    fn tend_gap(&mut self, controller: &mut Controller<Sender>) {
        let (Some(gap), Some(score)) = (&mut self.gap, &mut self.score) else { return };
        let now = controller.statistics().seconds;
        if now < gap.began + FADE_SECONDS || controller.is_busy() {
            return;
        }
        if let Some(side) = gap.wanted.take() {
            let is_matched = score.phase == Phase::Running;
            controller.edit("/abx/listen", None, move |session| session.hear_abx(side, is_matched));
            return controller.set_trim_db(score.trims_db[side as usize]);
        }
        // One gap that was too short makes all later ones as long as it had to be.
        let ready = *gap.ready.get_or_insert(now);
        self.gap_seconds = self.gap_seconds.max(ready + HAND_OVER_SECONDS - gap.began);
        if now >= gap.began + self.gap_seconds {
            (self.gap, score.phase) = (None, Phase::Running);
            controller.set_gap(false);
        }
    }

    fn message(&self) -> OscMessage {
        let count = |count: u32| OscType::Int(count as i32);
        let (counts, chance, state) = self.score.as_ref().map_or(([0; 3], 1.0, "none"), |score| {
            let state = match score.phase {
                Phase::Listening | Phase::Matching | Phase::Entering => "matching",
                Phase::Running => "running",
                Phase::Over => "over",
            };
            ([score.correct, score.answered, score.trials], score.chance, state)
        });
        let rest = [OscType::Float(chance as f32), state.into()];
        OscMessage {
            addr: "/abx/score".into(),
            args: counts.map(count).into_iter().chain(rest).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chance_is_the_share_of_all_guesses_that_do_as_well() {
        for (trials, correct) in (0..=16).flat_map(|all| (0..=all).map(move |some| (all, some))) {
            let as_good = (0..1u32 << trials).filter(|guess| guess.count_ones() >= correct).count();
            let share = as_good as f64 / f64::from(1 << trials);
            assert!((chance(correct, trials) - share).abs() < 1e-12, "{correct} of {trials}");
        }
    }
}
