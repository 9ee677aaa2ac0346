//! Making BRIRs, and comparing what earfield plays of them with direct convolution.

use super::{Folder, noise};

/// The responses of the left and the right ear.
pub type Ears = [Vec<f32>; 2];

/// A spherical head's time and level differences at 48 kHz, and a tail of the pair's own.
pub fn ears(azimuth_deg: f64, elevation_deg: f64) -> Ears {
    let side = azimuth_deg.to_radians().sin() * elevation_deg.to_radians().cos();
    let itd_frames = 48_000.0 * 0.0875 / 343.0 * (side.asin() + side);
    [1.0, -1.0].map(|ear: f64| {
        let seed = (1e6 + 1000.0 * azimuth_deg + 4.0 * elevation_deg + ear) as u64;
        let decay =
            |(n, x): (i32, f32)| if n < 250 { 0.0 } else { 0.1 * x * 0.99f32.powi(n - 250) };
        let mut taps: Vec<_> = (0..).zip(noise(900, seed)).map(decay).collect();
        let at = 10 + (-ear * itd_frames).max(0.0).round() as usize;
        taps[at] = 0.2 * 10f32.powf((0.3 * ear * side) as f32);
        taps
    })
}

impl Folder {
    /// Renders other noise on each channel. Returns the error against direct convolution with each
    /// channel's pair, at the best delay and gain, and that gain. A channel with no pair is silent.
    #[track_caller]
    pub fn convolution_db(&self, arguments: &str, pairs: &[Option<Ears>]) -> (f64, f64) {
        let input = |(seed, pair): (u64, &Option<Ears>)| match pair {
            Some(_) => noise(400, seed),
            None => Vec::new(),
        };
        let inputs: Vec<_> = (1..).zip(pairs).map(input).collect();
        self.write_wav("noises.wav", 48_000, &inputs);
        let found = self.render("noises.wav", arguments).channels;

        // The renderer may be earlier or later than the file by up to this much.
        const SLACK: usize = 1500;
        let length = 2 * SLACK + found[0].len();
        let mut expected = [vec![0.0; length], vec![0.0; length]];
        for (input, pair) in inputs.iter().zip(pairs) {
            for (sum, taps) in expected.iter_mut().zip(pair.iter().flatten()) {
                for (n, x) in input.iter().enumerate() {
                    let wet = sum[SLACK + n..].iter_mut().zip(taps);
                    wet.for_each(|(sum, tap)| *sum += f64::from(*x) * f64::from(*tap));
                }
            }
        }
        let match_at = |shift: usize, frames: usize| {
            let ears = found.iter().zip(&expected);
            let both = ears.flat_map(|(a, b)| a.iter().zip(&b[shift..]).take(frames));
            both.map(|(a, b)| f64::from(*a) * b).sum::<f64>()
        };
        let matches = (0..2 * SLACK).map(|shift| (match_at(shift, 1000), shift));
        let shift = matches.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
        let energy = expected.iter().flatten().map(|x| x * x).sum::<f64>();
        let (gain, mut error) = (match_at(shift, usize::MAX) / energy, 0.0);
        for (found, expected) in found.iter().zip(&expected) {
            for (n, x) in expected.iter().enumerate() {
                let heard = n.checked_sub(shift).and_then(|n| found.get(n)).unwrap_or(&0.0);
                error += (f64::from(*heard) / gain - x).powi(2);
            }
        }
        (10.0 * (error / energy).log10(), 20.0 * gain.log10())
    }

    /// Checks that each channel plays through its pair, at the file's own level.
    #[track_caller]
    pub fn assert_convolves(&self, arguments: &str, pairs: &[Option<Ears>]) {
        let (error_db, gain_db) = self.convolution_db(arguments, pairs);
        println!("{arguments}: the error is {error_db:.0} dB");
        assert!(error_db < -130.0 && gain_db.abs() < 0.01, "{error_db} dB at {gain_db} dB");
    }

    /// What `earfield check` logs.
    #[track_caller]
    pub fn check_log(&self, arguments: &str) -> String {
        self.run(&format!("earfield check {arguments}")).err
    }
}
