use earfield_layout::{ChannelOrder, Fold};

use crate::preset;

#[test]
fn channel_orders_are_those_of_wav_and_of_film() {
    let cases = [
        ("5.1", ChannelOrder::Film, "L C R Ls Rs LFE"),
        ("5.1", ChannelOrder::Wave, "L R C LFE Ls Rs"),
        ("7.1", ChannelOrder::Wave, "L R C LFE Lrs Rrs Lss Rss"),
        ("7.1.4", ChannelOrder::Film, "L C R Lss Rss Lrs Rrs LFE Ltf Rtf Ltb Rtb"),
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
