//! Line charts, as SVG.

use earfield_control::Error;
use plotters::prelude::*;
use std::ops::Range;
use std::path::Path;

use crate::failure::{Failure, Result};

/// One of the charts on a page, with its lines and their names.
pub struct Chart {
    pub title: String,
    pub axes: [(&'static str, Range<f64>); 2],
    /// Whether x is a frequency, in octaves above 1 kHz.
    pub frequencies: bool,
    pub lines: Vec<(String, Vec<(f64, f64)>)>,
    /// Lines that mark a tolerance.
    pub limits: Vec<Vec<(f64, f64)>>,
}

/// Refuses a name before any work is done.
pub fn check_name(path: &Path) -> Result {
    match path.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")) {
        true => Ok(()),
        false => Err(Error::in_file(path, "a plot is SVG, so its name ends in .svg").into()),
    }
}

/// Draws charts in two columns.
pub fn write(path: &Path, charts: &[Chart]) -> Result {
    let mut svg = String::new();
    draw(&mut svg, charts).map_err(Failure::other)?;
    let svg = svg.replacen('>', &format!(">{}", crate::overwrite::PLOT_MARK), 1);
    crate::replace::write(path, svg.as_bytes())
}

fn draw(svg: &mut String, charts: &[Chart]) -> Result<(), Box<dyn std::error::Error>> {
    let rows = charts.len().div_ceil(2);
    let page = SVGBackend::with_string(svg, (1280, 420 * rows as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    for (area, chart) in page.split_evenly((rows, 2)).iter().zip(charts) {
        let [(x_name, xs), (y_name, ys)] = chart.axes.clone();
        let mut frame = ChartBuilder::on(area)
            .caption(&chart.title, ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(56)
            .build_cartesian_2d(xs.clone(), ys.clone())?;
        let hertz = |octaves: &f64| format!("{:.0}", 1000.0 * octaves.exp2());
        let mut mesh = frame.configure_mesh();
        mesh.x_desc(x_name).y_desc(y_name).label_style(("sans-serif", 14)).max_light_lines(0);
        if chart.frequencies {
            mesh.x_label_formatter(&hertz);
        }
        mesh.draw()?;
        for (index, (name, points)) in chart.lines.iter().enumerate() {
            // The colours come round again in thinner lines. With more than that, none is named.
            let width = if index < COLOURS.len() { 2 } else { 1 };
            let style = COLOURS[index % COLOURS.len()].stroke_width(width);
            let inside = points.iter().filter(|(x, y)| xs.contains(x) && !y.is_nan());
            let line = LineSeries::new(inside.map(|&(x, y)| (x, y.clamp(ys.start, ys.end))), style);
            let key = move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style);
            frame.draw_series(line)?.label(name).legend(key);
        }
        for limit in &chart.limits {
            frame.draw_series(LineSeries::new(limit.iter().copied(), BLACK.stroke_width(2)))?;
        }
        if chart.lines.len() > 2 * COLOURS.len() {
            continue;
        }
        let mut legend = frame.configure_series_labels();
        let corner = if chart.frequencies {
            SeriesLabelPosition::LowerLeft
        } else {
            SeriesLabelPosition::UpperRight
        };
        legend.position(corner).label_font(("sans-serif", 14));
        legend.background_style(WHITE.mix(0.8)).draw()?;
    }
    Ok(page.present()?)
}

/// Okabe and Ito's, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
