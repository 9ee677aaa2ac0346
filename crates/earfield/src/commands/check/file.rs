//! What `earfield check` says of a file: its ADM programmes, and the loudness of its 5.1 rendering.

use earfield_control::{Error, Session, Setup};
use earfield_layout::adm::{Element, Kind, Programme as AdmProgramme};
use earfield_layout::ambisonics::order_of;
use earfield_media::{Loudness, SurroundLoudnessMeter};
use earfield_render::{FeedRenderer, Scene};
use serde::Serialize;
use std::path::Path;

use crate::audio::{InputFile, Programme, deinterleave};
use crate::cli::Reading;
use crate::commands::table::{rounded, table};
use crate::failure::Result;
use crate::log::Progress;

#[derive(Serialize)]
pub struct FileReport {
    path: String,
    channels: usize,
    rate_hz: u32,
    seconds: f64,
    /// Empty for a file that is not played as ADM.
    programmes: Vec<ProgrammeReport>,
    /// Of the 5.1 rendering. `None` for silence, and the loudness also for less than 0.4 s.
    loudness_lufs: Option<f64>,
    true_peak_db: Option<f64>,
}

#[derive(Serialize)]
struct ProgrammeReport {
    id: String,
    name: String,
    language: String,
    chosen: bool,
    beds: Vec<ElementRow>,
    objects: Vec<ElementRow>,
    ambisonics: Vec<ElementRow>,
}

#[derive(Serialize)]
struct ElementRow {
    /// As in `/object/N`.
    number: usize,
    id: String,
    name: String,
    /// Counted from 1.
    tracks: Vec<usize>,
    /// A bed's speakers, an object's blocks, or the order of ambisonics.
    content: String,
}

impl FileReport {
    /// Reads the whole file. The session is the one that would play it.
    pub fn of(path: &Path, reading: &Reading, setup: Setup) -> Result<(Self, Session)> {
        if path.extension().is_some_and(|end| end.eq_ignore_ascii_case("toml")) {
            let error = Error::in_file(path, "is a config, and not an audio file");
            return Err(error.with_help("give it to --config").into());
        }
        let mut input = InputFile::open(path, reading, true)?;
        let mut session = input.session(setup)?;
        let scene = session.scene().clone();
        input.route_to(&mut session, &[scene])?;
        let plain = session.scene().on_plain_5_1().map_err(Error::new)?;
        let (loudness, frames) = measure(&mut input, &plain)?;
        let chosen = session.scene().programme();
        let all = session.master().into_iter().flat_map(|master| &master.programmes);
        let report = Self {
            path: input.file.path().display().to_string(),
            channels: input.channels(),
            rate_hz: input.rate_hz(),
            seconds: rounded(frames as f64 / f64::from(input.rate_hz())),
            programmes: all.map(|one| ProgrammeReport::of(one, chosen == Some(one))).collect(),
            loudness_lufs: loudness.integrated_lufs.map(rounded),
            true_peak_db: Some(loudness.true_peak_db).filter(|db| db.is_finite()).map(rounded),
        };
        Ok((report, session))
    }

    pub fn in_words(&self) -> Vec<String> {
        let Self { path, channels, rate_hz, seconds, .. } = self;
        let mut lines =
            vec![format!("file     {path}: {channels} tracks, {seconds} s at {rate_hz} Hz")];
        lines.extend(self.programmes.iter().map(ProgrammeReport::in_words));
        let loudness = match self.loudness_lufs {
            Some(lufs) => format!("{lufs:.1} LUFS"),
            None => "too short or too quiet for an integrated loudness".into(),
        };
        lines.push(match self.true_peak_db {
            Some(db) => {
                format!("loudness {loudness}, true peak {db:.1} dBTP, on the 5.1 rendering\n")
            }
            None => "loudness none: the 5.1 rendering is silent\n".into(),
        });
        lines
    }
}

impl ProgrammeReport {
    fn of(programme: &AdmProgramme, chosen: bool) -> Self {
        let rows = |is_wanted: fn(&Kind) -> bool| {
            let all = (1..).zip(&programme.elements).filter(|(_, one)| is_wanted(&one.kind));
            all.map(|(number, element)| ElementRow::of(number, element)).collect()
        };
        Self {
            id: programme.id.clone(),
            name: programme.name.clone(),
            language: programme.language.clone(),
            chosen,
            beds: rows(|kind| matches!(kind, Kind::Bed(_))),
            objects: rows(|kind| matches!(kind, Kind::Object { .. })),
            ambisonics: rows(|kind| matches!(kind, Kind::Field(_))),
        }
    }

    fn in_words(&self) -> String {
        let mut title = match &*self.id {
            "" => "programme of all the file's tracks".into(),
            id => format!("programme {id} {:?}", self.name),
        };
        title.extend((!self.language.is_empty()).then(|| format!(", in {}", self.language)));
        title.extend(self.chosen.then_some(", which is played"));
        let kinds =
            [("object", &self.objects), ("bed", &self.beds), ("ambisonics", &self.ambisonics)];
        let rows = kinds.into_iter().flat_map(|(kind, rows)| {
            rows.iter().map(move |ElementRow { number, id, name, tracks, content }| {
                let tracks = match &tracks[..] {
                    [first, .., last] if tracks.iter().copied().eq(*first..=*last) => {
                        format!("{first}-{last}")
                    }
                    _ => tracks.iter().map(usize::to_string).collect::<Vec<_>>().join(" "),
                };
                serde_json::json!({
                    "number": number, "kind": kind, "id": id, "name": name, "tracks": tracks,
                    "content": content,
                })
            })
        });
        format!("\n{title}\n\n{}\n", table(&rows.collect::<Vec<_>>(), &[]))
    }
}

impl ElementRow {
    fn of(number: usize, element: &Element) -> Self {
        let content = match &element.kind {
            Kind::Object { blocks, .. } => {
                let is_cartesian = blocks.iter().any(|block| block.metadata.is_cartesian);
                let plural = if blocks.len() == 1 { "" } else { "s" };
                let kind = if is_cartesian { "Cartesian" } else { "polar" };
                format!("{} {kind} block{plural}", blocks.len())
            }
            Kind::Bed(channels) => {
                channels.iter().map(|one| &*one.name).collect::<Vec<_>>().join(" ")
            }
            Kind::Field(channels) => {
                let orders = channels.iter().map(|channel| order_of(channel.component));
                format!("order {}", orders.max().unwrap_or(0))
            }
            Kind::LiveObject { .. } => String::new(),
        };
        let tracks = element.tracks().map(|track| track + 1).collect();
        Self { number, id: element.id.clone(), name: element.name.clone(), tracks, content }
    }
}

/// Also counts the file's frames.
fn measure(input: &mut InputFile, scene: &Scene) -> Result<(Loudness, u64)> {
    let mut renderer = FeedRenderer::new(scene, input.rate_hz()).map_err(Error::new)?;
    let (mut meter, progress) =
        (SurroundLoudnessMeter::new(input.rate_hz()), Progress::new("measuring"));
    let (block, latency) = (renderer.block_frames(), renderer.latency_frames() as u64);
    let [mut interleaved, mut planar] = [(); 2].map(|()| vec![0.0; block * input.channels()]);
    let (mut feeds, mut frames) = (vec![0.0; 6 * block], Vec::with_capacity(block));
    let (mut read, mut done) = (0, 0);
    while done <= read + latency {
        read += input.fill(&mut interleaved)? as u64;
        deinterleave(&interleaved, &mut planar, block);
        renderer.process(&mut planar, &mut feeds);
        let wanted =
            (done..).zip(0..block).filter(|(at, _)| (latency..read + latency).contains(at));
        frames.clear();
        frames.extend(wanted.map(|(_, at)| std::array::from_fn(|feed| feeds[feed * block + at])));
        meter.add(&frames);
        done += block as u64;
        progress.show(read as f64 / input.frames().unwrap_or(u64::MAX) as f64);
    }
    earfield_engine::log::report(&renderer.take_report());
    Ok((meter.loudness(), read))
}
