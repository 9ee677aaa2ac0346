//! Meters and status, for those who ask and for the log.

use earfield_engine::{Controller, Loudness, Statistics, log};
use earfield_layout::ChannelRoute;
use earfield_render::{InputFormat, Report, Scene};
use rosc::{OscMessage, OscType};
use std::collections::BTreeMap;
use std::time::{Duration, Instant};
use tracing::{info, warn};

use crate::{Device, Sender};

const SILENCE_DB: f32 = -120.0;

/// An input that no speaker plays is worth a warning once it is this loud.
const UNPLAYED_DB: f32 = -60.0;

fn db(peak: &f32) -> f32 {
    (20.0 * peak.log10()).max(SILENCE_DB)
}

/// The message `/loudness`.
pub fn loudness(now: Loudness) -> OscMessage {
    let levels = [now.momentary_lufs, now.short_term_lufs, now.integrated_lufs, now.true_peak_db];
    let args = levels.map(|db| OscType::Float((db as f32).max(SILENCE_DB)));
    OscMessage { addr: "/loudness".into(), args: args.into() }
}

#[derive(Default)]
pub struct Status {
    /// Of the latest twentieth of a second.
    meters: Report,
    unlogged: Report,
    /// The share of the time that the callback took, over the latest second.
    load: f64,
    measured: Statistics,
    logged: (Statistics, u64),
    dropped_orders: u32,
    /// How often each address of a pose has come since `poses_since`.
    poses: BTreeMap<String, u32>,
    poses_since: Option<Instant>,
    pose_rate_hz: u32,
    /// When a climb in level was last asked for, which then needs no explaining in the log.
    pub climb_asked: Option<Instant>,
    /// The latest scene, and whether each of its inputs has a speaker or has been warned of.
    scene: Option<Scene>,
    is_accounted_for: Vec<bool>,
}

impl Status {
    /// Logs what the user must know of a scene, where it differs from the one before. Says whether
    /// `/status` has changed.
    pub fn note_scene(&mut self, scene: &Scene) -> bool {
        let before = self.scene.replace(scene.clone());
        let had_limiter = before.as_ref().is_none_or(|before| before.options().limiter);
        if had_limiter && !scene.options().limiter {
            warn!("the limiter is off, so nothing keeps the output under full scale");
        }
        if before.is_none_or(|old| old.layout() != scene.layout() || old.input() != scene.input()) {
            log::routes(scene);
            let mixed = scene.input().mix.as_ref().map_or(0, |mix| mix.names().len());
            let routes = scene.channel_routes().into_iter().enumerate();
            self.is_accounted_for = routes
                .map(|(input, route)| input < mixed || route != ChannelRoute::Unplayed)
                .collect();
            self.is_accounted_for.resize(
                self.meters.input_peaks.len(),
                scene.input().format != InputFormat::Channels,
            );
        }
        had_limiter != scene.options().limiter
    }

    fn warn_of_unplayed_inputs(&mut self) {
        let inputs = (1..).zip(&self.meters.input_peaks).zip(&mut self.is_accounted_for);
        let loud = inputs.filter(|((_, peak), is_known)| !**is_known && db(peak) > UNPLAYED_DB);
        let numbers: Vec<_> = loud
            .map(|((number, _), is_known): ((usize, _), _)| {
                *is_known = true;
                number.to_string()
            })
            .collect();
        if !numbers.is_empty() {
            warn!(
                "no speaker plays the sound on input {}; set input.layout to the mix's layout to have it folded down",
                numbers.join(", ")
            );
        }
    }

    pub fn read_meters(&mut self, controller: &mut Controller<Sender>, device: Device) {
        if let Some(report) = controller.take_report() {
            self.unlogged.merge(&report);
            self.meters = report;
            if self.climb_asked.is_none_or(|asked| asked.elapsed() > Duration::from_secs(1)) {
                log::rise(&report);
            }
            self.warn_of_unplayed_inputs();
        } else if device.name.is_none() {
            self.meters = Report::default();
        }
    }

    pub fn measure_load(&mut self, now: Statistics) {
        let before = std::mem::replace(&mut self.measured, now);
        self.load =
            (now.busy_seconds - before.busy_seconds) / (now.seconds - before.seconds).max(1e-3);
    }

    /// Takes a message that is urgent, and so a pose, a query or the mute.
    pub fn count_pose(&mut self, message: &OscMessage) {
        if !message.args.is_empty() && message.addr != "/output/mute" {
            *self.poses.entry(message.addr.to_ascii_lowercase()).or_default() += 1;
        }
    }

    /// Some trackers send a pose as several messages, so the rate is the busiest address's.
    pub fn measure_pose_rate(&mut self) {
        let count = std::mem::take(&mut self.poses).into_values().max().unwrap_or(0);
        let since = self.poses_since.replace(Instant::now());
        let seconds = since.map_or(1.0, |since| since.elapsed().as_secs_f64());
        self.pose_rate_hz = (f64::from(count) / seconds).round() as u32;
    }

    pub fn pose_rate_hz(&self) -> u32 {
        self.pose_rate_hz
    }

    /// How far the level has yet to climb.
    pub fn held_db(&self) -> f32 {
        self.meters.held_db
    }

    /// In whole decibels.
    pub fn speaker_levels(&self, speakers: usize) -> Vec<i32> {
        self.meters.speaker_peaks[..speakers].iter().map(|peak| db(peak).round() as i32).collect()
    }

    /// Logs it if reflections have been dropped or brought back, and says whether they have.
    pub fn note_overload(&mut self, statistics: Statistics) -> bool {
        let (before, now) = (self.dropped_orders, statistics.dropped_orders);
        self.dropped_orders = now;
        let orders = if now == 1 {
            "order of reflections is".into()
        } else {
            format!("{now} orders of reflections are")
        };
        match now {
            _ if now == before => return false,
            0 => info!("there is time again, and all reflections are back"),
            _ if now < before => {
                info!("there is more time, and only the highest {orders} left out")
            }
            _ => {
                warn!("overloaded: the highest {orders} left out; lower room.order to choose that")
            }
        }
        true
    }

    /// Logs what went wrong since this was last called, and says whether anything did.
    pub fn log(&mut self, now: Statistics, device: Device) -> bool {
        let late = device.late_callbacks;
        let (before, late_before) = std::mem::replace(&mut self.logged, (now, late));
        let report = std::mem::take(&mut self.unlogged);
        log::report(&report);
        if late > late_before {
            let (count, own) = (late - late_before, now.overruns - before.overruns);
            warn!(
                "late callbacks: {count}, with earfield itself too slow in {own}; a longer period helps"
            );
        }
        report.limited_db > 0.0 || report.invalid_samples > 0 || late > late_before
    }

    pub fn meters(&self, inputs: usize) -> OscMessage {
        let Report { output_peaks, limited_db, input_peaks, .. } = &self.meters;
        let levels = output_peaks
            .iter()
            .map(db)
            .chain([*limited_db])
            .chain(input_peaks[..inputs].iter().map(db));
        OscMessage { addr: "/meters".into(), args: levels.map(OscType::Float).collect() }
    }

    pub fn message(&self, controller: &Controller<Sender>, device: Device) -> OscMessage {
        let (now, rate_hz) = (controller.statistics(), controller.rate_hz().unwrap_or(0));
        let count = |count: u64| OscType::Int(count.try_into().unwrap_or(i32::MAX));
        let args = vec![
            device.name.unwrap_or("none").into(),
            count(rate_hz.into()),
            count(now.period_frames as u64),
            OscType::Float(1000.0 * now.latency_frames as f32 / rate_hz.max(1) as f32),
            OscType::Float(self.load as f32),
            OscType::Float(1000.0 * now.worst_seconds as f32),
            count(device.late_callbacks),
            count(now.overruns),
            count(now.dropped_orders.into()),
            OscType::Int(self.scene.as_ref().is_none_or(|scene| scene.options().limiter).into()),
        ];
        OscMessage { addr: "/status".into(), args }
    }
}
