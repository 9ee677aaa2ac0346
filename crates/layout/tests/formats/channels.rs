use earfield_layout::{ChannelOrder, Fold, Label, Layout, Mix, Spherical, preset_names};

use crate::{layout_of, preset};

#[test]
fn channel_orders_are_those_of_wav_and_of_film() {
    let cases = [
        ("5.1", ChannelOrder::Film, "L C R Ls Rs LFE"),
        ("5.1", ChannelOrder::Wave, "L R C LFE Ls Rs"),
        ("7.1", ChannelOrder::Wave, "L R C LFE Lrs Rrs Lss Rss"),
        ("7.1.4", ChannelOrder::Film, "L C R Lss Rss Lrs Rrs LFE Ltf Rtf Ltb Rtb"),
        ("9.1.6", ChannelOrder::Film, "L C R Lw Rw Lss Rss Lrs Rrs LFE Ltf Rtf Ltm Rtm Ltb Rtb"),
        ("7.1.2", ChannelOrder::Film, "L C R Lss Rss Lrs Rrs LFE Ltm Rtm"),
        ("6.1", ChannelOrder::Film, "L C R Ls BC Rs LFE"),
        ("6.1", ChannelOrder::Wave, "L R C LFE BC Ls Rs"),
        ("lcrs", ChannelOrder::Film, "L C R BC"),
        ("quad", ChannelOrder::Film, "L R Ls Rs"),
        ("octagon", ChannelOrder::Wave, "1 2 3 4 5 6 7 8"),
    ];
    for (name, order, expected) in cases {
        let layout = preset(name);
        let inputs = layout.inputs_in(order);
        let mut names: Vec<_> = inputs.iter().zip(layout.speakers()).collect();
        names.sort_by_key(|(input, _)| **input);
        assert_eq!(names.iter().map(|(_, s)| &*s.name).collect::<Vec<_>>().join(" "), expected);
    }
}

#[test]
fn fold_downs_have_the_gains_of_bs_775_on_the_rigs_own_speakers() {
    let cases = [
        ("5.1", Fold::Stereo, "C", "L 0.707 R 0.707"),
        ("5.1", Fold::Stereo, "Rs", "R 0.707"),
        ("5.1", Fold::Stereo, "LFE", ""),
        ("5.1", Fold::Mono, "L", "C 0.707"),
        ("5.1", Fold::Mono, "Ls", "C 0.500"),
        ("stereo", Fold::Mono, "L", "L 0.500 R 0.500"),
        ("7.1.4", Fold::Surround, "Lrs", "Lss 1.000"),
        ("7.1.4", Fold::Surround, "Rtf", "R 1.000"),
        ("7.1.4", Fold::Surround, "LFE", "LFE 1.000"),
        ("22.2", Fold::Stereo, "FL", "FLc 1.000"),
        ("22.2", Fold::Surround, "BC", "SiL 0.707 SiR 0.707"),
        ("22.2", Fold::Surround, "TpC", "FLc 0.500 FRc 0.500 SiL 0.500 SiR 0.500"),
    ];
    for (name, fold, from, expected) in cases {
        let layout = preset(name);
        let gains = fold.gains(&layout).swap_remove(layout.find(from).unwrap());
        let sounding = layout.speakers().iter().zip(gains).filter(|(_, gain)| *gain > 1e-6);
        let found: Vec<_> = sounding.map(|(s, gain)| format!("{} {gain:.3}", s.name)).collect();
        assert_eq!(found.join(" "), expected, "{name} {fold:?} {from}");
    }
}

fn mix(labels: &str) -> Mix {
    Mix::labelled(&labels.split(' ').map(Label::parse).collect::<Vec<_>>())
}

/// Each channel's speakers, with the gains that are not 1.
fn routed(mix: &Mix, layout: &Layout) -> String {
    let one = |(speaker, gain): (usize, f64)| {
        format!("{}{}", layout.speakers()[speaker].name, format!("*{gain:.2}").replace("*1.00", ""))
    };
    let routes = mix.routes(layout).into_iter();
    let routes =
        routes.map(|route| route.gains().into_iter().map(one).collect::<Vec<_>>().join("+"));
    routes
        .map(|route| if route.is_empty() { "-".into() } else { route })
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn a_mix_on_a_smaller_rig_has_the_downmix_gains_of_bs_775() {
    let five_one = mix("L R C LFE Ls Rs");
    for (rig, expected) in [
        ("mono", "C*0.71 C*0.71 C - C*0.50 C*0.50"),
        ("stereo", "L R L*0.71+R*0.71 - L*0.71 R*0.71"),
        ("2.1", "L R L*0.71+R*0.71 LFE L*0.71 R*0.71"),
        ("lcr", "L R C - L*0.71 R*0.71"),
        ("lcrs", "L R C - BC*0.71 BC*0.71"),
        ("quad", "L R L*0.71+R*0.71 - Ls Rs"),
    ] {
        assert_eq!(routed(&five_one, &preset(rig)), expected, "{rig}");
    }
}

#[test]
fn labelled_channels_find_their_own_speakers_or_the_nearest_in_kind() {
    let ffmpegs_22_2 =
        "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR LFE2 TSL TSR BFC BFL BFR";
    let cases = [
        ("L R C LFE Ls Rs", "7.1.4", "L R C LFE Lss Rss"),
        ("FL FR FC LFE BL BR", "7.1.4", "L R C LFE Lrs Rrs"),
        ("L R C LFE Ls Rs", "22.2", "FLc FRc FC LFE1 SiL SiR"),
        ("L R C LFE Ls Rs Lrs Rrs", "7.1", "L R C LFE Lss Rss Lrs Rrs"),
        ("L R C LFE Lss Rss Lrs Rrs", "5.1", "L R C LFE Ls Rs Ls Rs"),
        ("L R C LFE Ls Rs Lt Rt", "7.1", "L R C LFE Lss Rss - -"),
        ("L R C Cs", "5.1", "L R C Ls*0.71+Rs*0.71"),
        ("Ltm Rtm L R", "7.1.4", "Ltf*0.71+Ltb*0.71 Rtf*0.71+Rtb*0.71 L R"),
        ("Ltf Rtf Ltb Rtb", "7.1.2", "Ltm Rtm Ltm Rtm"),
        ("Ltf Rtf Ltb Rtb", "7.1", "L R Lrs Rrs"),
        ("Lw Rw L R", "7.1", "L*0.71+Lss*0.71 R*0.71+Rss*0.71 L R"),
        (
            "FL FR FC LFE BL BR FLC FRC SL SR TFL TFR TBL TBR",
            "9.1.4",
            "L R C LFE Lrs Rrs Lw Rw Lss Rss Ltf Rtf Ltb Rtb",
        ),
        (
            ffmpegs_22_2,
            "22.2",
            "FL FR FC LFE1 BL BR FLc FRc BC SiL SiR TpC TpFL TpFC TpFR TpBL TpBC TpBR LFE2 TpSiL TpSiR BtFC BtFL BtFR",
        ),
    ];
    for (labels, rig, expected) in cases {
        assert_eq!(routed(&mix(labels), &preset(rig)), expected, "{labels} on {rig}");
    }
    let on_9_1_6 = routed(&mix(ffmpegs_22_2), &preset("9.1.6"));
    assert!(on_9_1_6.starts_with("Lw Rw C LFE*0.71 Lrs Rrs L R "), "{on_9_1_6}");
    // Speakers with no labels for names go by where they stand.
    let unnamed = layout_of([0.0, 28.0, 100.0, 145.0, -145.0, -100.0, -28.0].map(|az| (az, 0.0)));
    assert_eq!(routed(&mix("FL FR FC BL BR SL SR"), &unnamed), "s1 s6 s0 s3 s4 s2 s5");
}

#[test]
fn every_preset_plays_on_every_other_with_no_channel_lost_or_on_the_wrong_side() {
    for (from, to) in preset_names().flat_map(|from| preset_names().map(move |to| (from, to))) {
        let (made_for, rig) = (preset(from), preset(to));
        let routes = Mix::for_layout(&made_for, ChannelOrder::Itu).routes(&rig);
        for (channel, route) in made_for.speakers().iter().zip(routes) {
            let (gains, what) = (route.gains(), format!("{} of {from} on {to}", channel.name));
            assert!(gains.iter().all(|(s, _)| rig.speakers()[*s].lfe == channel.lfe), "{what}");
            let power: f64 = gains.iter().map(|(_, gain)| gain * gain).sum();
            let has_speaker = !channel.lfe || rig.speakers().iter().any(|speaker| speaker.lfe);
            assert!(!has_speaker || (0.249..1.5).contains(&power), "{what}: {power}");
            let pull: f64 =
                gains.iter().map(|(s, gain)| gain * rig.speakers()[*s].position.y).sum();
            let is_central =
                Spherical::of(channel.position).azimuth_deg.to_radians().sin().abs() < 1e-6;
            assert!(channel.lfe || is_central || pull * channel.position.y >= -1e-9, "{what}");
        }
    }
}
