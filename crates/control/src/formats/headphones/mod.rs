//! Headphone corrections: Equalizer APO's text, an impulse response, or a measurement to invert.

mod apo;
mod filter;

use earfield_hrtf::{HrtfSet, is_wav, read_wav};
use earfield_render::HeadphoneEq;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::settings::HeadphoneFile;
use crate::{Error, Files};

pub(crate) const MOST_TAPS: usize = 1 << 16;

/// The most times that headphones may have been put on and measured.
const MOST_MEASUREMENTS: usize = 256;

/// No correction boosts a band, or noise as a whole, by more than this. A wrong file does.
const MOST_BOOST_DB: f64 = 24.0;

type Fault = Box<dyn std::error::Error>;

/// Reads a correction. `files` says what its `Include` lines may name.
pub(crate) fn read(path: &Path, files: &Files) -> Result<HeadphoneFile, Error> {
    let (eq, includes) = match starts_as_wav(path)? {
        true => (correction(path).map_err(|cause| Error::in_file(path, cause))?, Vec::new()),
        false => apo::read(path, files)?,
    };
    Ok(HeadphoneFile { eq: eq.into(), includes, files: files.clone() })
}

/// Reads a measurement of the headphones themselves.
pub(crate) fn read_response(path: &Path, files: &Files) -> Result<HeadphoneFile, Error> {
    let eq =
        measurement(path, starts_as_wav(path)?).map_err(|cause| Error::in_file(path, cause))?;
    Ok(HeadphoneFile { eq: eq.into(), includes: Vec::new(), files: files.clone() })
}

pub(crate) fn starts_as_wav(path: &Path) -> Result<bool, Error> {
    let mut start = Vec::new();
    let file = File::open(path).and_then(|file| file.take(4).read_to_end(&mut start));
    file.map_err(|cause| Error::in_file(path, cause))?;
    Ok(is_wav(&start))
}

/// The left and the right ear of a WAV file, without the silence at their end.
fn ears(path: &Path) -> Result<(u32, [Vec<f32>; 2]), Fault> {
    let (rate_hz, channels) = read_wav(path, MOST_TAPS)?;
    let ([left @ right] | [left, right]) = &channels[..] else {
        let found = channels.len();
        return Err(format!("has {found} channels, and a headphone response has 1 or 2").into());
    };
    let end = |ear: &Vec<f32>| ear.iter().rposition(|tap| *tap != 0.0).map_or(0, |last| last + 1);
    Ok((rate_hz, [left, right].map(|ear| ear[..end(left).max(end(right))].to_vec())))
}

fn energy_db(taps: &[f32]) -> f64 {
    10.0 * taps.iter().map(|tap| f64::from(*tap).powi(2)).sum::<f64>().log10()
}

fn correction(path: &Path) -> Result<HeadphoneEq, Fault> {
    let (rate_hz, taps) = ears(path)?;
    match taps.iter().map(|ear| energy_db(ear)).find(|db| !(-60.0..=MOST_BOOST_DB).contains(db)) {
        Some(db) => {
            Err(format!("has a gain of {db:.0} dB, so it is no headphone correction").into())
        }
        None => Ok(HeadphoneEq::Response { rate_hz, taps }),
    }
}

fn measurement(path: &Path, is_wav: bool) -> Result<HeadphoneEq, Fault> {
    let (rate_hz, responses) = match is_wav {
        true => ears(path).map(|(rate_hz, pair)| (rate_hz, vec![pair]))?,
        false => {
            HrtfSet::read_headphones(path).map(|(rate_hz, all)| (rate_hz.round() as u32, all))?
        }
    };
    if responses.len() > MOST_MEASUREMENTS || responses[0][0].len() > MOST_TAPS {
        let limit = format!("{MOST_MEASUREMENTS} measurements of {MOST_TAPS} samples");
        return Err(format!("is past the limit of {limit} for a headphone response").into());
    }
    for [left, right] in &responses {
        // This fails for silence too, and for samples that are no numbers.
        if !(0.0..10.0).contains(&(energy_db(left) - energy_db(right)).abs()) {
            return Err("does not have sound in both ears within 10 dB, as headphones would".into());
        }
    }
    Ok(HeadphoneEq::Inverse { rate_hz, responses })
}
