//! Messages for the user, on standard error.

use earfield_control::{Error, HrtfChoice};
use earfield_hrtf::{Hrtf, Warning};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::path::Path;
use std::time::{Duration, Instant};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, format::Writer};
use tracing_subscriber::registry::LookupSpan;

pub fn start() {
    // A terminal that has gone away must not take the sound with it.
    let log = tracing_subscriber::fmt().log_internal_errors(false);
    log.with_writer(std::io::stderr).event_format(Plain).init();
}

/// Lines as a compiler writes them: `warning: …`, `error: …`, or just the news.
struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut line: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        line.write_str(match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        })?;
        context.format_fields(line.by_ref(), event)?;
        writeln!(line)
    }
}

/// Says what the monitor section had to do, if anything.
pub fn report(report: &earfield_render::Report) {
    if report.limited_db > 0.0 {
        let db = (report.limited_db * 10.0).ceil() / 10.0;
        tracing::warn!(
            "the limiter took off up to {db} dB; lower output.gain_db by that much to stay clear of it"
        );
    }
    if report.invalid_samples > 0 {
        let count = report.invalid_samples;
        tracing::warn!("{count} input samples were NaN or infinite, and were played as silence");
    }
}

/// Says so if the level would have jumped, and climbs instead.
pub fn rise(report: &earfield_render::Report) {
    if report.rise_db >= 1.0 {
        let db = report.rise_db;
        tracing::info!(
            "this change is up to {db:.0} dB louder, so the level climbs there by 10 dB a second"
        );
    }
}

/// Says what a file gets of the settings that are about the listener, and not about the scene.
pub fn listening(session: &earfield_control::Session) {
    let (scene, options) = (session.scene(), session.scene().options());
    let triple = |numbers: [f64; 3]| {
        let rounded = numbers.map(|number| (number * 100.0).round() / 100.0 + 0.0);
        (rounded != [0.0; 3]).then(|| format!("{rounded:?}"))
    };
    let db = |db: f64| (db != 0.0).then(|| format!("{db:+} dB"));
    let on = |is_on: bool| is_on.then(|| "true".to_owned());
    let applied = [
        ("a turned head", "listener.ypr", triple(scene.orientation().ypr())),
        ("a place off the sweet spot", "listener.position", triple(scene.position().into())),
        ("a volume", "output.gain_db", db(options.gain_db)),
        ("the dim", "output.dim_db", db(options.dim_db)),
        ("the mute", "output.mute", on(options.mute)),
        ("the bypass", "output.bypass", on(options.bypass)),
        ("the speaker-check noise", "output.noise", on(options.noise)),
        (
            "a fold-down",
            "output.fold_down",
            options.fold.map(|fold| format!("{fold:?}").to_lowercase()),
        ),
        (
            "a headphone EQ",
            "output.headphone_eq",
            session.headphone_file().map(|path| path.display().to_string()),
        ),
    ];
    for (what, key, value) in applied {
        if let Some(value) = value {
            tracing::info!("applying {what}: {key} is {value}");
        }
    }
}

/// Says where a scene is not quite what its files asked for.
pub fn scene(session: &earfield_control::Session) {
    if let Some(share) = session.layout_shrunk_to() {
        tracing::info!("the layout is shrunk to {:.0}% to fit the room", 100.0 * share);
    }
    let (scene, options) = (session.scene(), session.scene().options());
    let order = scene.input().signal.order();
    if let Some(own) = scene.decoder().map(|decoder| decoder.order()).filter(|own| *own < order) {
        tracing::info!("the decoder has order {own}, so the input's order {order} is cut to that");
    }
    if scene.input().is_direct() && (options.fold.is_some() || options.crossover_hz.is_some()) {
        tracing::warn!("direct rendering has no speakers to fold down or to manage the bass of");
    }
}

/// What to do about a set that looks mirrored.
pub const SWAP_EARS: &str = "hrtf.swap_ears turns it round";

/// Loads a set and any measured room, and warns if they would put sounds on the wrong side.
pub fn load_hrtf(choice: &HrtfChoice, rate_hz: u32) -> Result<Hrtf, Error> {
    let progress = Progress::new("preparing the room");
    let hrtf = choice.load(rate_hz, &|share| progress.show(share))?;
    drop(progress);
    if hrtf.looks_mirrored() {
        let name = choice.file().map_or("KEMAR".into(), |path| path.display().to_string());
        tracing::warn!("{name}: {}; {SWAP_EARS}", Warning::Mirrored);
    }
    if let Some((room, name)) = hrtf.room().zip(choice.room_file().map(Path::display)) {
        if room.gain() != 1.0 {
            let db = 20.0 * room.gain().log10();
            tracing::info!("{name}: played at {db:+.1} dB, to be as loud as a simulated room");
        }
        if room.looks_mirrored() {
            tracing::warn!(
                "{name}: a speaker is louder in the ear that is further from it, so the channels may be in another order"
            );
        }
    }
    Ok(hrtf)
}

/// A bar that shows on a terminal once some work turns out to be long, until it is dropped.
pub struct Progress(ProgressBar, Instant);

impl Progress {
    const STEPS: f64 = 1000.0;

    pub fn new(what: &'static str) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%");
        let bar = ProgressBar::new(Self::STEPS as u64).with_finish(ProgressFinish::AndClear);
        Self(bar.with_style(style.expect("it is well formed")).with_message(what), Instant::now())
    }

    pub fn show(&self, share: f64) {
        if self.1.elapsed() > Duration::from_millis(500) {
            self.0.set_position((share * Self::STEPS) as u64);
        }
    }
}
