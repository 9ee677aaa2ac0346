//! The inner loops for a block of 128, each against one 256-point transform by `realfft`.

use earfield_dsp::{
    Aligned, BandMixer, Bus, Cascade, Convolver, DelayLine, FilterBank, Grade, OddFft,
    OversampledLine, Tap, octave_filter, shaping,
};
use std::hint::black_box;
use std::time::Instant;

const FRAMES: usize = 128;

/// The best of many short runs, which a busy machine disturbs least.
fn nanoseconds(mut work: impl FnMut()) -> f64 {
    let run = |_| {
        let start = Instant::now();
        (0..500).for_each(|_| work());
        start.elapsed().as_secs_f64() * 2e6
    };
    (0..200).map(run).fold(f64::MAX, f64::min)
}

fn main() {
    let noise = |count| (0..count).map(|_| fastrand::f32() - 0.5).collect::<Vec<_>>();
    let (samples, mut spectrum) = (noise(2 * FRAMES), Aligned::zeros(2 * FRAMES));
    let peer = realfft::RealFftPlanner::new().plan_fft_forward(2 * FRAMES);
    let (mut input, mut output, mut scratch) =
        (samples.clone(), peer.make_output_vec(), peer.make_scratch_vec());
    let unit = nanoseconds(|| {
        input.copy_from_slice(&samples);
        black_box(peer.process_with_scratch(&mut input, &mut output, &mut scratch)).ok();
    });
    let report = |name: &str, work: &mut dyn FnMut()| {
        let own = nanoseconds(work);
        println!("{name:44}{own:7.0} ns {:6.2} transforms", own / unit);
    };
    println!("{:44}{unit:7.0} ns", "realfft, 256 points");

    let (mut fft, mut back) = (OddFft::new(2 * FRAMES), spectrum.clone());
    let halves = [&samples[..FRAMES], &samples[FRAMES..]];
    report("OddFft, 256 points", &mut || fft.forward(black_box(halves), spectrum.bins_mut()));
    report("the same, back", &mut || fft.inverse(black_box(spectrum.bins()), &mut back));
    report("delaying a spectrum", &mut || {
        shaping::delay(&fft, black_box(spectrum.bins_mut()), 3.3, 1.0)
    });
    let mut polar = vec![shaping::PolarBins::default(); FRAMES / 16];
    shaping::with_magnitudes(spectrum.bins(), &mut polar);
    report("blending three spectra", &mut || {
        shaping::blend(black_box(back.bins_mut()), [&polar; 3], [[0.3; 3]; 2], spectrum.bins())
    });
    let (mut bus, mut convolver) = (Bus::new(FRAMES), Convolver::new(FRAMES, FRAMES));
    convolver.set_filter(&mut bus, [&samples[..FRAMES], &samples[FRAMES..]], 0);
    report("convolving into both ears, 128 taps", &mut || {
        convolver.process(&samples[..FRAMES], black_box(&mut bus))
    });

    let (mut line, mut rows) = (DelayLine::new(FRAMES, 4000), noise(16 * FRAMES));
    (0..40).for_each(|_| line.write(&samples[..FRAMES]));
    let mut oversampled = OversampledLine::new(FRAMES, 4000);
    (0..40).for_each(|_| oversampled.write(&samples[..FRAMES]));
    for grade in [Grade::Exact, Grade::Fine, Grade::Coarse] {
        for (name, speed) in [("still", 0.0), ("walking", 0.37)] {
            let (mut tap, mut step) = (Tap::new(100.5, 48e3, FRAMES).of_grade(grade), 0);
            report(&format!("a tap, {grade:?}, {name}"), &mut || {
                step = (step + 1) % 4000;
                tap.set_delay(100.5 + speed * f64::from(i32::abs(step - 2000)));
                let (out, scratch) = rows.split_at_mut(FRAMES);
                match grade {
                    Grade::Coarse => {
                        tap.read_oversampled(&oversampled, black_box(out), &mut scratch[..FRAMES])
                    }
                    _ => tap.read(&line, black_box(out), &mut scratch[..FRAMES]),
                }
            });
        }
    }
    let wall: Cascade = octave_filter(125.0, &[-0.6, -1.9, -3.5, -6.0, -5.2, -4.0], 48e3);
    let mut bank = FilterBank::new([&wall; 16]);
    report("sixteen wall filters", &mut || {
        rows.chunks_mut(2 * FRAMES).for_each(|pair| pair.copy_from_slice(&samples));
        bank.process(black_box(&mut rows), FRAMES);
    });
    let mut mixer = BandMixer::new(64, [0.01, 0.03, 0.15], FRAMES);
    (0..64).for_each(|path| mixer.set_gains(path, [1.0, 0.8, 0.5, 0.2], [0.5; 16], true));
    report("64 paths into the bus", &mut || {
        black_box(mixer.mix(|_, block| {
            block.copy_from_slice(&samples[..FRAMES]);
            true
        }));
    });
}
