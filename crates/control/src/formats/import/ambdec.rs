//! Fons Adriaensen's AmbDec presets, versions 1 to 3.

use earfield_layout::SPEED_OF_SOUND;
use earfield_layout::ambisonics::{
    Convention, Decoder, MAX_COMPONENTS, NearField, Signal, order_of,
};
use earfield_render::CROSSOVER_HZ;
use std::collections::BTreeMap;
use std::path::Path;

use super::Imported;
use crate::Error;
use crate::error::Origin;
use crate::schema::keys::speaker as column;
use crate::settings::Given;

const SECTIONS: [&str; 4] = ["/speakers/{", "/matrix/{", "/lfmatrix/{", "/hfmatrix/{"];

/// The words after a command.
struct Line<'a> {
    command: String,
    words: Vec<&'a str>,
    origin: Origin,
}

impl Line<'_> {
    fn refuse(&self, expected: &str, found: &str) -> Error {
        Given::Text(found.into()).refuse(&self.command, expected).at(&self.origin)
    }

    fn number(&self, index: usize) -> Result<f64, Error> {
        let word = self.words.get(index).unwrap_or(&"");
        let number = word.parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| self.refuse("a number", word))
    }

    fn gains(&self) -> Result<Vec<f64>, Error> {
        let gain = |index| super::gain(self.number(index)?).map_err(|e| e.at(&self.origin));
        (0..self.words.len()).map(gain).collect()
    }

    fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T, Error> {
        let word = self.words.first().unwrap_or(&"");
        let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word));
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        found.map(|(_, value)| *value).ok_or_else(|| self.refuse(&names.join(", "), word))
    }
}

#[derive(Default)]
struct Preset<'a> {
    options: BTreeMap<String, Line<'a>>,
    sections: BTreeMap<&'static str, Vec<Line<'a>>>,
}

pub(super) fn read(path: &Path, text: &str) -> Result<Imported, Error> {
    let preset = Preset::parse(path, text)?;
    preset.required("/version")?.choice(&[("1", ()), ("2", ()), ("3", ())])?;
    let count = preset.required("/dec/speakers")?.number(0)?;
    let switch = |key| preset.choice(key, &[("off", false), ("on", true)]);
    let (delays, levels) = (switch("/opt/delay_comp")?, switch("/opt/level_comp")?);
    let lines = preset.lines("/speakers/{", "add_spkr", count)?;
    let distance_m =
        |line: &Line| super::distance_m(line.number(1)?).map_err(|e| e.at(&line.origin));
    let distances_m = lines.iter().map(|line| distance_m(line)).collect::<Result<Vec<_>, _>>()?;
    let furthest_m = distances_m.iter().copied().fold(0.0, f64::max);

    let mut imported = Imported { align: Some(delays && levels), ..Imported::default() };
    let mut names: Vec<String> = Vec::new();
    for (index, (line, own_m)) in lines.iter().zip(distances_m).enumerate() {
        let mut numbers =
            vec![(column::AZIMUTH.row, line.number(2)?), (column::ELEVATION.row, line.number(3)?)];
        // Alignment does both, so one alone becomes a trim.
        match (delays, levels) {
            (true, false) => {
                numbers.push((column::DELAY_MS.row, 1e3 * (furthest_m - own_m) / SPEED_OF_SOUND))
            }
            (false, true) => {
                numbers.push((column::GAIN_DB.row, 20.0 * (own_m / furthest_m).log10()))
            }
            _ => {}
        }
        // A name that would mean another speaker gets its own speaker's number too.
        let (id, number) = (line.words[0], index + 1);
        let taken = names.iter().any(|name| name.to_lowercase() == id.to_lowercase())
            || id.parse().is_ok_and(|other: usize| other != number);
        names.push(if taken { format!("{id}_{number}") } else { id.into() });
        imported
            .speakers
            .push((super::speaker(&names[index], &numbers, &line.origin)?, Some(own_m)));
    }
    imported.decoder = Some(preset.decoder(count)?);
    Ok(imported)
}

impl<'a> Preset<'a> {
    fn parse(path: &Path, text: &'a str) -> Result<Self, Error> {
        let (mut preset, mut section) = (Self::default(), None);
        for (number, text) in (1..).zip(text.lines()) {
            let mut words = text.split_whitespace().take_while(|word| !word.starts_with('#'));
            let Some(command) = words.next().map(str::to_ascii_lowercase) else { continue };
            let line = Line { command, words: words.collect(), origin: Origin::line(path, number) };
            match (&*line.command, section) {
                ("/end", None) => break,
                ("/}", _) => section = None,
                ("add_spkr" | "add_row" | "order_gain", Some(name)) => {
                    preset.sections.entry(name).or_default().push(line)
                }
                (name, None) if SECTIONS.contains(&name) => {
                    section = SECTIONS.into_iter().find(|known| *known == name)
                }
                (name, None) if name.starts_with('/') => {
                    drop(preset.options.insert(name.into(), line))
                }
                (name, _) => {
                    let error = Error::new(format_args!("{name:.60} has no meaning here"));
                    return Err(error.at(&line.origin));
                }
            }
        }
        match section {
            Some(name) => Err(Error::new(format_args!("ends inside {name}"))),
            None => Ok(preset),
        }
    }

    fn required(&self, key: &str) -> Result<&Line<'a>, Error> {
        self.options.get(key).ok_or_else(|| Error::new(format_args!("has no {key}")))
    }

    /// The first choice is the default.
    fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T, Error> {
        self.options.get(key).map_or(Ok(choices[0].1), |line| line.choice(choices))
    }

    /// The `count` lines of a section that have a command.
    fn lines(&self, section: &str, command: &str, count: f64) -> Result<Vec<&Line<'a>>, Error> {
        let all = self.sections.get(section).into_iter().flatten();
        let lines: Vec<_> = all.filter(|line| line.command == command).collect();
        match lines.len() {
            found if found as f64 == count => Ok(lines),
            found => {
                Err(Error::new(format_args!("{section} has {found} of {command}, not {count}")))
            }
        }
    }

    /// The component of each column. Version 3 has them in ACN order, and those before in FuMa's.
    fn columns(&self) -> Result<Vec<usize>, Error> {
        if let Some(line) = self.options.get("/dec/chan_mask") {
            let word = line.words.first().unwrap_or(&"");
            let mask = u16::from_str_radix(word.trim_start_matches("0x"), 16);
            let mask = mask.map_err(|_| line.refuse("a hexadecimal mask up to ffff", word))?;
            return Ok((0..16).filter(|component| mask >> component & 1 == 1).collect());
        }
        let order = |key| self.required(key)?.choice(&[("0", 0), ("1", 1), ("2", 2), ("3", 3)]);
        let whole = Signal::new(Convention::Fuma, order("/dec/hor_order")?).expect("FuMa has it");
        Ok(whole.with_height_order(order("/dec/ver_order")?).channels().map(|(c, _)| c).collect())
    }

    fn matrix(
        &self,
        section: &str,
        count: f64,
        gain: f64,
    ) -> Result<Vec<[f64; MAX_COMPONENTS]>, Error> {
        let (fuma, columns) = (Convention::Fuma, self.columns()?);
        let scales = [
            ("n3d", Convention::N3d),
            ("sn3d", Convention::Ambix),
            ("fuma", fuma),
            ("fmset", fuma),
        ];
        let scale = self.required("/dec/coeff_scale")?.choice(&scales)?;
        let by_order = self.lines(section, "order_gain", 1.0)?[0];
        by_order.number(columns.iter().copied().map(order_of).max().unwrap_or(0))?;
        let by_order = by_order.gains()?;
        let row = |line: &&Line| {
            if line.words.len() != columns.len() {
                let expected = format!("{} numbers", columns.len());
                return Err(line.refuse(&expected, &line.words.join(" ")));
            }
            let mut row = [0.0; MAX_COMPONENTS];
            for (&c, own) in columns.iter().zip(line.gains()?) {
                let to_sn3d = scale.to_sn3d(c).expect("every scale has third order");
                row[c] = gain * own * by_order[order_of(c)] / to_sn3d;
            }
            Ok(row)
        };
        self.lines(section, "add_row", count)?.iter().map(row).collect()
    }

    fn decoder(&self, count: f64) -> Result<Decoder, Error> {
        let mut decoder = Decoder::default();
        let kinds =
            [("none", NearField::Off), ("input", NearField::Mean), ("output", NearField::Each)];
        decoder.near_field = self.choice("/opt/nfeff_comp", &kinds)?;
        decoder.outputs = (0..count as usize).collect();
        if self.required("/dec/freq_bands")?.choice(&[("1", true), ("2", false)])? {
            decoder.gains = self.matrix("/matrix/{", count, 1.0)?;
            return Ok(decoder);
        }
        let within = |line: &Line, low: f64, high: f64| match line.number(0)? {
            number if (low..=high).contains(&number) => Ok(number),
            _ => Err(line.refuse(&format!("a number from {low} to {high}"), line.words[0])),
        };
        let hz =
            within(self.required("/opt/xover_freq")?, *CROSSOVER_HZ.start(), *CROSSOVER_HZ.end())?;
        let ratio = self.options.get("/opt/xover_ratio").map(|line| within(line, -30.0, 30.0));
        // Each band takes half of the ratio.
        let tilt = 10f64.powf(ratio.transpose()?.unwrap_or(0.0) / 40.0);
        decoder.bass = Some((self.matrix("/lfmatrix/{", count, 1.0 / tilt)?, hz));
        decoder.gains = self.matrix("/hfmatrix/{", count, tilt)?;
        Ok(decoder)
    }
}
