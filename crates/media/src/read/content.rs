//! What a file says that its channels are.

use earfield_layout::Label;
use earfield_layout::ambisonics::Convention;

/// What a file says that its channels are.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Content {
    /// It does not say.
    Unlabelled,
    /// Speaker feeds. A channel has no label if its own was not understood, or names no speaker.
    Labelled(Vec<Option<Label>>),
    /// An ambisonic sound field.
    Field(Convention),
}

impl Content {
    /// From a WAV channel mask.
    pub(super) fn of_mask(mask: u32, channels: usize, warnings: &mut Vec<String>) -> Self {
        let labels: Vec<_> =
            (0..u32::BITS).filter(|bit| mask >> bit & 1 == 1).map(Label::of_mask_bit).collect();
        // One or two channels can be nothing but mono and stereo.
        if channels < 3 || mask == 0 {
            return Self::Unlabelled;
        }
        if labels.len() != channels || labels.contains(&None) {
            let warning = format!(
                "its channel mask {mask:#x} does not describe {channels} channels, and is not used"
            );
            warnings.push(warning);
            return Self::Unlabelled;
        }
        Self::Labelled(labels)
    }

    /// From a name for each channel. Unless half of them are labels, they are taken for none.
    pub(super) fn of_names(names: &[impl AsRef<str>], warnings: &mut Vec<String>) -> Self {
        let names: Vec<_> = names.iter().map(AsRef::as_ref).collect();
        let labels = parse_labels(&names);
        let unknown = names.iter().zip(&labels).filter(|(_, label)| label.is_none());
        let unknown: Vec<_> =
            unknown.map(|(name, _)| format!("{:?}", format!("{name:.40}"))).collect();
        let is_repeated =
            |(at, label): (usize, &Option<Label>)| label.is_some() && labels[..at].contains(label);
        let repeated = labels.iter().enumerate().find(|&one| is_repeated(one));
        match (names.len(), repeated) {
            (2, None) if unknown.is_empty() => return Self::Labelled(labels),
            (..=2, _) => {}
            (_, Some((at, _))) => warnings.push(format!(
                "two of its channels are labelled {:?}, so its labels are not used",
                names[at]
            )),
            (_, None) if unknown.is_empty() => return Self::Labelled(labels),
            (count, None) if 2 * unknown.len() <= count => {
                warnings.push(format!(
                    "these of its labels are not understood: {}",
                    unknown.join(", ")
                ));
                return Self::Labelled(labels);
            }
            (_, None) => warnings.push(format!(
                "its labels are not understood, and are not used: {}",
                unknown[..unknown.len().min(8)].join(", ")
            )),
        }
        Self::Unlabelled
    }
}

/// Reads the labels of one mix. Pro Tools has called the LFE `Lf`, which is otherwise left front.
pub(super) fn parse_labels(names: &[&str]) -> Vec<Option<Label>> {
    let has_right_front = names.iter().any(|name| name.eq_ignore_ascii_case("rf"));
    let is_lfe = |name: &str| !has_right_front && name.eq_ignore_ascii_case("lf");
    names.iter().map(|name| Label::parse(if is_lfe(name) { "LFE" } else { name })).collect()
}
