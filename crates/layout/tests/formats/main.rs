//! Panners and decoders, against geometry and closed forms.

mod adm;
mod ambisonics;
mod channels;
mod vbap;

use earfield_layout::{Layout, Speaker, Spherical, Vec3};

fn preset(name: &str) -> Layout {
    Layout::preset(name, 2.0).unwrap()
}

fn towards(azimuth: f64, elevation: f64) -> Vec3 {
    Spherical::point(azimuth, elevation, 1.0)
}

fn layout_of(angles: impl IntoIterator<Item = (f64, f64)>) -> Layout {
    let speaker = |(i, (az, el))| Speaker::new(format!("s{i}"), towards(az, el), i);
    Layout::new(angles.into_iter().enumerate().map(speaker).collect()).unwrap()
}

/// An even spiral from the bottom to the top, which shares nothing with the designs' own grids.
fn spiral(count: usize) -> impl Iterator<Item = Vec3> {
    let height = move |i| (2 * i + 1) as f64 / count as f64 - 1.0;
    (0..count).map(move |i| towards(137.507_764 * i as f64, height(i).asin().to_degrees()))
}

fn power(gains: &[f64]) -> f64 {
    gains.iter().map(|gain| gain * gain).sum()
}

/// The mean of the speakers' directions, weighted by a power of their gains.
fn vector(layout: &Layout, gains: &[f64], exponent: i32) -> Vec3 {
    let pull = |(s, place): (usize, Vec3)| place.normalize() * gains[s].powi(exponent);
    layout.mains().map(pull).sum::<Vec3>() / gains.iter().map(|g| g.powi(exponent)).sum::<f64>()
}
