//! What `earfield ir` plots.

use earfield_dsp::{Band, BandShape, Cascade, FilterBank};
use earfield_room::BANDS_HZ;

use super::plot::Chart;

/// `mains` has both ears of each main speaker, and `name` is the first one's.
pub fn charts(mains: &[Vec<f32>], name: &str, rate: f64) -> [Chart; 2] {
    let first = &mains[..2];
    let frames = first[0].len();
    let (step, seconds) = (frames.div_ceil(1000), frames as f64 / rate);
    let at = move |index: usize| (index * step) as f64 / rate;
    let envelope = |(name, ear): (&str, &Vec<f32>)| {
        let db = |piece: &[f32]| {
            20.0 * f64::from(piece.iter().fold(0f32, |a, x| a.max(x.abs()))).log10()
        };
        (name.into(), ear.chunks(step).enumerate().map(|(i, piece)| (at(i), db(piece))).collect())
    };
    // Schroeder's backward integral, of all the main speakers together.
    let decay = |&hz: &f64| {
        let band = Band { shape: BandShape::BandPass, hz, gain_db: 0.0, q: 1.0 };
        let mut left = vec![0.0; frames.div_ceil(step)];
        for ear in mains {
            let mut row = ear.to_vec();
            row.resize(frames.next_multiple_of(32), 0.0);
            let length = row.len();
            FilterBank::new([&Cascade::of_bands(1.0, &[band; 3], rate)]).process(&mut row, length);
            let energy = |piece: &[f32]| piece.iter().map(|x| f64::from(*x).powi(2)).sum::<f64>();
            left.iter_mut().zip(row.chunks(step)).for_each(|(sum, piece)| *sum += energy(piece));
        }
        (1..left.len()).rev().for_each(|index| left[index - 1] += left[index]);
        let point = |(index, energy): (usize, &f64)| (at(index), 10.0 * (energy / left[0]).log10());
        (format!("{hz} Hz"), left.iter().enumerate().map(point).collect())
    };
    let chart = |title, levels, lines| Chart {
        title,
        axes: [("seconds", 0.0..seconds), ("dB", levels)],
        frequencies: false,
        lines,
    };
    let ears = ["left ear", "right ear"].into_iter().zip(first);
    [
        chart(format!("peaks of speaker {name}"), -110.0..0.0, ears.map(envelope).collect()),
        chart("decay of all speakers".into(), -70.0..0.0, BANDS_HZ.iter().map(decay).collect()),
    ]
}
