//! SOFA files as they are found, `earfield hrtf`, `earfield ir`, and headphone files.

use earfield_hrtf::{HrtfSet, Measurement};
use earfield_layout::{Spherical, Vec3};
use hdf5_pure::{AttrValue, FileBuilder};

use crate::harness::{Daemon, Folder, Wav, level_db, noise, wait_until};

/// The ways in which files of the same measurements differ.
#[derive(Clone, Copy, Default)]
pub struct Form {
    cartesian: bool,
    single: bool,
    /// With a dimension for emitters, as the general conventions have.
    general: bool,
    mirrored: bool,
}

pub fn sofa(measurements: &[Measurement], rate_hz: f64, form: Form) -> Vec<u8> {
    let (mut file, count) = (FileBuilder::new(), measurements.len() as u64);
    let ears = if form.mirrored { [1, 0] } else { [0, 1] };
    let samples: Vec<_> = measurements
        .iter()
        .flat_map(|m| ears.map(|ear| &m.responses[ear]))
        .flatten()
        .copied()
        .collect();
    let mut shape = vec![count, 2, measurements[0].responses[0].len() as u64];
    shape.extend(form.general.then_some(1));
    let responses = file.create_dataset("Data.IR").with_shape(&shape);
    match form.single {
        true => responses.with_f32_data(&samples),
        false => responses.with_f64_data(&samples.iter().map(|&x| x.into()).collect::<Vec<_>>()),
    };
    let place = |m: &Measurement| match Spherical::of(m.position) {
        _ if form.cartesian => m.position.to_array(),
        own => [own.azimuth_deg.rem_euclid(360.0), own.elevation_deg, own.distance_m],
    };
    let kind = if form.cartesian { "cartesian" } else { "spherical" };
    file.create_dataset("SourcePosition")
        .with_f64_data(&measurements.iter().flat_map(place).collect::<Vec<_>>())
        .with_shape(&[count, 3])
        .set_attr("Type", AttrValue::String(kind.into()));
    // One pair for all measurements, where that will do.
    let mut delays: Vec<_> =
        measurements.iter().map(|m| ears.map(|ear| m.delays_frames[ear])).collect();
    if delays.iter().all(|pair| *pair == delays[0]) {
        delays.truncate(1);
    }
    file.create_dataset("Data.Delay")
        .with_f64_data(delays.as_flattened())
        .with_shape(&[delays.len() as u64, 2]);
    file.create_dataset("Data.SamplingRate").with_f64_data(&[rate_hz]);
    file.finish().unwrap()
}

fn heard(folder: &Folder, file: &str, more: &str) -> Wav {
    folder.run(&format!("earfield ir out.wav --layout 5.0 --room anechoic --hrtf {file} {more}"));
    folder.wav("out.wav")
}

fn difference_db(a: &Wav, b: &Wav) -> f64 {
    let first =
        |wav: &Wav| wav.channels.iter().flat_map(|ear| &ear[..600]).copied().collect::<Vec<_>>();
    level_db(&first(a).iter().zip(first(b)).map(|(a, b)| a - b).collect::<Vec<_>>())
        - level_db(&first(a))
}

#[test]
fn the_same_measurements_sound_the_same_in_any_form_of_file() {
    let (folder, kemar) = (Folder::new(), HrtfSet::kemar().measurements().to_vec());
    let reference = heard(&folder, "kemar", "");
    // Nearer and louder, on a grid of its own; and then every point again.
    let near = |m: &Measurement| Measurement {
        position: turned(m.position) * 0.3,
        responses: m.responses.each_ref().map(|ear| ear.iter().map(|x| 0.9 * x).collect()),
        delays_frames: [0.0, 9.0],
    };
    let several: Vec<_> =
        kemar.iter().map(near).chain(kemar.clone()).chain(kemar.clone()).collect();
    let form = Form::default();
    let cases = [
        (&kemar, Form { cartesian: true, single: true, ..form }, ""),
        (&kemar, Form { general: true, ..form }, ""),
        (&kemar, Form { mirrored: true, ..form }, "--set hrtf.swap_ears=true"),
        (&several, form, ""),
    ];
    for (index, (measurements, form, more)) in cases.into_iter().enumerate() {
        folder.write("set.sofa", sofa(measurements, 44_100.0, form));
        assert!(difference_db(&heard(&folder, "set.sofa", more), &reference) < -45.0, "{index}");
    }
    let report = folder.json("hrtf set.sofa");
    assert_eq!((&report["measurements"], &report["directions"]), (&2130.into(), &710.into()));

    folder.write("set.sofa", sofa(&kemar, 44_100.0, Form { mirrored: true, ..form }));
    for command in ["check --hrtf set.sofa", "hrtf set.sofa"] {
        let said = folder.run(&format!("earfield {command}"));
        assert!(
            (said.out + &said.err)
                .contains("looks mirrored, with left on the right; hrtf.swap_ears")
        );
    }
    assert_eq!(folder.run("earfield check --hrtf set.sofa --set hrtf.swap_ears=true").err, "");
    folder.write("set.sofa", sofa(&kemar[..1], 44_100.0, form));
    folder.refused("earfield check --hrtf set.sofa", 2, &["one direction"]);
}

fn turned(point: Vec3) -> Vec3 {
    let Spherical { azimuth_deg, elevation_deg, distance_m } = Spherical::of(point);
    Spherical::point(azimuth_deg + 2.5, elevation_deg, distance_m)
}

#[test]
fn a_set_of_65_000_directions_with_its_delays_apart_loads() {
    let folder = Folder::new();
    // Two cardioids 17.15 cm apart, which is 0.5 ms or 16 frames.
    let measurement = |index: i32| {
        let position = Spherical::point((index % 360).into(), (index / 360 - 90).into(), 1.0);
        let ear = |side: f64| vec![(1.0 + 0.5 * side * position.y) as f32, 0.0];
        Measurement {
            position,
            responses: [ear(1.0), ear(-1.0)],
            delays_frames: [-8.0, 8.0].map(|d| 8.0 + d * position.y),
        }
    };
    folder.write(
        "set.sofa",
        sofa(&(0..181 * 360).map(measurement).collect::<Vec<_>>(), 32_000.0, Form::default()),
    );
    let report = folder.json("hrtf set.sofa");
    assert!((4000..8000).contains(&report["directions"].as_u64().unwrap()), "{report}");
    assert!(report["widest_gap"].as_f64().unwrap() < 2.2 && report["has_delays"] == true);
    assert_eq!(report["interaural_us"], serde_json::json!([500.0, 500.0]));
    let ears = heard(&folder, "set.sofa", "--rate 32000 --set hrtf.eq=none").channels;
    let peak = |ear: &[f32]| (0..ear.len()).max_by(|&a, &b| ear[a].total_cmp(&ear[b])).unwrap();
    let (left, right) = (peak(&ears[0]), peak(&ears[1]));
    assert!(right - left == 8 && (ears[0][left] / ears[1][right] - 1.25 / 0.75).abs() < 0.02);
}

#[test]
fn hrtf_reports_the_built_in_set_and_both_commands_plot() {
    let folder = Folder::new();
    let text = folder.run("earfield hrtf kemar --plot set.svg").out;
    let parts =
        ["44100 Hz, 512", "710 directions", "1.40 m", "-40° to 90°", "nothing was measured below"];
    assert!(parts.iter().all(|part| text.contains(part)) && !text.contains("mirrored"), "{text}");
    folder.write("rig.toml", "[[layout.speakers]]\nname = '<b>&'\nazimuth = 0\n");
    folder.run("earfield ir out.wav --layout rig.toml --plot decay.svg");
    for (file, words) in [("set.svg", "azimuth -90°"), ("decay.svg", "speaker &lt;b&gt;&amp;")] {
        assert!(
            folder.read(file).contains(words) && folder.read(file).matches("<polyline").count() > 8
        );
    }
    folder.refused("earfield ir out.wav --plot decay.png", 2, &[".svg"]);
}

#[test]
fn ir_has_for_each_speaker_what_render_gives_for_an_impulse() {
    let folder = Folder::new();
    let scene = "--layout 5.1 --set listener.ypr=[40,0,0] --set input.order=film";
    folder.run(&format!("earfield ir all.wav {scene}"));
    let all = folder.wav("all.wav").channels;
    for (speaker, input) in [(1, 2), (3, 5)] {
        let mut inputs = vec![vec![0.0]; 6];
        inputs[input][0] = 1.0;
        folder.write_wav("in.wav", 48_000, &inputs);
        for (rendered, written) in
            folder.render("in.wav", scene).channels.iter().zip(&all[2 * speaker..])
        {
            assert!(
                rendered.iter().zip(written).all(|(a, b)| (a - b).abs() < 1e-7)
                    && level_db(written) > -80.0
            );
        }
    }
    assert_eq!(all.len(), 12);
}

#[test]
fn headphone_files_equalise_as_ffmpegs_filters_do() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(9600, 1), noise(9600, 2)]);
    folder.write("eq.txt", "Preamp: -6 dB\nFilter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.7\nFilter 2: ON PK Fc 3000 Hz Gain -4 dB Q 2\n");
    let filters = "-af volume=-6dB,lowshelf=f=105:g=5.5:t=q:w=0.7:r=f64,equalizer=f=3000:g=-4:t=q:w=2:r=f64 -c:a pcm_f32le";
    folder.run("earfield render in.wav plain.wav");
    folder.write_wav("pulse.wav", 48_000, &[[vec![1.0], vec![0.0; 4000]].concat()]);
    folder.run(&format!("ffmpeg -v error -i plain.wav {filters} expected.wav"));
    folder.run(&format!("ffmpeg -v error -i pulse.wav {filters} eq.wav"));
    for file in ["eq.txt", "eq.wav"] {
        let found = folder.render("in.wav", &format!("--set output.headphone_eq={file}"));
        assert!(difference_db(&found, &folder.wav("expected.wav")) < -80.0, "{file}");
    }
    folder.write_wav("song.wav", 48_000, &[noise(96_000, 1)]);
    folder.refused("earfield check --set output.headphone_eq=song.wav", 2, &["song.wav", "65536"]);
}

#[test]
fn methods_and_snapshots_switch_live() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(48_000, 1)]);
    let daemon = Daemon::start(
        &folder,
        "--backend null --room anechoic --play in.wav --set listener.ypr=[-90,0,0]",
    );
    daemon.osc.send("/snapshot/store usual");
    for method in ["phase-truncation", "functional", "minimum-phase", "nearest"] {
        daemon.osc.send(&format!("/hrtf/interpolation {method}"));
        assert_eq!(daemon.osc.text("/hrtf/interpolation"), method);
        daemon.wait_for_balance(6.0);
    }
    daemon.osc.send("/hrtf/swap_ears 1");
    daemon.wait_for_balance(-6.0);
    daemon.osc.send("/snapshot/recall usual");
    daemon.wait_for_balance(6.0);
    daemon.osc.send("/output/bypass 1");
    wait_until("both ears are alike", || {
        let meters = daemon.osc.numbers("/meters");
        (meters[0] - meters[1]).abs() < 0.01 && meters[0] > -50.0
    });
    assert!(daemon.log().contains("looks mirrored"));
}
