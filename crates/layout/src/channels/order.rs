//! The orders that files and workstations keep their channels in.

use super::Label;
use crate::{Layout, Speaker};

/// For each bit of a WAV channel mask, the names of the speakers that it may go to, best first.
/// 5.1 has its surrounds labelled as either back or side.
const MASK_NAMES: [&[&str]; 18] = [
    &["L", "FL"],
    &["R", "FR"],
    &["C", "FC"],
    &["LFE", "LFE1"],
    &["Lrs", "BL", "Ls"],
    &["Rrs", "BR", "Rs"],
    &["FLc", "Lw"],
    &["FRc", "Rw"],
    &["BC"],
    &["Lss", "SL", "SiL", "Ls"],
    &["Rss", "SR", "SiR", "Rs"],
    &["TpC"],
    &["Ltf", "TpFL"],
    &["TpFC"],
    &["Rtf", "TpFR"],
    &["Ltb", "Ltr", "TpBL"],
    &["TpBC"],
    &["Rtb", "Rtr", "TpBR"],
];

/// The film order of Pro Tools. The heights follow, in the layout's order.
const FILM: [&str; 19] = [
    "L", "Lc", "C", "Rc", "R", "Lw", "Rw", "Ls", "BC", "Cs", "S", "Rs", "Lss", "Rss", "Lrs", "Lsr",
    "Rrs", "Rsr", "LFE",
];

/// The order of channels that have no labels. It goes by the speakers' names, and those that it
/// does not know come last, in the layout's order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChannelOrder {
    /// The layout's own order, which for the presets is that of ITU-R BS.2051.
    #[default]
    Itu,
    /// The order of a WAV channel mask: rears before sides.
    Wave,
    /// The film order of Pro Tools: L C R, the wides, the surrounds, LFE, then the heights.
    Film,
}

impl Layout {
    /// For each of some bits of a WAV channel mask, the speaker with that label, if there is one.
    pub fn labelled(&self, bits: impl IntoIterator<Item = u32>) -> Vec<Option<usize>> {
        let mut found = Vec::new();
        for bit in bits {
            let names = MASK_NAMES.get(bit as usize).copied().unwrap_or_default();
            let mut named = names.iter().filter_map(|name| self.find(name));
            let free = named.find(|speaker| !found.contains(&Some(*speaker)));
            found.push(free);
        }
        found
    }

    /// A speaker in the usual direction for each bit, at 1 m. `None` if a bit has no meaning.
    pub fn of_labels(bits: &[u32]) -> Option<Self> {
        let speaker = |(input, &bit): (usize, &u32)| {
            let label = Label::of_mask_bit(bit)?;
            Some(Speaker {
                lfe: label.is_lfe(),
                ..Speaker::new(label.name(), label.direction(), input)
            })
        };
        Self::new(bits.iter().enumerate().map(speaker).collect::<Option<_>>()?).ok()
    }

    /// Whether any speaker names an input other than its own number.
    pub fn picks_inputs(&self) -> bool {
        self.speakers().iter().enumerate().any(|(index, speaker)| speaker.input != index)
    }

    /// The input of each speaker in a channel order. A layout that assigns its own inputs ignores
    /// the order.
    pub fn inputs_in(&self, order: ChannelOrder) -> Vec<usize> {
        let first: Vec<_> = match order {
            _ if self.picks_inputs() => return self.speakers().iter().map(|s| s.input).collect(),
            ChannelOrder::Itu => Vec::new(),
            ChannelOrder::Wave => {
                // WAV and FLAC label the surrounds of 6.1 as sides, so they follow the back centre.
                let is_6_1 =
                    self.find("BC").and(self.find("Ls")).is_some() && self.find("Lss").is_none();
                self.labelled(
                    (0..MASK_NAMES.len() as u32).filter(|bit| !is_6_1 || !(4..6).contains(bit)),
                )
            }
            ChannelOrder::Film if self.find("L").is_none() => Vec::new(),
            ChannelOrder::Film => FILM.iter().map(|name| self.find(name)).collect(),
        };
        let count = self.speakers().len();
        let rest = (0..count).filter(|speaker| !first.contains(&Some(*speaker)));
        let mut inputs = vec![0; count];
        for (input, speaker) in first.iter().flatten().copied().chain(rest).enumerate() {
            inputs[speaker] = input;
        }
        inputs
    }
}
