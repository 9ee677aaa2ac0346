//! LFE channels, and bass management with a fourth-order Linkwitz-Riley crossover.

use earfield_dsp::{Cascade, Fader, FilterBank, Filters, Sends, gain_of_db};

use super::Purpose;
use crate::scene::room_level::RoomLevel;
use crate::{Format, RoomBass, Scene};

/// The bandwidth of an LFE channel in ITU-R BS.775.
const LFE_HZ: f64 = 120.0;

struct Lfe {
    feed: usize,
    fader: Fader,
    /// `None` for a real rig without bass management, which applies its own LFE filter and gain.
    low_pass: Option<FilterBank>,
}

struct Crossover {
    /// A high-pass for each main speaker.
    high: Filters,
    /// From each speaker to the bass sum.
    to_sum: Vec<Sends>,
    low: FilterBank,
    sum: Vec<f32>,
    /// From the bass sum to every feed. Only the subwoofers' gains are above 0.
    from_sum: Sends,
    room: RoomLevel,
}

pub(super) struct BassManager {
    feed_count: usize,
    frames: usize,
    lfe: Vec<Lfe>,
    crossover: Option<Crossover>,
    started: bool,
}

impl BassManager {
    pub fn new(scene: &Scene, purpose: Purpose, format: Format) -> Self {
        let (speakers, crossover_hz) = (scene.speakers().len(), scene.options().crossover_hz);
        let has_lfe_filter = purpose == Purpose::Headphones || crossover_hz.is_some();
        let lfe = |feed| {
            let low_pass = has_lfe_filter
                .then(|| FilterBank::new([&Cascade::low_pass(LFE_HZ / format.rate())]));
            Lfe { feed, fader: format.fader(lfe_gain(scene, feed, has_lfe_filter)), low_pass }
        };
        let lfe: Vec<_> = (0..speakers).filter(|&feed| scene.is_sub(feed)).map(lfe).collect();
        let feed_count = speakers + usize::from(lfe.is_empty() && crossover_hz.is_some());
        let crossover = crossover_hz.map(|hz| {
            let ([low, high], through) =
                (Cascade::linkwitz_riley(hz / format.rate()), Cascade::through());
            let sends = |feed_count| Sends::new(feed_count, format.blocks_in(0.005));
            let own = |feed| if scene.is_sub(feed) { &through } else { &high };
            Crossover {
                high: Filters::new((0..feed_count).map(own)),
                to_sum: vec![sends(1); speakers],
                low: FilterBank::new([&low]),
                sum: format.block(),
                from_sum: sends(feed_count),
                room: match (purpose, scene.options().bass) {
                    (Purpose::Headphones, RoomBass::Physical) => RoomLevel::bass(scene),
                    _ => RoomLevel::default(),
                },
            }
        });
        Self { feed_count, frames: format.frames, lfe, crossover, started: false }
    }

    pub fn reset(&mut self, scene: &Scene, format: Format) {
        for Lfe { feed, fader, low_pass } in &mut self.lfe {
            *fader = format.fader(lfe_gain(scene, *feed, low_pass.is_some()));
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

    /// The number of feeds: one for each speaker, and one more for managed bass if there is no
    /// subwoofer.
    pub fn feed_count(&self) -> usize {
        self.feed_count
    }

    pub fn is_managed(&self) -> bool {
        self.crossover.is_some()
    }

    pub fn process(&mut self, scene: &Scene, feeds: &mut [f32]) {
        for Lfe { feed, fader, low_pass } in &mut self.lfe {
            let block = &mut feeds[*feed * self.frames..][..self.frames];
            fader.apply(lfe_gain(scene, *feed, low_pass.is_some()), block);
            if let Some(low_pass) = low_pass {
                low_pass.process(block, self.frames);
            }
        }
        let Some(Crossover { high, to_sum, low, sum, from_sum, room }) = &mut self.crossover else {
            return;
        };
        let at_once = !std::mem::replace(&mut self.started, true);
        // A soloed speaker keeps its bass, and a soloed subwoofer gets the bass of all speakers.
        let speakers = scene.speakers();
        let all = !speakers.iter().any(|speaker| speaker.solo)
            || self.lfe.iter().any(|lfe| speakers[lfe.feed].solo);
        sum.fill(0.0);
        for (feed, (send, block)) in to_sum.iter_mut().zip(feeds.chunks(self.frames)).enumerate() {
            let heard = !scene.is_sub(feed) && !speakers[feed].mute && (all || speakers[feed].solo);
            send.set_gains([f64::from(heard)], at_once);
            send.mix(block, sum);
        }
        low.process(sum, self.frames);
        high.process(feeds, self.frames);
        // A subwoofer bypasses the room, so it is raised by the room gain that the other speakers
        // get. With even bass it gets that gain later, together with the LFE channels.
        let share = room.gain(scene.options()) / self.lfe.len().max(1) as f64;
        from_sum.set_gains(
            (0..self.feed_count).map(|feed| share * f64::from(scene.is_sub(feed))),
            at_once,
        );
        from_sum.mix(sum, feeds);
    }
}

fn lfe_gain(scene: &Scene, feed: usize, has_lfe_filter: bool) -> f64 {
    let speakers = scene.speakers();
    let heard = speakers[feed].solo || !speakers.iter().any(|speaker| speaker.solo);
    f64::from(heard) * if has_lfe_filter { gain_of_db(scene.options().lfe_gain_db) } else { 1.0 }
}
