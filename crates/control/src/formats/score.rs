//! Scores: one OSC message a line, after its time in seconds.

use rosc::{OscMessage, OscType};
use std::fmt::Write;
use std::path::Path;

use super::text;
use crate::Error;
use crate::error::Origin;

/// About five hours of a tracker at 250 poses a second.
const LIMIT_MIB: u64 = 256;

/// One line of a score.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cue {
    /// When it takes effect.
    pub seconds: f64,
    /// What it says.
    pub message: OscMessage,
    line: usize,
}

/// Messages in order of time, and in the file's order where times are equal.
#[derive(Clone, Debug, Default)]
pub struct Score {
    path: std::path::PathBuf,
    cues: Vec<Cue>,
}

impl Score {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&text::read(path, LIMIT_MIB)?, path)
    }

    /// Parses text. `path` is for errors.
    pub fn parse(text: &str, path: &Path) -> Result<Self, Error> {
        let mut cues = Vec::new();
        for (line, text) in (1..).zip(text.lines()) {
            cues.extend(cue(text, line).map_err(|error| error.at(&Origin::line(path, line)))?);
        }
        cues.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        Ok(Self { path: path.into(), cues })
    }

    /// The cues.
    pub fn cues(&self) -> &[Cue] {
        &self.cues
    }

    /// Puts a cue's file and line before an error that it led to.
    pub fn blame(&self, cue: &Cue, error: Error) -> Error {
        error.within(&Origin::line(&self.path, cue.line))
    }

    /// The line that reads back as this message.
    pub fn line(seconds: f64, message: &OscMessage) -> String {
        let plain = !message.addr.contains(|c: char| c.is_whitespace() || c == '"' || c == '#');
        let address = if plain { message.addr.clone() } else { quote(&message.addr) };
        let mut line = format!("{seconds:.6} {address}");
        for argument in &message.args {
            let _ = match argument {
                OscType::Int(number) => write!(line, " {number}"),
                OscType::Long(number) => write!(line, " {number}"),
                OscType::Float(number) => write!(line, " {number}"),
                OscType::Double(number) => write!(line, " {number}"),
                OscType::Bool(on) => write!(line, " {on}"),
                OscType::String(text) => write!(line, " {}", quote(text)),
                _ => Ok(()),
            };
        }
        line
    }
}

/// Inside quotes, a quote is doubled. A backslash is itself, so that paths stay as they are.
fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\"").replace(['\n', '\r'], " "))
}

fn cue(text: &str, line: usize) -> Result<Option<Cue>, Error> {
    let mut words = words(text)?.into_iter();
    let Some(time) = words.next() else { return Ok(None) };
    let seconds = match time {
        OscType::Double(seconds) if (0.0..1e9).contains(&seconds) => seconds.abs(),
        other => {
            return Err(crate::osc::given(&[other])
                .refuse("the start of a line", "a time in seconds, from 0 up"));
        }
    };
    match words.next() {
        Some(OscType::String(addr)) if addr.starts_with('/') => {
            Ok(Some(Cue { seconds, message: OscMessage { addr, args: words.collect() }, line }))
        }
        _ => Err(Error::new("expected an OSC address after the time")
            .with_help("write a line as: 1.5 /listener/ypr 90 0 0")),
    }
}

fn words(line: &str) -> Result<Vec<OscType>, Error> {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() && !rest.starts_with('#') {
        if rest.starts_with('"') {
            let mut pieces = Vec::new();
            while let Some(inside) = rest.strip_prefix('"') {
                let (piece, after) =
                    inside.split_once('"').ok_or_else(|| Error::new("a quote is not closed"))?;
                pieces.push(piece);
                rest = after;
            }
            words.push(OscType::String(pieces.join("\"")));
        } else {
            let word;
            (word, rest) = rest
                .split_at(rest.find(|c: char| c.is_whitespace() || c == '#').unwrap_or(rest.len()));
            // Word processors and spreadsheets write a true minus sign.
            let number = word.replace('−', "-").parse().map(OscType::Double);
            let flag = || word.to_ascii_lowercase().parse().map(OscType::Bool).ok();
            words.push(number.ok().or_else(flag).unwrap_or_else(|| OscType::String(word.into())));
        }
        rest = rest.trim_start();
    }
    Ok(words)
}
