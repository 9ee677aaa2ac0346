//! Each channel of a bus reaches its own speaker.

use earfield_layout::Layout;
use vst3::Steinberg::Vst::SpeakerArr::*;
use vst3::Steinberg::Vst::{self, IAudioProcessorTrait};

use crate::harness::*;

const FRAMES: usize = 3000;

/// What a preset makes of channels that are meant for these of its speakers.
fn on_preset(preset: &str, speakers: &str, sound: &[Vec<f32>]) -> Ears {
    let layout = Layout::preset(preset, 1.0).unwrap();
    let mut in_order = vec![Vec::new(); layout.inputs()];
    for (name, channel) in speakers.split(' ').zip(sound) {
        in_order[layout.find(name).unwrap()].clone_from(channel);
    }
    rendered(&format!("layout.preset = '{preset}'"), &in_order)
}

fn field(order: usize, sound: &[Vec<f32>]) -> Ears {
    let rig = if order == 1 { "cube" } else { "22.2" };
    let config =
        format!("input.format='ambisonics'\nambisonics.order={order}\nlayout.preset='{rig}'");
    rendered(&config, &sound[..(order + 1).pow(2)])
}

#[test]
fn the_hosts_labels_choose_the_layout_and_each_channels_speaker() {
    // The order of the channels is that of the SDK's `vstspeaker.h`.
    let cases = [
        (kMono, "mono", "C"),
        (kStereo, "stereo", "L R"),
        (k30Cine, "lcr", "L R C"),
        (k40Cine, "lcrs", "L R C BC"),
        (k40Music, "quad", "L R Ls Rs"),
        (k50, "5.0", "L R C Ls Rs"),
        (k51, "5.1", "L R C LFE Ls Rs"),
        (k61Cine, "6.1", "L R C LFE Ls Rs BC"),
        (k71Music, "7.1", "L R C LFE Lrs Rrs Lss Rss"),
        (k71CineFullRear, "7.1", "L R C LFE Lss Rss Lrs Rrs"),
        (k51_2, "5.1.2", "L R C LFE Ls Rs Ltf Rtf"),
        (k51_4, "5.1.4", "L R C LFE Ls Rs Ltf Rtf Ltr Rtr"),
        (k71_2, "7.1.2", "L R C LFE Lrs Rrs Lss Rss Ltm Rtm"),
        (k71_4, "7.1.4", "L R C LFE Lrs Rrs Lss Rss Ltf Rtf Ltb Rtb"),
        (k71_6, "7.1.6", "L R C LFE Lrs Rrs Lss Rss Ltf Rtf Ltb Rtb Ltm Rtm"),
        (k91_4, "9.1.4", "L R C LFE Lrs Rrs Lw Rw Lss Rss Ltf Rtf Ltb Rtb"),
        (k91_6, "9.1.6", "L R C LFE Lrs Rrs Lw Rw Lss Rss Ltf Rtf Ltb Rtb Ltm Rtm"),
        (k91_6_W, "9.1.6", "L R C LFE Lrs Rrs Lss Rss Ltf Rtf Ltb Rtb Ltm Rtm Lw Rw"),
        (
            k222,
            "22.2",
            "FL FR FC LFE1 BL BR FLc FRc BC SiL SiR TpC TpFL TpFC TpFR TpBL TpBC TpBR LFE2 TpSiL TpSiR BtFL BtFC BtFR",
        ),
    ];
    alone(|_| {
        let mut plugin = Plugin::load();
        for (speakers, preset, names) in cases {
            plugin.start(speakers);
            let sound = noise(speakers.count_ones() as usize, FRAMES);
            assert_same(&plugin.bounce(&sound), &on_preset(preset, names, &sound), names);
            assert_eq!(plugin.osc().ask("/layout/preset"), preset);
        }
    });
}

#[test]
fn with_no_preset_for_it_every_speaker_is_still_on_its_own_side() {
    use Vst::*;
    let lefts = kSpeakerL | kSpeakerLs | kSpeakerLc | kSpeakerSl | kSpeakerTfl | kSpeakerTrl;
    let lefts = lefts | kSpeakerTsl | kSpeakerBfl | kSpeakerPl | kSpeakerBsl | kSpeakerBrl;
    let middles = kSpeakerC | kSpeakerLfe | kSpeakerLfe2 | kSpeakerCs | kSpeakerTc | kSpeakerTfc;
    let middles = middles | kSpeakerTrc | kSpeakerBfc;
    let cases = [k31Cine, k71Cine, k71Proximity, k51_2_TS, k40_4_4, k40_2_2, k122, k131, k220];
    alone(|_| {
        let mut plugin = Plugin::on(kStereo);
        plugin.osc().tell(&["/room/preset anechoic"]);
        for speakers in cases.into_iter().chain([kStereoSurround, kStereoCLfe, k50_4_1]) {
            plugin.start(speakers);
            let bits: Vec<_> =
                (0..64).map(|bit| 1 << bit).filter(|bit| speakers & bit != 0).collect();
            for (channel, bit) in bits.iter().enumerate() {
                let mut sound = vec![vec![0.0; FRAMES]; bits.len()];
                sound[channel] = noise(1, FRAMES).remove(0);
                let [left, right] = plugin.bounce(&sound).map(|ear| level_db(&ear));
                let is_right = match (bit & lefts != 0, bit & middles != 0) {
                    (true, _) => left > right + 1.5,
                    (_, true) => (left - right).abs() < 0.5,
                    _ => right > left + 1.5,
                };
                assert!(is_right, "{speakers:#x}, channel {channel}: {left} and {right} dB");
            }
        }
    });
}

#[test]
fn ambisonics_of_every_order_is_decoded_as_ambix() {
    let low = [kAmbi1stOrderACN, kAmbi2cdOrderACN, kAmbi3rdOrderACN, kAmbi4thOrderACN];
    let high = [kAmbi5thOrderACN, kAmbi6thOrderACN, kAmbi7thOrderACN];
    alone(|_| {
        let mut plugin = Plugin::load();
        for (order, speakers) in (1..).zip(low.into_iter().chain(high)) {
            plugin.start(speakers);
            let sound = noise(speakers.count_ones() as usize, FRAMES);
            assert_same(&plugin.bounce(&sound), &field(order, &sound), &format!("order {order}"));
        }
    });
}

#[test]
fn a_bare_count_is_taken_as_a_file_with_no_labels_is() {
    let count = |channels: usize| u64::MAX >> (64 - channels);
    alone(|_| {
        let mut plugin = Plugin::load_in("REAPER");
        let presets = [(1, "mono"), (4, "quad"), (5, "5.0"), (8, "7.1"), (10, "5.1.4")];
        for (channels, preset) in
            presets.into_iter().chain([(12, "7.1.4"), (16, "9.1.6"), (24, "22.2")])
        {
            plugin.start(count(channels));
            let sound = noise(channels, FRAMES);
            let reference = rendered(&format!("layout.preset = '{preset}'"), &sound);
            assert_same(&plugin.bounce(&sound), &reference, preset);
            assert!(plugin.text("Status").ends_with(&format!("no labels, taken as {preset}")));
        }
        for (channels, order) in [(9, 2), (26, 4), (50, 6)] {
            plugin.start(count(channels));
            let sound = noise(channels, FRAMES);
            assert_same(&plugin.bounce(&sound), &field(order, &sound), "a field");
        }
        for channels in 1..=64 {
            plugin.start(count(channels));
            assert!(!is_silent(&plugin.bounce(&noise(channels, 600))), "{channels} channels");
        }
    });
}

#[test]
fn the_parameter_input_and_the_page_say_what_a_bare_count_carries() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(0xffff), noise(16, FRAMES));
        plugin.set("Input", "ambisonics");
        assert_same(&plugin.bounce(&sound), &field(3, &sound), "declared");
        plugin.set("Input", "7.1.2");
        assert_same(
            &plugin.bounce(&sound),
            &rendered("layout.preset='7.1.2'", &sound[..10]),
            "7.1.2",
        );
        plugin.set("Input", "auto");
        plugin.idle_until("it is 9.1.6", |plugin| plugin.text("Status").ends_with("9.1.6"));
        plugin.osc().tell(&["/input/format ambisonics"]);
        assert_same(&plugin.bounce(&sound), &field(3, &sound), "set by OSC");
        plugin.set("Input", "9.1.6");
        assert_same(
            &plugin.bounce(&sound),
            &rendered("layout.preset='9.1.6'", &sound),
            "overruled",
        );
    });
}

#[test]
fn a_pin_that_is_not_connected_in_ardour_keeps_its_place() {
    alone(|_| {
        let (mut plugin, mut sound) = (Plugin::load_in("Ardour"), noise(6, FRAMES));
        plugin.start(0b11_0111);
        sound[3].fill(0.0);
        assert_same(&plugin.bounce(&sound), &rendered("layout.preset = '5.1'", &sound), "no LFE");
    });
}

#[test]
fn a_chosen_layout_stays_when_the_bus_changes_and_gets_the_downmix() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::on(k71_4), noise(6, FRAMES));
        plugin.osc().tell(&["/layout/preset stereo"]);
        plugin.start(k51);
        let reference = rendered("layout.preset = 'stereo'\ninput.layout = '5.1'", &sound);
        assert_same(&plugin.bounce(&sound), &reference, "5.1 on stereo");
    });
}

#[test]
fn a_wide_output_has_the_ears_first_and_the_rest_silent() {
    alone(|_| {
        let (mut plugin, sound) = (Plugin::load(), noise(6, FRAMES));
        plugin.is_offline = true;
        assert!(plugin.arrange(k51, k51) && plugin.set_up(48_000.0) && plugin.set_active(true));
        let mut buffers = sound.clone();
        plugin.call(&mut buffers, 6, 6);
        let ears = [buffers[0].clone(), buffers[1].clone()];
        assert_same(&ears, &rendered("layout.preset = '5.1'", &sound), "in place");
        assert_eq!(peak(&buffers[2..].concat()), 0.0);
    });
}

#[test]
fn a_mono_output_is_refused_and_stereo_is_offered() {
    alone(|_| {
        let (plugin, mut offered) = (Plugin::load(), [0; 2]);
        assert!(!plugin.arrange(kEmpty, kStereo) && !plugin.arrange(kMono, kMono));
        for (direction, speakers) in (0..).zip(&mut offered) {
            unsafe { plugin.processor.getBusArrangement(direction, 0, speakers) };
        }
        assert_eq!(offered, [kMono, kStereo]);
    });
}

#[test]
fn a_bus_that_changes_while_active_is_never_played_on_the_old_speakers() {
    alone(|_| {
        let mut plugin = Plugin::on(k51);
        plugin.osc().tell(&["/room/preset anechoic"]);
        plugin.play(&noise(6, 512));
        // The second channel was on the right, and is now the left surround.
        let mut sound = vec![vec![0.0; 2048]; 3];
        sound[1] = noise(1, 2048).remove(0);
        assert!(plugin.arrange(Vst::kSpeakerC | kStereoSurround, kStereo));
        plugin.play(&vec![vec![0.0; 256]; 3]);
        wait_until("it sounds", || {
            let ears = plugin.play(&sound);
            assert!(is_silent(&ears) || level_db(&ears[0]) > level_db(&ears[1]) + 3.0);
            !is_silent(&ears)
        });
    });
}
