//! The examples, run as their comments say.

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};
use std::io::Read;
use std::process::Command;
use std::time::Duration;

/// `cargo test` builds the examples beside the folder that this program is in.
fn example(name: &str) -> Command {
    let this = std::env::current_exe().unwrap();
    Command::new(this.parent().unwrap().with_file_name("examples").join(name))
}

fn left_over_right_db(interleaved: &[f32]) -> f32 {
    let energy = |ear| interleaved.iter().skip(ear).step_by(2).map(|x| x * x).sum::<f32>();
    10.0 * (energy(0) / energy(1)).log10()
}

#[test]
fn a_file_is_rendered_with_each_surround_on_its_side_and_a_tail() {
    let folder = tempfile::tempdir().unwrap();
    let [input, output] = ["in.wav", "out.wav"].map(|name| folder.path().join(name));
    let sample_format = SampleFormat::Int;
    let spec = WavSpec { channels: 6, sample_rate: 44_100, bits_per_sample: 24, sample_format };
    let mut writer = WavWriter::create(&input, spec).unwrap();
    for sample in 0..6 * 44_100 {
        let is_click = sample == 6 * 100 + 4 || sample == 6 * 44_000 + 5;
        writer.write_sample(i32::from(is_click) << 22).unwrap();
    }
    writer.finalize().unwrap();

    assert!(example("render_file").arg(&input).arg("5.1").arg(&output).status().unwrap().success());
    let samples: Vec<f32> = WavReader::open(&output).unwrap().samples().flatten().collect();
    assert!(samples.len() > 2 * 50_000);
    let [first, second] = [&samples[..2 * 43_900], &samples[2 * 43_900..]].map(left_over_right_db);
    assert!(first > 8.0 && second < -8.0, "{first} {second}");
    assert!(
        !example("render_file")
            .arg(&input)
            .arg("7.1")
            .arg(&output)
            .output()
            .unwrap()
            .status
            .success()
    );
}

/// The sound device is a pipe, which this reads no faster than a real one would.
#[cfg(target_os = "linux")]
#[test]
fn live_the_speaker_passes_the_right_ear_and_then_the_left() {
    let folder = tempfile::tempdir().unwrap();
    let config = folder.path().join("alsa.conf");
    let device = "pcm.default { type file slave.pcm { type null } file 1 format raw }";
    std::fs::write(&config, device).unwrap();
    let mut command = example("live");
    command.env("ALSA_CONFIG_PATH", config).stdout(std::process::Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (mut pipe, mut samples, mut bytes) = (child.stdout.take().unwrap(), Vec::new(), [0; 3840]);
    while pipe.read_exact(&mut bytes).is_ok() {
        samples.extend(bytes.as_chunks().0.iter().map(|sample| f32::from_le_bytes(*sample)));
        std::thread::sleep(Duration::from_millis(10));
    }
    assert!(child.wait().unwrap().success());
    let second = |from: f32| &samples[2 * (from * 48e3) as usize..][..96_000];
    let (early, late) = (left_over_right_db(second(0.5)), left_over_right_db(second(2.5)));
    assert!(early < -2.0 && late > 2.0, "{early} {late}");
}
