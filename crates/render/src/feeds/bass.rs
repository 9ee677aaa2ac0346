//! LFE channels, and bass management.

use earfield_dsp::{Cascade, Fader, FilterBank, Filters, Sends, gain_of_db};

use super::Purpose;
use crate::scene::room_level::RoomLevel;
use crate::{Format, Scene};

/// The band of an LFE channel in ITU-R BS.775.
const LFE_HZ: f64 = 120.0;

/// The lowest band that a room's materials are given for.
const ROOM_HZ: f64 = 125.0;

struct Lfe {
    row: usize,
    fader: Fader,
    /// A real rig with no bass management from here has its own filter and gain.
    low_pass: Option<FilterBank>,
}

struct Crossover {
    /// One for each speaker.
    high: Filters,
    takes: Vec<Sends>,
    low: FilterBank,
    sum: Vec<f32>,
    /// To every row.
    gives: Sends,
    room: RoomLevel,
}

pub(super) struct Bass {
    rows: usize,
    frames: usize,
    lfe: Vec<Lfe>,
    crossover: Option<Crossover>,
    started: bool,
}

impl Bass {
    pub fn new(scene: &Scene, purpose: Purpose, format: Format) -> Self {
        let (speakers, crossover_hz) = (scene.speakers().len(), scene.options().crossover_hz);
        let shaped = purpose == Purpose::Headphones || crossover_hz.is_some();
        let lfe = |row| {
            let low_pass =
                shaped.then(|| FilterBank::new([&Cascade::low_pass(LFE_HZ / format.rate())]));
            Lfe { row, fader: format.fader(lfe_gain(scene, row, shaped)), low_pass }
        };
        let lfe: Vec<_> = (0..speakers).filter(|&row| scene.is_sub(row)).map(lfe).collect();
        let rows = speakers + usize::from(lfe.is_empty() && crossover_hz.is_some());
        let crossover = crossover_hz.map(|hz| {
            let ([low, high], through) =
                (Cascade::linkwitz_riley(hz / format.rate()), Cascade::through());
            let sends = |rows| Sends::new(rows, format.blocks_in(0.005));
            let own = |row| if scene.is_sub(row) { &through } else { &high };
            Crossover {
                high: Filters::new((0..rows).map(own)),
                takes: vec![sends(1); speakers],
                low: FilterBank::new([&low]),
                sum: format.block(),
                gives: sends(rows),
                room: if purpose == Purpose::Headphones {
                    RoomLevel::at(scene, &[ROOM_HZ])
                } else {
                    RoomLevel::default()
                },
            }
        });
        Self { rows, frames: format.frames, lfe, crossover, started: false }
    }

    pub fn reset(&mut self, scene: &Scene, format: Format) {
        for Lfe { row, fader, low_pass } in &mut self.lfe {
            *fader = format.fader(lfe_gain(scene, *row, low_pass.is_some()));
            if let Some(low_pass) = low_pass {
                low_pass.reset();
            }
        }
        if let Some(crossover) = &mut self.crossover {
            crossover.high.reset();
            crossover.low.reset();
        }
        self.started = false;
    }

    /// One for each speaker, and one more for the bass if none of them is a subwoofer.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn is_managed(&self) -> bool {
        self.crossover.is_some()
    }

    pub fn process(&mut self, scene: &Scene, rows: &mut [f32]) {
        for Lfe { row, fader, low_pass } in &mut self.lfe {
            let block = &mut rows[*row * self.frames..][..self.frames];
            fader.apply(lfe_gain(scene, *row, low_pass.is_some()), block);
            low_pass.iter_mut().for_each(|filter| filter.process(block, self.frames));
        }
        let Some(Crossover { high, takes, low, sum, gives, room }) = &mut self.crossover else {
            return;
        };
        let at_once = !std::mem::replace(&mut self.started, true);
        // A speaker in solo keeps its bass, and a subwoofer in solo has everyone's.
        let speakers = scene.speakers();
        let all = !speakers.iter().any(|speaker| speaker.solo)
            || self.lfe.iter().any(|lfe| speakers[lfe.row].solo);
        sum.fill(0.0);
        for (row, (take, block)) in takes.iter_mut().zip(rows.chunks(self.frames)).enumerate() {
            let heard = !scene.is_sub(row) && !speakers[row].mute && (all || speakers[row].solo);
            take.set_gains([f64::from(heard)], at_once);
            take.mix(block, sum);
        }
        low.process(sum, self.frames);
        high.process(rows, self.frames);
        // A subwoofer goes past the room, so it is raised by what the room gives the others.
        let share = room.gain(scene.options()) / self.lfe.len().max(1) as f64;
        gives.set_gains((0..self.rows).map(|row| share * f64::from(scene.is_sub(row))), at_once);
        gives.mix(sum, rows);
    }
}

fn lfe_gain(scene: &Scene, row: usize, shaped: bool) -> f64 {
    let speakers = scene.speakers();
    let heard = speakers[row].solo || !speakers.iter().any(|speaker| speaker.solo);
    f64::from(heard) * if shaped { gain_of_db(scene.options().lfe_gain_db) } else { 1.0 }
}
