//! Meters and status, for those who ask and for the log.

use earfield_render::Report;
use rosc::{OscMessage, OscType};
use tracing::{info, warn};

use super::sound::{Sound, Totals};

const SILENCE_DB: f32 = -120.0;

#[derive(Default)]
pub struct Status {
    /// Of the latest twentieth of a second.
    meters: Report,
    unlogged: Report,
    /// The share of the time that the callback took, over the latest second.
    load: f64,
    measured: Totals,
    logged: (Totals, u64),
    shed_orders: u64,
}

impl Status {
    pub fn read_meters(&mut self, sound: &mut Sound) {
        if let Some(report) = sound.take_report() {
            self.unlogged.merge(&report);
            self.meters = report;
        } else if !sound.is_connected() {
            self.meters = Report::default();
        }
    }

    pub fn measure_load(&mut self, sound: &Sound) {
        let now = sound.totals();
        let before = std::mem::replace(&mut self.measured, now);
        self.load =
            (now.busy_seconds - before.busy_seconds) / (now.seconds - before.seconds).max(1e-3);
    }

    /// Logs it if reflections have been dropped or brought back, and says whether they have.
    pub fn note_shedding(&mut self, sound: &Sound) -> bool {
        let (before, now) = (self.shed_orders, sound.shed_orders());
        self.shed_orders = now;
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
    pub fn log(&mut self, sound: &Sound) -> bool {
        let (now, late) = (sound.totals(), sound.backend().late_callbacks());
        let (before, late_before) = std::mem::replace(&mut self.logged, (now, late));
        let report = std::mem::take(&mut self.unlogged);
        crate::log::report(&report);
        if late > late_before {
            let (count, own) = (late - late_before, now.overruns - before.overruns);
            warn!(
                "late callbacks: {count}, with earfield itself too slow in {own}; a longer period helps"
            );
        }
        let unrecorded =
            (now.unrecorded_frames - before.unrecorded_frames) * u64::from(sound.is_recording());
        if unrecorded > 0 {
            warn!("the disk was too slow, and the recording lacks {unrecorded} frames");
        }
        report.limited_db > 0.0
            || report.invalid_samples > 0
            || late > late_before
            || unrecorded > 0
    }

    pub fn meters(&self, inputs: usize) -> OscMessage {
        let db = |peak: &f32| (20.0 * peak.log10()).max(SILENCE_DB);
        let Report { output_peaks, limited_db, input_peaks, .. } = &self.meters;
        let levels = output_peaks
            .iter()
            .map(db)
            .chain([*limited_db])
            .chain(input_peaks[..inputs].iter().map(db));
        OscMessage { addr: "/meters".into(), args: levels.map(OscType::Float).collect() }
    }

    pub fn message(&self, sound: &Sound) -> OscMessage {
        let (totals, [period, latency], rate_hz) =
            (sound.totals(), sound.timing(), sound.hrtf.rate_hz());
        let count = |count: u64| OscType::Int(count.try_into().unwrap_or(i32::MAX));
        let args = vec![
            if sound.is_connected() { sound.backend().name() } else { "none" }.into(),
            count(rate_hz.into()),
            count(period),
            OscType::Float(1000.0 * latency as f32 / rate_hz as f32),
            OscType::Float(self.load as f32),
            OscType::Float(1000.0 * totals.worst_seconds as f32),
            count(sound.backend().late_callbacks()),
            count(totals.overruns),
            count(sound.shed_orders()),
        ];
        OscMessage { addr: "/status".into(), args }
    }
}
