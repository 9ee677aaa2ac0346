//! Rooms in SOFA as real rigs have them, and what other programs make of those that `ir` writes.

use hdf5_pure::{AttrValue, FileBuilder};

use crate::harness::{Ears, Folder, ears, level_db, noise};

/// A file with the channels of each source, which is at an azimuth, elevation and distance.
fn write(folder: &Folder, sources: &[([f64; 3], Vec<Vec<f32>>)], receivers: &str) {
    let (mut file, first) = (FileBuilder::new(), &sources[0].1);
    let [count, channels, taps] = [sources.len(), first.len(), first[0].len()].map(|n| n as u64);
    let samples: Vec<_> = sources.iter().flat_map(|(_, channels)| channels.concat()).collect();
    file.create_dataset("Data.IR").with_shape(&[count, channels, taps]).with_f32_data(&samples);
    file.create_dataset("Data.SamplingRate").with_shape(&[1]).with_f64_data(&[48_000.0]);
    let places: Vec<_> = sources.iter().flat_map(|(place, _)| *place).collect();
    file.create_dataset("SourcePosition").with_shape(&[count, 3]).with_f64_data(&places);
    file.create_dataset("ReceiverPosition")
        .with_shape(&[1, 3])
        .with_f64_data(&[0.0; 3])
        .set_attr("Type", AttrValue::String(receivers.into()));
    folder.write("room.sofa", file.finish().unwrap());
}

fn write_rig(folder: &Folder, angles: &[[f64; 2]], distance_m: f64) -> Vec<Option<Ears>> {
    let source = |&[azimuth, up]: &[f64; 2]| ([azimuth, up, distance_m], ears(azimuth, up).into());
    write(folder, &angles.iter().map(source).collect::<Vec<_>>(), "cartesian");
    angles.iter().map(|&[azimuth, elevation]| Some(ears(azimuth, elevation))).collect()
}

#[test]
fn the_nearest_speaker_within_reason_plays_and_the_log_says_how_far_off_it_is() {
    let folder = Folder::new();
    let ring = [30.0, -30.0, 0.0, 90.0, -90.0, 135.0, -135.0].map(|azimuth| [azimuth, 0.0]);
    let tops = [45.0, -45.0, 135.0, -135.0].map(|azimuth| [azimuth, 42.0]);
    let pairs = write_rig(&folder, &[&ring[..], &tops].concat(), 2.5);
    folder.assert_convolves("--room room.sofa --layout 7.0.4", &pairs);
    assert!(folder.check_log("--room room.sofa --layout 7.1.4").contains("by: Ltf 12°, Rtf 12°"));
    let report = folder.json("check --room room.sofa --layout 7.1.4");
    assert_eq!(report["room"]["measured"]["speakers"][10]["off_deg"], 12.0);
    folder.refused("earfield check --room room.sofa --layout 9.1.4", 2, &["\"Lw\" has no"]);

    let own = "--room room.sofa --set layout.measured=true";
    folder.assert_convolves(own, &[&pairs[..3], &[None], &pairs[3..]].concat());
    let top = &folder.json(&format!("check {own}"))["speakers"][11];
    assert_eq!([&top["azimuth"], &top["elevation"], &top["distance"]], [-135.0, 42.0, 2.5]);

    write_rig(&folder, &[[30.0, 0.0], [-30.0, 0.0], [0.0, 0.0], [112.0, 0.0], [-112.0, 0.0]], 2.0);
    let log = folder.check_log("--room room.sofa --layout 7.1");
    assert!(log.contains("warning") && log.contains("one measurement: Lss and Lrs"), "{log}");
}

#[test]
fn a_rooms_own_speakers_take_the_order_of_a_preset_that_they_fit_and_get_an_lfe() {
    let (folder, own) = (Folder::new(), "--room room.sofa --set layout.measured=true");
    let mut pairs = write_rig(&folder, &[[-28.0, 0.0], [28.0, 0.0]], 2.0);
    pairs.reverse();
    folder.assert_convolves(own, &pairs);
    assert!(folder.check_log(own).contains("in this order: L R LFE"));
    let mut pairs = write_rig(&folder, &[[-80.0, 0.0], [170.0, 0.0], [80.0, 50.0]], 2.0);
    pairs.push(None);
    folder.assert_convolves(own, &pairs);
    assert!(folder.check_log(own).contains("in this order: 1 2 3 LFE"));
}

#[test]
fn sources_at_no_distance_keep_their_angles() {
    let folder = Folder::new();
    let pairs = write_rig(&folder, &[[30.0, 0.0], [-30.0, 0.0], [0.0, 0.0]], 0.0);
    folder.assert_convolves("--room room.sofa --layout lcr", &pairs);
}

#[test]
fn a_silent_source_is_refused_by_its_angles() {
    let folder = Folder::new();
    let left = ([30.0, 0.0, 2.0], ears(30.0, 0.0).into());
    write(&folder, &[left, ([-30.0, 0.0, 2.0], vec![vec![0.0; 900]; 2])], "cartesian");
    folder.refused("earfield check --room room.sofa", 2, &["only silence at azimuth -30°"]);
}

#[test]
fn spherical_harmonic_receivers_are_n3d() {
    let folder = Folder::new();
    folder.write_wav("in.wav", 48_000, &[noise(4800, 1)]);
    let room = "--room room.sofa --layout mono --set listener.ypr=[-60,0,0]";
    let heard = |gain: f32, receivers| {
        let wave = [1.0, 0.0, 0.0, gain].map(|gain| vec![0.2 * gain]).into();
        write(&folder, &[([0.0, 0.0, 2.0], wave)], receivers);
        folder.render("in.wav", room).channels.concat()
    };
    let (ambix, n3d) = (heard(1.0, "cartesian"), heard(3f32.sqrt(), "spherical harmonics"));
    let error: Vec<_> = ambix.iter().zip(n3d).map(|(a, b)| a - b).collect();
    assert!(level_db(&error) < level_db(&ambix) - 120.0);
    heard(1.0, "spherical harmonics");
    assert!(folder.check_log(room).contains("N3D, as the file says, but the direct sound has"));
}

#[test]
fn libmysofa_opens_what_ir_writes() {
    let folder = Folder::new();
    let json =
        |line: &str| serde_json::from_str::<serde_json::Value>(&folder.run(line).out).unwrap();
    folder.run("earfield ir one.sofa --layout 5.0 --room anechoic");
    let one = json("mysofa2json -c one.sofa");
    assert_eq!(one["Attributes"]["SOFAConventions"], "SimpleFreeFieldHRIR");
    assert_eq!(one["Variables"]["SourcePosition"]["Values"][3].as_f64(), Some(330.0));
    folder.run("earfield ir many.sofa --layout 5.0 --yaw-step 180 --set room.late=off");
    let many = json("mysofa2json many.sofa");
    assert_eq!(many["Attributes"]["RoomType"], "shoebox");
    assert_eq!([&many["Dimensions"]["M"], &many["Dimensions"]["E"]], [2, 5]);
    let report = folder.json("check --room one.sofa --layout 5.0");
    assert_eq!(report["room"]["measured"]["speakers"][4]["measured_as"], "Rs");
}

#[test]
fn the_sofalizer_of_ffmpeg_plays_what_ir_writes() {
    let folder = Folder::new();
    folder.run("earfield ir room.sofa --layout stereo");
    folder.run("earfield ir room.wav --layout stereo");
    let expected = folder.wav("room.wav").channels;
    for (speaker, expected) in expected.chunks(2).enumerate() {
        let mut impulse = vec![vec![0.0; expected[0].len()]; 2];
        impulse[speaker][0] = 1.0;
        folder.write_wav("in.wav", 48_000, &impulse);
        // The filter takes 3 dB off for each channel.
        let filter = "sofalizer=sofa=room.sofa:normalize=0:gain=6:radius=2";
        folder.run(&format!("ffmpeg -v error -y -i in.wav -af {filter} -c:a pcm_f32le out.wav"));
        let (expected, found) = (expected.concat(), folder.wav("out.wav").channels.concat());
        let error: Vec<_> = expected.iter().zip(&found).map(|(a, b)| a - b).collect();
        let error_db = level_db(&error) - level_db(&expected);
        println!("ffmpeg's error is {error_db:.0} dB");
        assert!(error_db < -135.0 && found.len() == expected.len());
    }
}
