//! Messages for the user, on standard error.

use earfield_engine::HrtfCache;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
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

/// Says what was taken from the listener's profile, and what was not.
pub fn profile(session: &earfield_control::Session) {
    let Some((path, used, overridden)) = session.profile_in_use() else { return };
    let used = if used.is_empty() { "nothing".into() } else { used.join(", ") };
    tracing::info!("using the profile {} for {used}; --no-profile leaves it out", path.display());
    if !overridden.is_empty() {
        tracing::info!("the config or an option overrides its {}", overridden.join(", "));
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

/// A cache that shows a bar while it loads a large room.
pub fn hrtf_cache() -> HrtfCache {
    HrtfCache::with_progress(|| {
        let progress = Progress::new("preparing the room or the HRTF model");
        Box::new(move |share| progress.show(share))
    })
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
