//! Headphone corrections: Equalizer APO's text, which AutoEq writes, or an impulse response.

use earfield_hrtf::{is_wav, read_wav};
use earfield_render::{Band, BandShape, HeadphoneEq};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use super::text;
use crate::Error;
use crate::error::Origin;
use crate::settings::Given;

const MOST_BANDS: usize = 64;
const MOST_TAPS: usize = 1 << 16;

/// No correction boosts a band, or noise as a whole, by more than this. A wrong file does.
const MOST_BOOST_DB: f64 = 24.0;

/// Each with its Q where none is given. A shelf without one has a slope of 0.9.
const SHAPES: &[(&[&str], BandShape, Option<f64>)] = &[
    (&["PK", "PEQ", "MODAL"], BandShape::Peak, None),
    (&["LSC", "LS"], BandShape::LowShelf, None),
    (&["HSC", "HS"], BandShape::HighShelf, None),
    (&["LP", "LPQ"], BandShape::LowPass, Some(FRAC_1_SQRT_2)),
    (&["HP", "HPQ"], BandShape::HighPass, Some(FRAC_1_SQRT_2)),
    (&["BP"], BandShape::BandPass, Some(FRAC_1_SQRT_2)),
    (&["NO"], BandShape::Notch, Some(30.0)),
    (&["AP"], BandShape::AllPass, None),
];

pub(crate) fn read(path: &Path) -> Result<HeadphoneEq, Error> {
    let mut start = Vec::new();
    let file = File::open(path).and_then(|file| file.take(4).read_to_end(&mut start));
    file.map_err(|cause| Error::in_file(path, cause))?;
    match is_wav(&start) {
        true => response(path).map_err(|cause| Error::in_file(path, cause)),
        false => parametric(path, &text::read(path, text::LIMIT_MIB)?),
    }
}

fn response(path: &Path) -> Result<HeadphoneEq, Box<dyn std::error::Error>> {
    let (rate_hz, rows) = read_wav(path, MOST_TAPS)?;
    let ([left @ right] | [left, right]) = &rows[..] else {
        let found = rows.len();
        return Err(format!("has {found} channels, and a headphone response has 1 or 2").into());
    };
    let end = |row: &Vec<f32>| row.iter().rposition(|tap| *tap != 0.0).map_or(0, |last| last + 1);
    let taps = [left, right].map(|row| row[..end(left).max(end(right))].to_vec());
    for ear in &taps {
        let db = 10.0 * ear.iter().map(|tap| f64::from(*tap).powi(2)).sum::<f64>().log10();
        if !(-60.0..=MOST_BOOST_DB).contains(&db) {
            return Err(
                format!("has a gain of {db:.0} dB, so it is no headphone correction").into()
            );
        }
    }
    Ok(HeadphoneEq::Response { rate_hz, taps })
}

fn parametric(path: &Path, text: &str) -> Result<HeadphoneEq, Error> {
    let (mut sides, mut chosen, mut any) = (<[(f64, Vec<Band>); 2]>::default(), [true; 2], false);
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split('#').next().unwrap_or("").replace('−', "-").to_ascii_uppercase();
        let (command, rest) = line.split_once(':').unwrap_or_default();
        let words: Vec<_> = rest.split_whitespace().collect();
        let mut take = || {
            let own = sides.iter_mut().zip(chosen).filter_map(|(side, on)| on.then_some(side));
            match command.trim().split(|c: char| !c.is_alphabetic()).next().unwrap_or("") {
                "PREAMP" => {
                    let db = value("Preamp", words.first(), -60.0..=MOST_BOOST_DB)?;
                    own.for_each(|(sum, _)| *sum += db);
                }
                "FILTER" => {
                    let band = band(&words)?;
                    own.for_each(|(_, bands)| bands.extend(band));
                }
                "CHANNEL" => {
                    let has = |names: [&str; 3]| words.iter().any(|word| names.contains(word));
                    chosen = [has(["L", "1", "ALL"]), has(["R", "2", "ALL"])];
                    return Ok(false);
                }
                // To pass over these would play another correction than the file's.
                "GRAPHICEQ" | "CONVOLUTION" | "INCLUDE" | "COPY" | "DELAY" | "IF" | "EVAL" => {
                    return Err(Error::new(format_args!("{} is not supported", command.trim()))
                        .with_help("use AutoEq's ParametricEQ.txt, or its impulse response"));
                }
                _ if line.split_whitespace().any(|word| word == "FC")
                    || line.split(':').next().is_some_and(|start| start.contains("PREAMP")) =>
                {
                    return Err(Error::new("this line is not in Equalizer APO's form").with_help(
                        "start it with \"Filter:\" or \"Preamp:\", or with # to leave it out",
                    ));
                }
                // Such as the heading that Room EQ Wizard writes.
                _ => return Ok(false),
            }
            Ok(true)
        };
        any |= take().map_err(|error| error.at(&Origin::line(path, number)))?;
    }
    match sides
        .iter()
        .map(|(db, bands)| (*db, bands.len()))
        .fold((0f64, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)))
    {
        _ if !any => Err(Error::in_file(path, "has no Preamp or Filter line, and is no WAV file")),
        (db, count) if db > MOST_BOOST_DB || count > MOST_BANDS => Err(Error::in_file(
            path,
            format_args!(
                "is past the limit of {MOST_BANDS} filters and {MOST_BOOST_DB} dB of Preamp an ear"
            ),
        )),
        _ => Ok(HeadphoneEq::Parametric(sides)),
    }
}

/// A number, with any unit that is written against it.
fn value(what: &str, word: Option<&&str>, range: RangeInclusive<f64>) -> Result<f64, Error> {
    let word = word.map_or("", |word| word.trim_end_matches("DB").trim_end_matches("HZ"));
    let expected = format!("a number from {} to {}", range.start(), range.end());
    let number = word.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| Given::Text(word.into()).refuse(what, &expected))
}

/// `None` for one that is switched off or empty.
fn band(words: &[&str]) -> Result<Option<Band>, Error> {
    let name = match words {
        ["OFF", ..] | ["ON", "NONE", ..] => return Ok(None),
        ["ON", name, ..] => *name,
        _ => return Err(Error::new("a Filter starts with ON or OFF, and then its type")),
    };
    let known = SHAPES.iter().find(|(names, ..)| names.contains(&name));
    let &(_, shape, usual_q) = known.ok_or_else(|| {
        Error::unknown("filter", name, SHAPES.iter().flat_map(|(names, ..)| *names))
    })?;
    let after = |key: &str| words.iter().position(|word| *word == key).map(|at| words.get(at + 1));
    let shelf = matches!(shape, BandShape::LowShelf | BandShape::HighShelf);
    let mut hz = value("Fc", after("FC").flatten(), 1.0..=96_000.0)?;
    let gain_db = match shelf || shape == BandShape::Peak {
        true => value("Gain", after("GAIN").flatten(), -60.0..=MOST_BOOST_DB)?,
        false => 0.0,
    };
    let a = 10f64.powf(gain_db / 40.0);
    let slope = words.get(2).filter(|word| shelf && !word.starts_with(char::is_alphabetic));
    let slope = slope.map(|word| value("a slope", Some(word), 1.0..=12.0)).transpose()?;
    let (q, steepness) = match (after("Q"), after("OCT"), slope) {
        (Some(word), ..) => {
            let q = value("Q", word, 0.05..=100.0)?;
            (q, Some(1.0 / ((q.powi(-2) - 2.0) / (a + 1.0 / a) + 1.0)))
        }
        (_, Some(word), _) => {
            (0.5 / (0.5 * LN_2 * value("BW Oct", word, 0.01..=8.0)?).sinh(), None)
        }
        _ if shelf => {
            let steepness = slope.map(|db| db / 12.0);
            (((a + 1.0 / a) * (1.0 / steepness.unwrap_or(0.9) - 1.0) + 2.0).powf(-0.5), steepness)
        }
        _ => (usual_q.ok_or_else(|| Error::new(format_args!("{name} needs a Q")))?, None),
    };
    // With a slope or a Q, LS and HS give the shelf's corner, where LSC and HSC give its middle.
    if let (Some(steepness), "LS" | "HS") = (steepness, name) {
        let to_middle = 10f64.powf(gain_db.abs() / 80.0 / steepness.max(0.05));
        hz *= if name == "LS" { to_middle } else { 1.0 / to_middle };
    }
    Ok(Some(Band { shape, hz, gain_db, q }))
}
