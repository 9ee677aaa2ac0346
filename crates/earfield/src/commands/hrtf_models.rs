//! The part of `earfield hrtf` that is about the factorised and the pole-zero model.

use earfield_control::{Error, Session, Setup};
use earfield_hrtf::model::{CommonFilter, DirectionFilter, ModelAccuracy};
use earfield_hrtf::{Factorisation, Hrtf, HrtfSet, Model};
use earfield_layout::Spherical;
use serde::Serialize;
use serde_json::{Value, json};
use std::path::Path;

use super::plot::Chart;
use super::table::rounded;
use crate::cli::HrtfReport;
use crate::failure::{Failure, Result};
use crate::log::Progress;

/// One model's error at each length of a direction's filter.
#[derive(Serialize)]
pub struct Curve {
    model: &'static str,
    /// The taps of the common filter, or the poles.
    common: usize,
    taps: Vec<usize>,
    error_db: Vec<f64>,
}

/// The settings that the models are fitted with. Unless they say otherwise, the model is
/// factorised.
pub fn session(arguments: &HrtfReport) -> Result<Session> {
    let mut setup = Setup::default();
    setup.assignments = [&["hrtf.model=factorised".into()], &arguments.set[..]].concat();
    Ok(Session::new(&setup)?)
}

/// A model's name, the length of its common filter, and that of each direction's.
fn describe(model: Model) -> (&'static str, usize, usize) {
    match model {
        Model::Factorised { variant, common_taps, direction_taps } => {
            let name = match variant {
                Factorisation::MinimumPhase => "factorised, minimum-phase",
                Factorisation::Plain => "factorised, plain",
                _ => "factorised, keep-delay",
            };
            (name, common_taps, direction_taps)
        }
        Model::PoleZero { poles, zeros } => ("capz", poles, zeros + 1),
        _ => ("measured", 0, 0),
    }
}

/// Empty for a set that cannot be prepared, which the rest of the report can still describe.
pub fn curves(set: &HrtfSet, session: &Session, arguments: &HrtfReport) -> Vec<Curve> {
    let (choice, progress) = (session.hrtf(), Progress::new("fitting the models"));
    let (how, common) = (choice.preparation(), choice.common_lengths());
    let accuracies =
        Hrtf::model_accuracies(set, arguments.rate, how, common, &|share| progress.show(share))
            .inspect_err(|cause| tracing::warn!("{}: {cause}", arguments.file.display()))
            .unwrap_or_default();
    let curve = |run: &[ModelAccuracy]| Curve {
        model: describe(run[0].model).0,
        common: describe(run[0].model).1,
        taps: run.iter().map(|one| describe(one.model).2).collect(),
        error_db: run.iter().map(|one| rounded(one.error_db)).collect(),
    };
    accuracies.chunk_by(|a, b| describe(a.model).0 == describe(b.model).0).map(curve).collect()
}

pub fn in_words(curves: &[Curve]) -> Vec<String> {
    let line = |curve: &Curve| {
        let cells =
            curve.taps.iter().zip(&curve.error_db).map(|(taps, db)| format!("{db:5.2} at {taps}"));
        let unit = if curve.model == "capz" { "poles" } else { "common taps" };
        let model = format!("{} ({} {unit})", curve.model, curve.common);
        format!("         {model:44}{}", cells.collect::<Vec<_>>().join(","))
    };
    let heading =
        "models   error in dB over third octaves, at so many taps for each direction".to_owned();
    [heading].into_iter().filter(|_| !curves.is_empty()).chain(curves.iter().map(line)).collect()
}

pub fn chart(curves: &[Curve]) -> Chart {
    let line = |curve: &Curve| {
        let points = curve.taps.iter().map(|taps| *taps as f64).zip(curve.error_db.iter().copied());
        (curve.model.into(), points.collect())
    };
    Chart {
        title: "error of the models".into(),
        axes: [("taps for each direction", 0.0..130.0), ("dB", 0.0..6.0)],
        frequencies: false,
        lines: curves.iter().map(line).collect(),
        limits: Vec::new(),
    }
}

/// Fits the chosen model to the whole set, and writes its filters as JSON.
pub fn export(path: &Path, set: &HrtfSet, session: &Session, arguments: &HrtfReport) -> Result {
    let (how, progress) = (session.hrtf().preparation(), Progress::new("fitting the model"));
    let hrtf = Hrtf::prepare(Some(set), arguments.rate, how, &|share| progress.show(share))
        .map_err(|cause| Error::in_file(&arguments.file, cause))?;
    let Some((model, _)) = hrtf.model() else {
        let error = Error::new("the measured HRIRs have no factors to export");
        return Err(error.with_help("set hrtf.model to factorised or capz").into());
    };
    // Through its text, a float keeps its own short digits.
    let shortest = |taps: &[f32]| {
        taps.iter().map(|tap| tap.to_string().parse().ok()).collect::<Vec<Option<f64>>>()
    };
    let ear = |index: usize| {
        let DirectionFilter { delay_frames, taps } = &model.filters[index];
        let mut ear = json!({"delay": delay_frames, "taps": shortest(taps)});
        if let CommonFilter::Poles(poles) = &model.common
            && let Some((residues, rest)) = poles.residues(taps)
        {
            ear["residues"] =
                residues.iter().map(|residue| json!([residue.re, residue.im])).collect();
            ear["remainder"] = rest.into();
        }
        ear
    };
    let direction = |(direction, [left, right]): &(_, [usize; 2])| {
        let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(*direction);
        let (azimuth, elevation) = (rounded(azimuth_deg), rounded(elevation_deg));
        json!({"azimuth": azimuth, "elevation": elevation, "left": ear(*left), "right": ear(*right)})
    };
    let common = match &model.common {
        CommonFilter::Taps(taps) => json!({"taps": shortest(taps)}),
        CommonFilter::Poles(poles) => json!({
            "sections": poles.sections(),
            "poles": poles.all().iter().map(|pole| [pole.re, pole.im]).collect::<Vec<_>>(),
        }),
    };
    if let CommonFilter::Poles(poles) = &model.common
        && model.filters.iter().any(|filter| poles.residues(&filter.taps).is_none())
    {
        tracing::info!(
            "residues that would cancel to noise are left out; fewer hrtf.zeros make them smaller"
        );
    }
    let whole = json!({
        "written_by": "earfield",
        "version": 1,
        "model": describe(how.model).0,
        "rate_hz": arguments.rate,
        "error_db": rounded(model.error_db),
        "common": common,
        "directions": model.directions.iter().map(direction).collect::<Value>(),
    });
    crate::replace::write(path, &serde_json::to_vec(&whole).map_err(Failure::other)?)
}
