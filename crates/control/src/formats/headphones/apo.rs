//! Equalizer APO's configuration text, which AutoEq, Room EQ Wizard and Peace also write.

use earfield_render::{EarFilters, HeadphoneEq};
use std::path::{Path, PathBuf};

use super::{MOST_BOOST_DB, filter};
use crate::error::Origin;
use crate::formats::text;
use crate::{Error, Files};

const MOST_FILTERS: usize = 64;
const MOST_INCLUDES: usize = 32;

/// What the lines that follow apply to. An included file starts with its includer's, and its changes
/// end with it.
#[derive(Clone)]
struct Scope {
    ears: [bool; 2],
    /// False in the stage for microphones.
    is_playback: bool,
    /// The pattern of a Windows device, unless it is for all.
    device: Option<String>,
}

struct Reader<'a> {
    files: &'a Files,
    ears: [EarFilters; 2],
    includes: Vec<PathBuf>,
    /// The one device that has filters of its own, which is taken for the headphones.
    device: Option<String>,
    has_filters: bool,
}

/// The correction, and the files that it included.
pub(super) fn read(path: &Path, files: &Files) -> Result<(HeadphoneEq, Vec<PathBuf>), Error> {
    let (ears, includes) = Default::default();
    let mut reader = Reader { files, ears, includes, device: None, has_filters: false };
    reader.file(path, Scope { ears: [true; 2], is_playback: true, device: None })?;
    let Reader { ears, includes, has_filters, .. } = reader;
    if !has_filters {
        let error =
            Error::in_file(path, "has no Preamp or Filter or GraphicEQ line, and is no WAV file");
        return Err(
            error.with_help("a measurement of the headphones goes in output.headphone_response")
        );
    }
    for ear in &ears {
        let highest =
            |curve: &Vec<[f64; 2]>| curve.iter().map(|point| point[1]).fold(f64::MIN, f64::max);
        let boost_db = ear.gain_db + ear.curves.iter().map(highest).sum::<f64>();
        if boost_db > MOST_BOOST_DB || ear.bands.len() + ear.curves.len() > MOST_FILTERS {
            let limit = format!("{MOST_FILTERS} filters and {MOST_BOOST_DB} dB of Preamp an ear");
            return Err(Error::in_file(path, format_args!("is past the limit of {limit}")));
        }
    }
    let is_plain =
        |ear: &EarFilters| ear.curves.is_empty() && ear.bands.iter().all(|band| band.1.is_none());
    let plain = |ear: EarFilters| (ear.gain_db, ear.bands.into_iter().map(|band| band.0).collect());
    let eq = match ears.iter().all(is_plain) {
        true => HeadphoneEq::Parametric(ears.map(plain)),
        false => HeadphoneEq::Filters(ears),
    };
    Ok((eq, includes))
}

impl Reader<'_> {
    fn file(&mut self, path: &Path, mut scope: Scope) -> Result<(), Error> {
        for (number, line) in (1..).zip(text::read(path, text::LIMIT_MIB)?.lines()) {
            self.line(path, line, &mut scope)
                .map_err(|error| error.within(&Origin::line(path, number)))?;
        }
        Ok(())
    }

    fn line(&mut self, path: &Path, whole: &str, scope: &mut Scope) -> Result<(), Error> {
        let line = whole.split('#').next().unwrap_or("").replace('−', "-").to_ascii_uppercase();
        let (command, rest) = line.split_once(':').unwrap_or_default();
        let words =
            || rest.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
        match command.trim().split(|c: char| !c.is_alphabetic()).next().unwrap_or("") {
            "DEVICE" => {
                let is_all = rest.split(';').any(|pattern| pattern.trim() == "ALL");
                scope.device = (!is_all).then(|| words().collect::<Vec<_>>().join(" "));
            }
            "STAGE" => {
                let stages = ["PRE-MIX", "POST-MIX", "CAPTURE"];
                if let Some(unknown) = words().find(|word| !stages.contains(word)) {
                    return Err(Error::unknown("stage", unknown, stages));
                }
                scope.is_playback = words().any(|word| word != "CAPTURE");
            }
            _ if !scope.is_playback => {}
            "CHANNEL" => {
                let has = |names: [&str; 3]| words().any(|word| names.contains(&word));
                scope.ears = [has(["L", "1", "ALL"]), has(["R", "2", "ALL"])];
            }
            "PREAMP" => {
                let db = filter::preamp_db(rest)?;
                self.add(scope, |ear| ear.gain_db += db)?;
            }
            "FILTER" => {
                let band = filter::band(rest)?;
                self.add(scope, |ear| ear.bands.extend(band))?;
            }
            "GRAPHICEQ" => {
                let curve = filter::curve(rest)?;
                self.add(scope, |ear| ear.curves.extend(curve.clone()))?;
            }
            "INCLUDE" => self.include(path, whole.split_once(':').unwrap_or_default().1, scope)?,
            // To pass over these would play another correction than the file's.
            "CONVOLUTION" | "COPY" | "DELAY" | "IF" | "ELSEIF" | "ELSE" | "EVAL" | "VSTPLUGIN"
            | "LOUDNESSCORRECTION" => {
                let name = whole.split(':').next().unwrap_or("").trim();
                let error = Error::new(format_args!("{name:.40} is not supported"));
                return Err(
                    error.with_help("use AutoEq's ParametricEQ.txt, or an impulse response")
                );
            }
            _ if line.split_whitespace().any(|word| word == "FC")
                || ["PREAMP", "GRAPHICEQ"]
                    .iter()
                    .any(|word| line.split(':').next().unwrap_or("").contains(word)) =>
            {
                return Err(Error::new("this line is not in Equalizer APO's form").with_help(
                    "start it with \"Filter:\" or \"Preamp:\", or with # to leave it out",
                ));
            }
            // Such as the heading that Room EQ Wizard writes.
            _ => {}
        }
        Ok(())
    }

    fn add(&mut self, scope: &Scope, change: impl Fn(&mut EarFilters)) -> Result<(), Error> {
        if let Some(device) = &scope.device
            && self.device.get_or_insert_with(|| device.clone()) != device
        {
            let error =
                Error::new("this is for a second Device, and which is the headphones is not known");
            return Err(error.with_help("keep only the headphones' part, in a file of its own"));
        }
        self.has_filters = true;
        self.ears.iter_mut().zip(scope.ears).filter(|(_, on)| *on).for_each(|(ear, _)| change(ear));
        Ok(())
    }

    /// The name is from the including file's folder, and written for Windows.
    fn include(&mut self, includer: &Path, name: &str, scope: &Scope) -> Result<(), Error> {
        if self.includes.len() >= MOST_INCLUDES {
            let error =
                Error::new(format_args!("there may be {MOST_INCLUDES} Include lines in all"));
            return Err(error.with_help("see whether a file includes itself"));
        }
        let name = name.trim().trim_matches('"').replace('\\', "/");
        let path = includer.with_file_name("").join(name);
        let path = match self.files {
            Files::Inside(_) => self.files.resolve(&path.to_string_lossy())?,
            _ => path,
        };
        self.includes.push(path.clone());
        self.file(&path, scope.clone())
    }
}
