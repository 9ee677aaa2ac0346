//! A folder of mono stems, as one mix.

use earfield_layout::{Label, MAX_SPEAKERS};
use std::path::{Path, PathBuf};

use super::{Advice, AudioFile, Content, Fault, Opened, Samples, open_file, stem_names};
use crate::is_own_output;

const EXTENSIONS: &str = "aif aifc aiff bwf caf flac m4a mp3 ogg opus rf64 w64 wav wave wv";

struct Stem {
    path: PathBuf,
    name: String,
    file: Opened,
}

struct Stems {
    stems: Vec<Stem>,
    mono: Vec<f32>,
}

/// The mix, and the files that it is read from.
pub(super) fn open(folder: &Path) -> Result<(Opened, Vec<PathBuf>), Fault> {
    let mut warnings = Vec::new();
    let stems = mono_files(folder, &mut warnings)?;
    let (mut stems, content) = arrange(stems, &mut warnings)?;
    differ(&stems, "rates", |file| Some(format!("{} Hz", file.rate_hz)))?;
    differ(&stems, "lengths", |file| Some(format!("{} frames", file.frames?)))?;
    for Stem { name, file, .. } in &mut stems {
        file.check_length();
        warnings.extend(file.warnings.iter().map(|warning| format!("{name}: {warning}")));
    }
    let paths = stems.iter().map(|stem| stem.path.clone()).collect();
    let Opened { rate_hz, expected_frames, .. } = stems[0].file;
    let frames = stems.iter().map(|stem| stem.file.frames).min().flatten();
    let channels = stems.len();
    let opened = Opened::new(Stems { stems, mono: Vec::new() }, channels, rate_hz, frames);
    Ok((Opened { content, warnings, expected_frames, ..opened }, paths))
}

fn mono_files(folder: &Path, warnings: &mut Vec<String>) -> Result<Vec<Stem>, Fault> {
    let mut paths =
        folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, Fault>>()?;
    // macOS leaves a hidden ._ file beside each one that it copies.
    paths.retain(|path| is_audio(path) && !file_name(path).starts_with('.') && !path.is_dir());
    paths.sort();
    if paths.len() > 2 * MAX_SPEAKERS {
        return Err(format!(
            "it has {} audio files, and the limit is {MAX_SPEAKERS} stems",
            paths.len()
        )
        .into());
    }
    let (mut stems, mut others) = (Vec::new(), Vec::new());
    for path in paths {
        let name = file_name(&path);
        let file = open_file(&path, None).map_err(|cause| match cause.downcast::<Advice>() {
            Ok(advice) => Advice(format!("{name} {}", advice.0), advice.1),
            Err(cause) => Advice(
                format!("{name} cannot be read: {cause}"),
                "take it out of the folder".into(),
            ),
        })?;
        match file.channels {
            1 => stems.push(Stem { path, name, file }),
            _ if is_own_output(&path) => {}
            _ => others.push(name),
        }
    }
    if stems.is_empty() {
        let help = "name one file, or a folder of files such as mix.L.wav and mix.R.wav";
        return Err(Advice("is a folder with no mono stems in it".into(), help.into()).into());
    }
    if !others.is_empty() {
        warnings.push(format!("these are not mono, and are left out: {}", others.join(", ")));
    }
    Ok(stems)
}

/// Puts the stems in order, and says what they are.
fn arrange(stems: Vec<Stem>, warnings: &mut Vec<String>) -> Result<(Vec<Stem>, Content), Fault> {
    let titles: Vec<_> = stems.iter().map(|stem| title(&stem.name)).collect();
    let labels: Vec<_> = stem_names::parse(&titles).iter().map(|name| name.label).collect();
    let numbers = stem_names::numbers(&titles).filter(|_| stems.len() > 1);
    if let Some(numbers) = numbers.filter(|_| labels.iter().all(|label| *label == labels[0])) {
        let mut numbered: Vec<_> = numbers.into_iter().zip(stems).collect();
        numbered.sort_by_key(|(number, _)| *number);
        if let Some([(_, a), (_, b)]) = numbered.windows(2).find(|pair| pair[0].0 + 1 != pair[1].0)
        {
            let error =
                format!("its stems are numbered, and {} does not follow {}", b.name, a.name);
            return Err(Advice(error, "each number must be there once".into()).into());
        }
        return Ok((numbered.into_iter().map(|(_, stem)| stem).collect(), Content::Unlabelled));
    }
    let (labelled, unlabelled): (Vec<_>, Vec<_>) =
        labels.into_iter().zip(stems).partition(|(label, _)| label.is_some());
    let names = |stems: &[(Option<Label>, Stem)], wanted| {
        let own = stems.iter().filter(|(label, _)| *label == wanted);
        own.map(|(_, stem)| stem.name.clone()).collect::<Vec<_>>()
    };
    for label in labelled.iter().filter_map(|(label, _)| *label) {
        if let doubled @ [_, _, ..] = &names(&labelled, Some(label))[..] {
            let error =
                format!("more than one stem is labelled {}: {}", label.name(), doubled.join(", "));
            return Err(Advice(
                error,
                "keep one mix in the folder, with one file for each channel".into(),
            )
            .into());
        }
    }
    let unknown = names(&unlabelled, None).join(", ");
    if labelled.is_empty() {
        let help = "end each name in its channel, as in mix.L.wav and mix_Ls.wav, or number them";
        return Err(Advice(
            format!("none of these names has a channel label: {unknown}"),
            help.into(),
        )
        .into());
    } else if !unlabelled.is_empty() {
        warnings.push(format!(
            "no label is understood in these names, so they are left out: {unknown}"
        ));
    }
    let mut labelled = labelled;
    let mask_bit = |label| (0..u32::BITS).find(|&bit| Label::of_mask_bit(bit) == label);
    labelled.sort_by_key(|(label, _)| mask_bit(*label).unwrap_or(u32::BITS));
    let (labels, stems) = labelled.into_iter().unzip();
    Ok((stems, Content::Labelled(labels)))
}

/// Fails, with the files that have each value, unless all stems have the same.
fn differ(
    stems: &[Stem],
    what: &str,
    value: impl Fn(&Opened) -> Option<String>,
) -> Result<(), Fault> {
    let mut groups: Vec<(String, Vec<&str>)> = Vec::new();
    for (stem, value) in stems.iter().filter_map(|stem| Some((stem, value(&stem.file)?))) {
        match groups.iter_mut().find(|(own, _)| *own == value) {
            Some((_, names)) => names.push(&stem.name),
            None => groups.push((value, vec![&stem.name])),
        }
    }
    if groups.len() < 2 {
        return Ok(());
    }
    let groups: Vec<_> =
        groups.iter().map(|(value, names)| format!("{value} in {}", names.join(", "))).collect();
    let error = format!("its stems have different {what}: {}", groups.join("; "));
    Err(Advice(error, "export them again, all from one selection".into()).into())
}

impl Samples for Stems {
    fn read(&mut self, samples: &mut [f32]) -> Result<usize, Fault> {
        let channels = self.stems.len();
        self.mono.resize(samples.len() / channels, 0.0);
        let mut counts = Vec::new();
        for (channel, Stem { name, file, .. }) in self.stems.iter_mut().enumerate() {
            let mut done = 0;
            while done < self.mono.len() {
                match file
                    .samples
                    .read(&mut self.mono[done..])
                    .map_err(|cause| format!("{name}: {cause}"))?
                {
                    0 => break,
                    more => done += more,
                }
            }
            for (frame, sample) in samples.chunks_exact_mut(channels).zip(&self.mono[..done]) {
                frame[channel] = *sample;
            }
            counts.push((done, &**name));
        }
        match (counts.iter().min(), counts.iter().max()) {
            (Some((least, short)), Some((most, long))) if least < most => {
                Err(format!("its stems have different lengths: {short} ends before {long}").into())
            }
            _ => Ok(counts[0].0),
        }
    }

    fn seek(&mut self, frame: u64) -> Result<(), Fault> {
        self.stems.iter_mut().try_for_each(|stem| stem.file.samples.seek(frame))
    }

    fn take_warnings(&mut self) -> Vec<String> {
        let of = |Stem { name, file, .. }: &mut Stem| {
            file.samples
                .take_warnings()
                .iter()
                .map(|warning| format!("{name}: {warning}"))
                .collect::<Vec<_>>()
        };
        self.stems.iter_mut().flat_map(of).collect()
    }
}

/// Whether `other` seems to be another stem of the mix that `input` is a stem of. A shell makes
/// such a pair of `mix.[LR].wav`.
///
/// They are if their names differ only by a label. `by_content`, they also are if the names start
/// alike and `other` has the same channels, rate and length. What earfield wrote is no stem.
pub fn is_sibling_stem(input: &AudioFile, other: &Path, by_content: bool) -> bool {
    let folder = |path: &Path| std::path::absolute(path).ok()?.parent()?.canonicalize().ok();
    if !is_audio(other) || folder(input.path()) != folder(other) || is_own_output(other) {
        return false;
    }
    let names = [input.path(), other].map(file_name);
    let titles = names.each_ref().map(|name| title(name));
    if let [a, b] = &stem_names::parse(&titles)[..]
        && a.label.zip(b.label).is_some_and(|(a, b)| a != b)
        && a.rest == b.rest
    {
        return true;
    }
    let first_words = titles.map(|title| {
        let first = stem_names::words(title).first().copied().unwrap_or_default();
        first.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase()
    });
    let is_alike = |file: Opened| {
        (file.channels, file.rate_hz.round() as u32, file.frames)
            == (input.channels(), input.rate_hz(), input.frames())
    };
    by_content
        && first_words[0] == first_words[1]
        && other.is_file()
        && open_file(other, None).is_ok_and(is_alike)
}

fn is_audio(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

fn title(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(title, _)| title)
}
