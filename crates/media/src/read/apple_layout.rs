//! Core Audio's `AudioChannelLayout`, as CAF, AIFF and QuickTime files hold it.

use earfield_layout::ambisonics::Convention;

use super::Content;

/// ffmpeg gives 7.1 this tag, which has the sides first, and writes the samples in the order of
/// the other one.
const MPEG_7_1: u32 = 128;
const WAVE_7_1: u32 = 189;

/// Every layout tag that names speakers, with the labels of its channels.
#[rustfmt::skip]
const TAGS: &[(u32, &str)] = &[
    (100, "C"),
    (101, "L R"),
    (102, "L R"),
    (103, "L R"),
    (106, "L R"),
    (108, "L R Ls Rs"),
    (109, "L R Ls Rs C"),
    (110, "L R Ls Rs C Cs"),
    (111, "L R Lrs Rrs C Cs Lss Rss"),
    (112, "L R Ls Rs Ltf Rtf Ltb Rtb"),
    (113, "L R C"),
    (114, "C L R"),
    (115, "L R C Cs"),
    (116, "C L R Cs"),
    (117, "L R C Ls Rs"),
    (118, "L R Ls Rs C"),
    (119, "L C R Ls Rs"),
    (120, "C L R Ls Rs"),
    (121, "L R C LFE Ls Rs"),
    (122, "L R Ls Rs C LFE"),
    (123, "L C R Ls Rs LFE"),
    (124, "C L R Ls Rs LFE"),
    (125, "L R C LFE Ls Rs Cs"),
    (126, "L R C LFE Ls Rs Lc Rc"),
    (127, "C Lc Rc L R Ls Rs LFE"),
    (128, "L R C LFE Ls Rs Lrs Rrs"),
    (129, "L R Ls Rs C LFE Lc Rc"),
    (130, "L R C LFE Ls Rs Lt Rt"),
    (131, "L R Cs"),
    (132, "L R Ls Rs"),
    (133, "L R LFE"),
    (134, "L R LFE Cs"),
    (135, "L R LFE Ls Rs"),
    (136, "L R C LFE"),
    (137, "L R C LFE Cs"),
    (138, "L R Ls Rs LFE"),
    (139, "L R Ls Rs C Cs"),
    (140, "L R Ls Rs C Lrs Rrs"),
    (141, "C L R Ls Rs Cs"),
    (142, "C L R Ls Rs Cs LFE"),
    (143, "C L R Ls Rs Lrs Rrs"),
    (144, "C L R Ls Rs Lrs Rrs Cs"),
    (145, "L R C TpFC Lss Rss Ls Rs Ltf Rtf Lw Rw direct-back Cs LFE LFE2"),
    (146, "L R C TpFC Lss Rss Ls Rs Ltf Rtf Lw Rw direct-back Cs LFE LFE2 Lc Rc \
           hearing-aid narration haptic"),
    (148, "L R Ls Rs C Lc Rc"),
    (149, "C LFE"),
    (150, "L C R"),
    (151, "L C R Cs"),
    (152, "L C R LFE"),
    (153, "L R Cs LFE"),
    (154, "L C R Cs LFE"),
    (155, "L C R Ls Rs Cs"),
    (156, "L C R Ls Rs Lrs Rrs"),
    (157, "L C R Ls Rs LFE Cs"),
    (158, "L C R Ls Rs LFE TpC"),
    (159, "L C R Ls Rs LFE TpFC"),
    (160, "L C R Ls Rs LFE Lrs Rrs"),
    (161, "L C R Ls Rs LFE Lc Rc"),
    (162, "L C R Ls Rs LFE Lss Rss"),
    (163, "L C R Ls Rs LFE Lw Rw"),
    (164, "L C R Ls Rs LFE Ltf Rtf"),
    (165, "L C R Ls Rs LFE Cs TpC"),
    (166, "L C R Ls Rs LFE Cs TpFC"),
    (167, "L C R Ls Rs LFE TpC TpFC"),
    (168, "C L R LFE"),
    (169, "C L R Cs LFE"),
    (170, "Lc Rc L R Ls Rs"),
    (171, "C L R Lrs Rrs TpC"),
    (172, "C Cs L R Lrs Rrs"),
    (173, "Lc Rc L R Ls Rs LFE"),
    (174, "C L R Lrs Rrs TpC LFE"),
    (175, "C Cs L R Lrs Rrs LFE"),
    (176, "Lc C Rc L R Ls Rs"),
    (177, "Lc C Rc L R Ls Rs LFE"),
    (178, "Lc Rc L R Ls Rs Lrs Rrs"),
    (179, "Lc C Rc L R Ls Cs Rs"),
    (180, "Lc Rc L R Ls Rs Lrs Rrs LFE"),
    (181, "Lc C Rc L R Ls Cs Rs LFE"),
    (182, "C L R Ls Rs LFE Cs"),
    (183, "C L R Ls Rs Lrs Rrs LFE"),
    (184, "C L R Ls Rs LFE Ltf Rtf"),
    (185, "L R Lrs Rrs"),
    (186, "L R C Lrs Rrs"),
    (187, "L R C LFE Lrs Rrs"),
    (188, "L R C LFE Cs Ls Rs"),
    (189, "L R C LFE Lrs Rrs Ls Rs"),
    (192, "L R C LFE Ls Rs Lrs Rrs Ltf Rtf Ltb Rtb"),
    (193, "L R C LFE Ls Rs Lrs Rrs Lw Rw Ltf Rtf Ltm Rtm Ltb Rtb"),
    (194, "L R C LFE Ls Rs Ltm Rtm"),
    (195, "L R C LFE Ls Rs Ltf Rtf Ltb Rtb"),
    (196, "L R C LFE Ls Rs Lrs Rrs Ltm Rtm"),
    (197, "L R Cs C"),
    (198, "L R Ls Rs Cs C"),
    (199, "L R Ls Rs Cs C LFE"),
    (200, "L C R Ls Cs Rs LFE"),
    (201, "L R Ls Rs Lrs Rrs C LFE"),
    (202, "L R Lrs Rrs Ls Rs C LFE Ltf Rtf Ltb Rtb"),
    (203, "L R Lrs Rrs Ls Rs C LFE Ltf Rtf Ltm Rtm Ltb Rtb"),
    (204, "Lw Rw C LFE Lrs Rrs L R Cs LFE2 Lss Rss Ltf Rtf TpFC TpC Ltb Rtb \
           Ltm Rtm TpBC BtFC BtFL BtFR"),
    (205, "L R C LFE Ls Rs Ltf Rtf"),
    (206, "L R C LFE Lrs Rrs LFE2 Lss Rss Ltf Rtf TpBC"),
    (207, "L R C LFE Ls Rs Ltf Rtf Ltb Rtb"),
    (208, "L R C LFE Ls Rs Ltf Rtf TpFC Ltb Rtb TpC"),
    (209, "L R C LFE Ls Rs Lrs Rrs Ltf Rtf TpFC Ltb Rtb TpC"),
    (210, "L R C LFE Lrs Rrs Lss Rss Ltf Rtf Ltb Rtb"),
    (211, "L R C LFE Lrs Rrs Lss Rss Ltf Rtf Ltb Rtb Lc Rc"),
    (212, "L C R Lrs Rrs"),
    (213, "L C R Lrs Rrs LFE"),
    (214, "L C R Ls Rs Cs LFE"),
    (215, "L C R Ls Rs Lrs Rrs LFE"),
    (216, "L R Lrs Rrs C"),
    (217, "L R Lrs Rrs C LFE"),
    (218, "L R Ls Rs C Cs LFE"),
    (219, "L R Lrs Rrs Ls Rs C LFE"),
];

/// The channel labels, in runs of consecutive numbers.
const LABELS: [(u32, &str); 3] = [
    (1, "L R C LFE Ls Rs Lc Rc Cs Lss Rss TpC Ltf TpFC Rtf Ltb TpBC Rtb"),
    (33, "Lrs Rrs Lw Rw LFE2 Lt Rt hearing-aid narration C dialogue-mix Cs haptic"),
    (49, "Ltm TpC Rtm Ltb TpBC Rtb Lss Rss BtFL BtFR BtFC Ltb Rtb LFE3 Lrs Rrs Lc Rc"),
];

const LFE2: u32 = 37;
const LFE3: u32 = 62;
const B_FORMAT: [u32; 4] = [200, 201, 202, 203];

/// `layout` is a tag, a bitmap, a count, and then five words for each channel.
pub(super) fn content(layout: &[u8], channels: usize, warnings: &mut Vec<String>) -> Content {
    let words = words(layout);
    let [tag, bitmap, _, described @ ..] = &words[..] else { return Content::Unlabelled };
    let names: Vec<String> = match tag >> 16 {
        0 => {
            let labels: Vec<_> = described.iter().copied().step_by(5).collect();
            let in_order = |first: u32| labels.iter().copied().eq(first..first + channels as u32);
            match () {
                () if labels == B_FORMAT => return Content::Field(Convention::Fuma),
                () if in_order(2 << 16) => return Content::Field(Convention::Ambix),
                () if in_order(3 << 16) => return Content::Field(Convention::N3d),
                () if labels.iter().all(|&label| is_discrete(label)) => return Content::Unlabelled,
                () => labels.iter().map(|&label| name_of(label, &labels)).collect(),
            }
        }
        1 => return Content::of_mask(*bitmap, channels, warnings),
        107 => return Content::Field(Convention::Fuma),
        190 => return Content::Field(Convention::Ambix),
        191 => return Content::Field(Convention::N3d),
        // Mid and side, XY, discrete channels, and "unknown".
        104 | 105 | 147 | 0xffff => return Content::Unlabelled,
        tag => match TAGS.iter().find(|(own, _)| *own == tag) {
            Some((_, names)) => names.split_whitespace().map(Into::into).collect(),
            None => {
                warnings.push(format!("its channel layout tag {tag} is not understood"));
                return Content::Unlabelled;
            }
        },
    };
    if names.len() != channels {
        let count = names.len();
        warnings.push(format!(
            "its channel layout has {count} labels for {channels} channels, and is not used"
        ));
        return Content::Unlabelled;
    }
    Content::of_names(&names, warnings)
}

/// Corrects the tag in a layout that ffmpeg wrote.
pub(super) fn mend_ffmpegs(layout: &mut [u8], warnings: &mut Vec<String>) {
    if words(layout).first().is_some_and(|tag| tag >> 16 == MPEG_7_1) {
        layout[1] = WAVE_7_1 as u8;
        let warning = "ffmpeg seems to have written it, so its 7.1 is taken to have the rears before the sides, whatever its tag says";
        warnings.push(warning.into());
    }
}

/// Unused, unknown, or only numbered.
fn is_discrete(label: u32) -> bool {
    matches!(label, 0 | 400 | u32::MAX) || label >> 16 == 1
}

fn name_of(label: u32, all: &[u32]) -> String {
    let run = LABELS.iter().rfind(|(first, _)| *first <= label);
    let name = run.and_then(|(first, names)| names.split(' ').nth((label - first) as usize));
    match label {
        // A layout with two subwoofers may number them 2 and 3.
        LFE2 if all.contains(&LFE3) => "LFE".into(),
        LFE3 => "LFE2".into(),
        _ => name.map_or_else(|| format!("label {label}"), Into::into),
    }
}

pub(super) fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().map(|word| u32::from_be_bytes(*word)).collect()
}
