//! What files and workstations call their channels, and the orders that they keep them in.

use crate::{Layout, Speaker, Spherical};

/// For each bit of a WAV channel mask: the names of the speakers that it may go to, best first,
/// and where it stands if no preset has it. 5.1 has its surrounds labelled as either back or side.
const LABELS: [(&[&str], f64, f64); 18] = [
    (&["L", "FL"], 30.0, 0.0),
    (&["R", "FR"], -30.0, 0.0),
    (&["C", "FC"], 0.0, 0.0),
    (&["LFE", "LFE1"], 45.0, -30.0),
    (&["Lrs", "BL", "Ls"], 135.0, 0.0),
    (&["Rrs", "BR", "Rs"], -135.0, 0.0),
    (&["FLc", "Lw"], 15.0, 0.0),
    (&["FRc", "Rw"], -15.0, 0.0),
    (&["BC"], 180.0, 0.0),
    (&["Lss", "SL", "SiL", "Ls"], 90.0, 0.0),
    (&["Rss", "SR", "SiR", "Rs"], -90.0, 0.0),
    (&["TpC"], 0.0, 90.0),
    (&["Ltf", "TpFL"], 45.0, 30.0),
    (&["TpFC"], 0.0, 30.0),
    (&["Rtf", "TpFR"], -45.0, 30.0),
    (&["Ltb", "Ltr", "TpBL"], 135.0, 30.0),
    (&["TpBC"], 180.0, 30.0),
    (&["Rtb", "Rtr", "TpBR"], -135.0, 30.0),
];

const FILM: [&str; 10] = ["L", "C", "R", "Ls", "Rs", "Lss", "Rss", "Lrs", "Rrs", "LFE"];

/// The order of channels that have no labels. It goes by the speakers' names, and those that it
/// does not know come last, in the layout's order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChannelOrder {
    /// The layout's own, which for the presets is that of ITU-R BS.2051.
    #[default]
    Itu,
    /// That of a WAV channel mask: rears before sides.
    Wave,
    /// L C R, the surrounds, then LFE.
    Film,
}

impl Layout {
    /// For each of some bits of a WAV channel mask, the speaker with that label, if there is one.
    pub fn labelled(&self, bits: impl IntoIterator<Item = u32>) -> Vec<Option<usize>> {
        let mut found = Vec::new();
        for bit in bits {
            let names = LABELS.get(bit as usize).map_or(&[][..], |label| label.0);
            let mut named = names.iter().filter_map(|name| self.find(name));
            let free = named.find(|speaker| !found.contains(&Some(*speaker)));
            found.push(free);
        }
        found
    }

    /// A speaker in the usual direction for each bit, at 1 m. `None` if a bit has no meaning.
    pub fn of_labels(bits: &[u32]) -> Option<Self> {
        let speaker = |(input, &bit): (usize, &u32)| {
            let &(names, azimuth, elevation) = LABELS.get(bit as usize)?;
            let place = Spherical::point(azimuth, elevation, 1.0);
            Some(Speaker { lfe: names[0] == "LFE", ..Speaker::new(names[0], place, input) })
        };
        Self::new(bits.iter().enumerate().map(speaker).collect::<Option<_>>()?).ok()
    }

    /// Whether any speaker names an input other than its own number.
    pub fn picks_inputs(&self) -> bool {
        self.speakers().iter().enumerate().any(|(index, speaker)| speaker.input != index)
    }

    /// The input of each speaker. A layout that picks its inputs keeps them in any order.
    pub fn inputs_in(&self, order: ChannelOrder) -> Vec<usize> {
        let first: Vec<_> = match order {
            _ if self.picks_inputs() => return self.speakers().iter().map(|s| s.input).collect(),
            ChannelOrder::Itu => Vec::new(),
            ChannelOrder::Wave => self.labelled(0..LABELS.len() as u32),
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
