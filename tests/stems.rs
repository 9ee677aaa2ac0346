//! A folder of mono stems is one mix.

use crate::harness::{Daemon, Folder, tone, tones, wait_until};

fn write_stems(folder: &Folder, names: &str) {
    let _ = std::fs::remove_dir_all(folder.path("stems"));
    std::fs::create_dir(folder.path("stems")).unwrap();
    for (channel, name) in names.split('|').enumerate() {
        folder.write_wav(&format!("stems/{name}"), 48_000, &[tone(channel, 4800)]);
    }
}

#[test]
fn stems_in_the_usual_spellings_render_as_their_interleaved_file_does() {
    let folder = Folder::new();
    folder.write_wav("whole.wav", 48_000, &tones(6, 4800));
    let expected = folder.render("whole.wav", "");
    for names in [
        "mix.L.wav|mix.R.wav|mix.C.wav|mix.LFE.wav|mix.Ls.wav|mix.Rs.wav",
        "Reel 1_FL.WAV|Reel 1_FR.WAV|Reel 1_FC.WAV|Reel 1_LFE.WAV|Reel 1_SL.WAV|Reel 1_SR.WAV",
        "é Left.wav|é Right.wav|é Center.wav|é Sub.wav|é Left Surround.wav|é Right Surround.wav",
        "a_1.wav|a_2.wav|a_3.wav|a_4.wav|a_5.wav|a_6.wav",
    ] {
        write_stems(&folder, names);
        folder.write("stems/._mix.L.wav", "what macOS leaves");
        folder.write("stems/notes.txt", "not sound");
        assert!(folder.render("stems", "") == expected, "{names}");
    }
    write_stems(
        &folder,
        "m.L.wav|m.C.wav|m.R.wav|m.Lss.wav|m.Rss.wav|m.Lsr.wav|m.Rsr.wav|m.LFE.wav|m.Lts.wav|m.Rts.wav",
    );
    folder.run("ffmpeg -v error -i stems/m.C.wav stems/m.C.flac");
    std::fs::remove_file(folder.path("stems/m.C.wav")).unwrap();
    let (found, said) = folder.routed("stems/");
    assert!(found == "0 2 1 7 3 4 5 6 8 9" && said.contains("taken as 7.1.2"), "{found}: {said}");

    let daemon = Daemon::start(&folder, "--backend null --room anechoic stems");
    wait_until("all ten play", || {
        daemon.osc.numbers("/meters")[3..13].iter().all(|db| *db > -21.0)
    });
}

#[test]
fn what_is_not_part_of_the_mix_is_left_out_and_named() {
    let folder = Folder::new();
    write_stems(&folder, "mix.L.wav|mix.R.wav|mix.C.wav|mix.Lt.wav|mix.Rt.wav|click.wav");
    folder.write_wav("stems/reference.wav", 48_000, &tones(2, 100));
    folder.run("earfield render stems stems/ears.wav");
    let (found, said) = folder.routed("stems");
    assert_eq!(found, "0 1 2");
    assert!(
        ["click.wav", "reference.wav", "Lt, Rt"].iter().all(|name| said.contains(name)),
        "{said}"
    );
    assert!(!said.contains("ears.wav"), "{said}");
}

#[test]
fn stems_that_do_not_belong_together_are_refused_by_name() {
    let folder = Folder::new();
    let refused = |words: &[&str]| folder.refused("earfield render stems out.wav", 2, words);
    write_stems(&folder, "mix.L.wav|mix.R.wav|mix.C.wav");
    folder.write_wav("stems/mix.C.wav", 48_000, &[tone(2, 4000)]);
    refused(&[
        "different lengths",
        "4800 frames in mix.L.wav, mix.R.wav",
        "4000 frames in mix.C.wav",
    ]);
    folder.write_wav("stems/mix.C.wav", 44_100, &[tone(2, 4800)]);
    refused(&["different rates", "44100 Hz in mix.C.wav"]);
    folder.write("stems/mix.C.wav", b"RIFF\0\0\0\0WAVE");
    refused(&["mix.C.wav cannot be read"]);
    write_stems(&folder, "mix.L.wav|mix.R.wav|mix_Left.wav");
    refused(&["labelled L", "mix.L.wav, mix_Left.wav"]);
    write_stems(&folder, "a1.wav|a2.wav|a4.wav");
    refused(&["a4.wav does not follow a2.wav"]);
    write_stems(&folder, "kick.wav|snare.wav");
    refused(&["kick.wav, snare.wav", "mix.L.wav"]);
    assert!(!folder.path("out.wav").exists());
}
