//! The ways in which workstations, codecs and standards spell channel labels.

use super::label::{Label, Role, Side};

/// For each role: its short names with `_` for the side's letter, those of its centre speaker, and
/// its names in ITU-R BS.2051 with `_` for the azimuth's sign.
const SHORT: [(Role, &str, &str, &str); 11] = [
    (Role::Front, "_ f_ _f", "c fc ctr cntr m+000", "m_030"),
    (Role::Inner, "_c f_c", "", "m_sc"),
    (Role::Wide, "_w w_ f_w", "", "m_060"),
    (Role::Surround, "_s _sur _surr sur_ surr_", "", "m_110"),
    (Role::Side, "_ss s_ si_ _sd sd_ ss_", "", "m_090"),
    (Role::Rear, "_rs _sr b_ r_ r_s _b _r _bs", "bc cs s csd m+180", "m_135"),
    (Role::TopFront, "_tf tf_ tpf_ _h _fh _hf vh_ _vh", "tpfc tfc ctf vhc u+000", "u_030 u_045"),
    (Role::TopMiddle, "_tm _ts ts_ tm_ tpsi_", "tpc tc ts vog t+000", "u_090"),
    (Role::TopRear, "_tb _tr tb_ tr_ tpb_ _rh _hr", "tpbc tbc trc ctb u+180 uh+180", "u_110 u_135"),
    (Role::Bottom, "btf_ bf_ _bf", "btfc bfc cbf b+000", "b_045"),
    (Role::Downmix, "_t _o d_", "", ""),
];

const FIRST_LFE: [&str; 6] = ["lfe", "lfe1", "sub", "subwoofer", "sw", "lowfrequencyeffects"];

/// The words of names such as "Left Rear Surround", and the word that each stands for.
const WORDS: [(&str, &str); 17] = [
    ("left", "left"),
    ("right", "right"),
    ("centre", "centre"),
    ("center", "centre"),
    ("front", "front"),
    ("wide", "wide"),
    ("surround", "surround"),
    ("side", "side"),
    ("middle", "side"),
    ("mid", "side"),
    ("rear", "rear"),
    ("back", "rear"),
    ("top", "top"),
    ("height", "top"),
    ("upper", "top"),
    ("bottom", "bottom"),
    ("total", "total"),
];

impl Label {
    /// Reads a label in any usual spelling and letter case: `Ls`, `SL`, `Left Surround`, `M+110`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_lowercase();
        let letters: String = text.chars().filter(|c| !" _-.".contains(*c)).collect();
        match &*letters {
            first if FIRST_LFE.contains(&first) => Some(Self { role: Role::Lfe, side: Side::Left }),
            "lfe2" => Some(Self { role: Role::Lfe, side: Side::Right }),
            _ => abbreviated(&text).or_else(|| in_words(&letters)),
        }
    }
}

fn abbreviated(text: &str) -> Option<Label> {
    SHORT.iter().find_map(|&(role, pair, centre, bs_2051)| {
        let spells = |names: &str, mark| names.split(' ').any(|n| n.replace('_', mark) == text);
        let side = match () {
            () if text.is_empty() => return None,
            () if spells(pair, "l") || spells(bs_2051, "+") => Side::Left,
            () if spells(pair, "r") || spells(bs_2051, "-") => Side::Right,
            () if spells(centre, "") => Side::Centre,
            () => return None,
        };
        Some(Label { role, side })
    })
}

fn in_words(mut letters: &str) -> Option<Label> {
    let mut words = Vec::new();
    while !letters.is_empty() {
        let &(spelt, word) = WORDS.iter().find(|(spelt, _)| letters.starts_with(spelt))?;
        letters = &letters[spelt.len()..];
        words.push(word);
    }
    let has = |word| words.contains(&word);
    let side = match (has("left"), has("right")) {
        (true, false) => Side::Left,
        (false, true) => Side::Right,
        (false, false) if has("centre") || words == ["surround"] => Side::Centre,
        _ => return None,
    };
    let is_centre = side == Side::Centre;
    let role = match () {
        () if has("top") && has("front") => Role::TopFront,
        () if has("top") && (has("rear") || has("surround")) => Role::TopRear,
        () if has("top") && (has("side") || is_centre) => Role::TopMiddle,
        () if has("top") => Role::TopFront,
        () if has("bottom") => Role::Bottom,
        () if has("rear") || (is_centre && has("surround")) => Role::Rear,
        () if is_centre => Role::Front,
        () if has("side") => Role::Side,
        () if has("surround") => Role::Surround,
        () if has("wide") => Role::Wide,
        () if has("centre") => Role::Inner,
        () if has("total") => Role::Downmix,
        () => Role::Front,
    };
    Some(Label { role, side })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_names_its_speaker() {
        let cases = [
            ("L", "l,FL,Left,Front_Left,M+030"),
            ("R", "FR,right front,M-030"),
            ("C", "Center,centre,FC,Ctr,M+000"),
            ("LFE", "LFE1,Sub,Low Frequency Effects"),
            ("Ls", "LS,Left Surround,SurroundLeft,M+110"),
            ("Rss", "SR,SiR,Side Right,Right Side Surround,M-090"),
            ("Lrs", "Lsr,BL,RL,Rls,Rear Left,Left Rear Surround"),
            ("Rrs", "Rsr,BR,RR,back right"),
            ("BC", "S,Cs,Rear Center,Surround"),
            ("FRc", "Rc,Right Centre"),
            ("Ltf", "TFL,TpFL,Vhl,Top Front Left,U+045"),
            ("Rtm", "Rts,TpSiR,TSR,Right Top Middle"),
            ("Ltb", "Ltr,TBL,Left Top Rear"),
            ("Rt", "Ro,DR,Right Total"),
        ];
        for (name, spellings) in cases {
            for spelling in spellings.split(',').chain([name]) {
                assert_eq!(Label::parse(spelling).map(Label::name), Some(name), "{spelling}");
            }
        }
        for text in ["", "1", "Boom", "Top", "Left Right", "B_L", "Mid"] {
            assert_eq!(Label::parse(text), None, "{text}");
        }
    }
}
