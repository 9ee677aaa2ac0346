//! The parameters of Equalizer APO's `Preamp`, `Filter` and `GraphicEQ`, in upper case.

use earfield_render::{Band, BandShape};
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::RangeInclusive;

use super::MOST_BOOST_DB;
use crate::Error;
use crate::settings::Given;

const GAIN_DB: RangeInclusive<f64> = -60.0..=MOST_BOOST_DB;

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

/// Words and numbers, which may be written against each other. A comma is a decimal mark, and a space
/// before three digits parts thousands.
fn tokens(text: &str) -> Vec<String> {
    let is_numeric = |c: char| c.is_ascii_digit() || "+-.".contains(c);
    let letters: Vec<_> = text.replace(',', ".").chars().collect();
    let mut tokens = vec![String::new()];
    for (index, &letter) in letters.iter().enumerate() {
        let next = letters[index + 1..].iter();
        let last = tokens.last().and_then(|token| token.chars().last());
        let follows_digit = last.is_some_and(|last| last.is_ascii_digit());
        let is_exponent =
            letter == 'E' && follows_digit && next.clone().next().is_some_and(|c| is_numeric(*c));
        if letter.is_whitespace() {
            if !(follows_digit && next.take_while(|c| c.is_ascii_digit()).count() == 3) {
                tokens.push(String::new());
            }
            continue;
        }
        let in_number = tokens.last().is_some_and(|token| token.starts_with(is_numeric));
        match tokens.last_mut() {
            Some(token) if last.is_none() || is_exponent || in_number == is_numeric(letter) => {
                token.push(letter)
            }
            _ => tokens.push(letter.into()),
        }
    }
    tokens.retain(|token| !token.is_empty());
    tokens
}

fn number(what: &str, token: Option<&String>, range: RangeInclusive<f64>) -> Result<f64, Error> {
    let token = token.map_or("", |token| token);
    let expected = format!("a number from {} to {}", range.start(), range.end());
    let number = token.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| Given::Text(token.into()).refuse(what, &expected))
}

pub(super) fn preamp_db(text: &str) -> Result<f64, Error> {
    number("Preamp", tokens(text).first(), GAIN_DB)
}

/// Equalizer APO reads a mark before the last three digits as Room EQ Wizard's for thousands.
fn frequency_hz(tokens: &[String]) -> Result<f64, Error> {
    let hz = number("Fc", tokens.first(), 0.001..=96_000.0)?;
    let is_in_thousands = tokens[0]
        .split_once('.')
        .is_some_and(|(whole, rest)| !whole.is_empty() && rest.len() == 3 && !rest.contains('E'));
    let hz = match tokens.get(1).map(|unit| &**unit) {
        Some("KHZ" | "K") => 1000.0 * hz,
        _ if is_in_thousands && hz > 24.0 => {
            let error =
                Error::new(format_args!("Equalizer APO reads Fc {} as {hz} kHz", tokens[0]));
            return Err(error.with_help("write it with fewer than three decimals"));
        }
        _ if is_in_thousands => (1000.0 * hz).round(),
        _ => hz,
    };
    number("Fc", Some(&hz.to_string()), 1.0..=96_000.0)
}

/// The band, and its width in octaves where that stands in place of its Q. `None` for a filter that
/// is switched off or empty.
pub(super) fn band(text: &str) -> Result<Option<(Band, Option<f64>)>, Error> {
    let tokens = tokens(text);
    let name = match &tokens.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["OFF", ..] | ["ON", "NONE", ..] => return Ok(None),
        ["ON", name, ..] => *name,
        _ => return Err(Error::new("a Filter starts with ON or OFF, and then its type")),
    };
    let known = SHAPES.iter().find(|(names, ..)| names.contains(&name));
    let &(_, shape, usual_q) = known.ok_or_else(|| {
        Error::unknown("filter", name, SHAPES.iter().flat_map(|(names, ..)| *names))
    })?;
    let after =
        |key: &str| tokens.iter().position(|token| token == key).map(|at| &tokens[at + 1..]);
    let shelf = matches!(shape, BandShape::LowShelf | BandShape::HighShelf);
    let mut hz = frequency_hz(after("FC").unwrap_or_default())?;
    let gain_db = match shelf || shape == BandShape::Peak {
        true => number("Gain", after("GAIN").and_then(<[_]>::first), GAIN_DB)?,
        false => 0.0,
    };
    if let Some(octaves) = after("OCT").filter(|_| !shelf) {
        let octaves = number("BW Oct", octaves.first(), 0.01..=8.0)?;
        return Ok(Some((Band { shape, hz, gain_db, q: 1.0 }, Some(octaves))));
    }
    let a = 10f64.powf(gain_db / 40.0);
    let slope = tokens.get(2).filter(|token| shelf && !token.starts_with(char::is_alphabetic));
    let slope = slope.map(|token| number("a slope", Some(token), 1.0..=12.0)).transpose()?;
    let (q, steepness) = match after("Q") {
        Some(rest) => {
            let q = number("Q", rest.first(), 0.05..=100.0)?;
            (q, Some(1.0 / ((q.powi(-2) - 2.0) / (a + 1.0 / a) + 1.0)))
        }
        None if shelf => {
            let steepness = slope.map(|db| db / 12.0);
            (((a + 1.0 / a) * (1.0 / steepness.unwrap_or(0.9) - 1.0) + 2.0).powf(-0.5), steepness)
        }
        None => (usual_q.ok_or_else(|| Error::new(format_args!("{name} needs a Q")))?, None),
    };
    // With a slope or a Q, LS and HS give the shelf's corner, where LSC and HSC give its middle.
    if let (Some(steepness), "LS" | "HS") = (steepness, name) {
        let to_middle = 10f64.powf(gain_db.abs() / 80.0 / steepness.max(0.05));
        hz *= if name == "LS" { to_middle } else { 1.0 / to_middle };
    }
    Ok(Some((Band { shape, hz, gain_db, q }, None)))
}

/// Frequencies with their gains, in rising order, or `None` if there are none. Commas are decimal
/// marks unless the line has a point.
pub(super) fn curve(text: &str) -> Result<Option<Vec<[f64; 2]>>, Error> {
    let text = text.replace(',', if text.contains('.') { " " } else { "." });
    let numbers = text.split(|c: char| !c.is_ascii_digit() && !"+-.E".contains(c));
    let numbers: Vec<_> = numbers.filter(|token| !token.is_empty()).map(String::from).collect();
    let point = |pair: &[String]| {
        let hz = number("a frequency", pair.first(), 0.001..=192_000.0)?;
        Ok([hz, number("a gain", pair.get(1), -120.0..=MOST_BOOST_DB)?])
    };
    let mut points = numbers.chunks(2).map(point).collect::<Result<Vec<_>, Error>>()?;
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    Ok(Some(points).filter(|points| !points.is_empty()))
}
