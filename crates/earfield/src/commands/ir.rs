//! `earfield ir`

use earfield_control::Session;
use earfield_dsp::{Band, BandShape, Cascade, FilterBank};
use earfield_hrtf::Hrtf;
use earfield_render::{Command, Format, Renderer, Scene, SpeakerChange, Stage};
use earfield_room::BANDS_HZ;

use super::plot::{self, Chart};
use crate::audio::{self, WavOutput};
use crate::cli::Ir;
use crate::failure::{Failure, Result};

pub fn ir(arguments: &Ir) -> Result {
    arguments.plot.as_deref().map(plot::check_name).transpose()?;
    // A response is of a speaker, and is linear.
    let mut setup = arguments.scene.setup();
    let fixed = [
        "input.format=channels",
        "output.limiter=false",
        "output.noise=false",
        "output.fold_down=off",
    ];
    setup.assignments.extend(fixed.map(String::from));
    let session = Session::new(&setup)?;
    audio::keep_apart(&arguments.output, &session, &[])?;
    let (scene, hrtf) = (session.scene(), crate::log::load_hrtf(session.hrtf(), arguments.rate)?);
    let each = (0..scene.speakers().len()).map(|speaker| response(scene, &hrtf, speaker));
    let ears: Vec<_> = each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();

    let frames = ears[0].len();
    let mut output =
        WavOutput::create(&arguments.output, ears.len(), arguments.rate, frames as u64)?;
    for frame in 0..frames {
        output.stream.write(ears.iter().map(|ear| ear[frame]))?;
    }
    output.finish()?;
    let names: Vec<_> = scene.layout().speakers().iter().map(|speaker| &*speaker.name).collect();
    tracing::info!("wrote the left and then the right ear for each of {}", names.join(" "));
    let mains: Vec<_> = scene.layout().mains().flat_map(|(s, _)| &ears[2 * s..2 * s + 2]).collect();
    let plotted = arguments.plot.as_ref().map(|path| {
        plot::write(path, &charts(&mains, &ears[..2], names[0], arguments.rate.into()))
    });
    plotted.unwrap_or(Ok(()))
}

/// What `render` gives for a unit impulse on one speaker.
fn response(scene: &Scene, hrtf: &Hrtf, speaker: usize) -> Result<[Vec<f32>; 2]> {
    let mut scene = scene.clone();
    scene.apply(Command::Speaker(speaker, SpeakerChange::Solo(true))).map_err(Failure::other)?;
    let mut renderer = Renderer::new(Stage::new(&scene, hrtf, Format::any_period(hrtf.rate_hz())));
    let skipped = renderer.buffering_frames();
    let mut ears = [(); 2].map(|()| vec![0.0; skipped + renderer.tail_frames()]);
    let mut inputs = vec![Vec::new(); scene.inputs()];
    let impulse = &mut inputs[scene.layout().inputs_in(scene.input().order)[speaker]];
    impulse.resize(ears[0].len(), 0.0);
    impulse[0] = 1.0;
    renderer.process(&inputs, ears.each_mut().map(|ear| &mut ear[..]));
    Ok(ears.map(|ear| ear[skipped..].to_vec()))
}

fn charts(mains: &[&Vec<f32>], first: &[Vec<f32>], name: &str, rate: f64) -> [Chart; 2] {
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
