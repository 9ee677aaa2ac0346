//! `earfield hrtf`

use earfield_control::Error;
use earfield_dsp::Fft;
use earfield_engine::log::SWAP_EARS;
use earfield_hrtf::{HrtfSet, Survey, Warning};
use earfield_layout::{Spherical, Vec3};
use serde::Serialize;

use super::hrtf_models::{self, Curve};
use super::plot::{self, Chart};
use super::table::{print, print_json, rounded};
use crate::cli::HrtfReport;
use crate::failure::Result;

pub fn hrtf(arguments: &HrtfReport) -> Result {
    let path = &arguments.file;
    arguments.plot.as_deref().map(plot::check_name).transpose()?;
    let built_in = path.as_os_str().eq_ignore_ascii_case("kemar");
    let set = if built_in { Ok(HrtfSet::kemar()) } else { HrtfSet::open(path) };
    let set = set.map_err(|cause| Error::in_file(path, cause))?;
    let survey = set.survey().map_err(|cause| Error::in_file(path, cause))?;
    let session = hrtf_models::session(arguments)?;
    for output in arguments.plot.iter().chain(&arguments.export) {
        crate::overwrite::refuse_inputs(output, [&**path])?;
        crate::overwrite::confirm(output, arguments.overwrite.force)?;
    }
    if let Some(path) = &arguments.export {
        hrtf_models::export(path, &set, &session, arguments)?;
    }
    let models = hrtf_models::curves(&set, &session, arguments);
    if let Some(path) = &arguments.plot {
        let mut charts = charts(&set, survey.rate_hz);
        charts.push(hrtf_models::chart(&models));
        plot::write(path, &charts)?;
    }
    let warning = |warning: &Warning| match warning {
        Warning::Mirrored => format!("{warning}; {SWAP_EARS}"),
        _ => warning.to_string(),
    };
    let warnings: Vec<_> = survey.warnings.iter().map(warning).collect();
    match arguments.json {
        true => print_json(&Report::of(&survey, models, warnings)),
        false => print(in_words(&survey, &models, warnings)),
    }
}

#[derive(Serialize)]
struct Report {
    rate_hz: f64,
    taps: usize,
    measurements: usize,
    directions: usize,
    elevations: [f64; 2],
    distances: [f64; 2],
    widest_gap: f64,
    has_delays: bool,
    interaural_us: [f64; 2],
    models: Vec<Curve>,
    warnings: Vec<String>,
}

impl Report {
    fn of(survey: &Survey, models: Vec<Curve>, warnings: Vec<String>) -> Self {
        Self {
            rate_hz: survey.rate_hz,
            taps: survey.taps,
            measurements: survey.measurements,
            directions: survey.directions,
            elevations: survey.elevations_deg.map(rounded),
            distances: survey.distances_m.map(rounded),
            widest_gap: rounded(survey.widest_gap_deg),
            has_delays: survey.has_delays,
            interaural_us: survey.interaural_us.map(f64::round),
            models,
            warnings,
        }
    }
}

fn in_words(survey: &Survey, models: &[Curve], warnings: Vec<String>) -> String {
    let Survey { rate_hz, taps, measurements, directions, widest_gap_deg, .. } = survey;
    let ([low, high], [near, far]) = (survey.elevations_deg, survey.distances_m);
    let [left, right] = survey.interaural_us;
    let kept = if survey.has_delays { "in Data.Delay" } else { "in the responses" };
    let distances =
        if far - near < 0.005 { format!("{near:.2}") } else { format!("{near:.2} to {far:.2}") };
    let lines = [
        format!("rate     {rate_hz} Hz, {taps} samples a response"),
        format!(
            "grid     {directions} directions from {measurements} measurements, at {distances} m"
        ),
        format!(
            "         elevations {low:.0}° to {high:.0}°; nowhere over {widest_gap_deg:.0}° from a measurement"
        ),
        format!(
            "delays   {kept}; the left ear leads by up to {left:.0} µs, the right by {right:.0} µs"
        ),
    ];
    let warnings = warnings.into_iter().map(|warning| format!("warning  {warning}"));
    lines
        .into_iter()
        .chain(hrtf_models::in_words(models))
        .chain(warnings)
        .collect::<Vec<_>>()
        .join("\n")
}

/// Both ears, as measured, for the measurements nearest to four directions.
fn charts(set: &HrtfSet, rate_hz: f64) -> Vec<Chart> {
    let fft = Fft::new(set.measurements()[0].responses[0].len().next_power_of_two().max(4096));
    let nearest = |direction: Vec3| {
        let angle = |m: &&earfield_hrtf::Measurement| m.position.angle_between(direction);
        set.measurements().iter().min_by(|a, b| angle(a).total_cmp(&angle(b)))
    };
    let chart = |measurement: &earfield_hrtf::Measurement| {
        let line = |(name, response): (&str, &Vec<f32>)| {
            let point = |(bin, value): (usize, earfield_dsp::Complex)| {
                (
                    (bin as f64 * rate_hz / fft.size() as f64 / 1000.0).log2(),
                    20.0 * f64::from(value.norm()).log10(),
                )
            };
            (
                name.into(),
                fft.spectrum(response).into_iter().enumerate().skip(1).map(point).collect(),
            )
        };
        let Spherical { azimuth_deg, elevation_deg, .. } = Spherical::of(measurement.position);
        Chart {
            title: format!(
                "azimuth {:.0}°, elevation {:.0}°",
                rounded(azimuth_deg),
                rounded(elevation_deg)
            ),
            axes: [("Hz", -4.0..4.4), ("dB", 0.0..0.0)],
            frequencies: true,
            limits: Vec::new(),
            lines: ["left ear", "right ear"]
                .into_iter()
                .zip(&measurement.responses)
                .map(line)
                .collect(),
        }
    };
    let mut charts: Vec<_> =
        [Vec3::X, -Vec3::X, Vec3::Y, -Vec3::Y].into_iter().filter_map(nearest).map(chart).collect();
    let levels = charts.iter().flat_map(|chart| &chart.lines).flat_map(|(_, points)| points);
    let top = (levels.map(|(_, db)| *db).fold(-200.0, f64::max) / 10.0).ceil() * 10.0;
    charts.iter_mut().for_each(|chart| chart.axes[1].1 = top - 70.0..top);
    charts
}
