//! What `earfield ir` plots.

use earfield_dsp::{Band, BandShape, Cascade, FilterBank};
use earfield_room::BANDS_HZ;

use super::acoustics::measures::{CURVE_SECONDS, Curve};
use super::acoustics::{SpeakerAcoustics, bs1116};
use super::plot::Chart;

/// `mains` has both ears of each main speaker, and `name` is the first one's.
pub fn decay(mains: &[Vec<f32>], name: &str, rate: f64) -> [Chart; 2] {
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
        limits: Vec::new(),
    };
    let ears = ["left ear", "right ear"].into_iter().zip(first);
    [
        chart(format!("peaks of speaker {name}"), -110.0..0.0, ears.map(envelope).collect()),
        chart("decay of all speakers".into(), -70.0..0.0, BANDS_HZ.iter().map(decay).collect()),
    ]
}

/// Each speaker's response and early reflections against BS.1116, its DRR and its IACC.
pub fn at_the_listener(speakers: &[SpeakerAcoustics]) -> [Chart; 4] {
    let octaves = |hz: f64| (hz / 1000.0).log2();
    let chart = |title: &str, y_axis, curve: &dyn Fn(&SpeakerAcoustics) -> Curve| Chart {
        title: title.into(),
        axes: [("Hz", -3.2..3.2), y_axis],
        frequencies: true,
        lines: speakers.iter().map(|speaker| (speaker.name.clone(), curve(speaker))).collect(),
        limits: Vec::new(),
    };
    let mut response =
        chart("response at the listener, and BS.1116", ("dB", -15.0..10.0), &|speaker| {
            speaker.response.iter().map(|&(hz, db)| (octaves(hz), db)).collect()
        });
    let corners_hz = [50.0, 250.0, 2000.0, 16_000.0];
    let limit =
        |side: usize| corners_hz.map(|hz| (octaves(hz), bs1116::limits_db(hz)[side])).into();
    (response.axes[0].1, response.limits) = (-5.4..4.1, vec![limit(0), limit(1)]);

    let mut reflections =
        chart("early reflections from 1 to 8 kHz, and BS.1116", ("dB", -40.0..0.0), &|speaker| {
            let highest =
                |piece: &[(f64, f64)]| piece.iter().map(|point| point.1).fold(f64::MIN, f64::max);
            let pieces = speaker.reflections.chunks(speaker.reflections.len().div_ceil(200));
            pieces.map(|piece| (1000.0 * piece[0].0, highest(piece))).collect()
        });
    (reflections.axes[0], reflections.frequencies) = (("ms", 0.0..1000.0 * CURVE_SECONDS), false);
    let limit = [0.0, 1000.0 * bs1116::REFLECTION_SECONDS].map(|ms| (ms, bs1116::REFLECTION_DB));
    reflections.limits = vec![limit.into()];

    let drr = chart("direct-to-reverberant ratio at the ears", ("dB", -20.0..20.0), &|speaker| {
        speaker.octaves.iter().map(|band| (octaves(band.hz), band.drr_db)).collect()
    });
    let iacc = chart("interaural correlation of the first 80 ms", ("IACC", 0.0..1.0), &|speaker| {
        speaker.octaves.iter().map(|band| (octaves(band.hz), band.iacc)).collect()
    });
    [response, reflections, drr, iacc]
}
