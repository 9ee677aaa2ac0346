//! The channel mask of a WAV file, which says what each channel is for.

use earfield_layout::Layout;

/// For each bit of the mask, the names of the speakers that it may go to, best first. 5.1 comes
/// with its surrounds labelled as either back or side.
const SPEAKERS: [&[&str]; 18] = [
    &["L", "FL"],
    &["R", "FR"],
    &["C", "FC"],
    &["LFE"],
    &["Lrs", "BL", "Ls"],
    &["Rrs", "BR", "Rs"],
    &["FLc"],
    &["FRc"],
    &["BC"],
    &["Lss", "SL", "Ls"],
    &["Rss", "SR", "Rs"],
    &["TpC"],
    &["Ltf"],
    &["TpFC"],
    &["Rtf"],
    &["Ltb", "Ltr"],
    &["TpBC"],
    &["Rtb", "Rtr"],
];

/// For each channel, the speaker that has its label, if one does.
pub fn speakers(mask: u32, layout: &Layout) -> Vec<Option<usize>> {
    let mut found = Vec::new();
    for (_, names) in SPEAKERS.iter().enumerate().filter(|(bit, _)| mask >> bit & 1 == 1) {
        let mut named = names.iter().filter_map(|name| layout.find(name));
        let free = named.find(|speaker| !found.contains(&Some(*speaker)));
        found.push(free);
    }
    found
}
