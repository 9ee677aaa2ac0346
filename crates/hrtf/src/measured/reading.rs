//! What a user can say about a room's file, and what earfield says in return.

use earfield_layout::Layout;

/// What the channels of a WAV room are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RoomFormat {
    /// HeSuVi's 14 channels, or the first 7 of them for a symmetric head and room.
    Hesuvi,
    /// The 16 channels of Impulcifer's `hrir.wav`: 7.1 with the rears before the sides.
    Impulcifer,
    /// The left speaker at the left and the right ear, and then the right speaker.
    TrueStereo,
    /// A left and a right ear for each speaker of a layout, in its order.
    EarPairs,
    /// The SoundScape Renderer's: one speaker, and a pair of ears for each step of a left turn.
    Ssr,
    /// One speaker's ambisonic response.
    Ambisonics,
}

/// How to read a room. The default leaves everything to the file and to what its responses show.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RoomReading {
    /// What the channels are, if the room is a WAV file.
    pub format: Option<RoomFormat>,
    /// Exchanges left and right in the positions and orientations. The responses stay as they are.
    pub mirrored: bool,
    /// The layout that ear pairs may be in, if it has a speaker for each.
    pub layout: Option<Layout>,
    /// Takes a WAV file with the channel count of an ambisonic field for one, whatever it holds.
    pub expects_ambisonics: bool,
}

/// Something that the user should be told about a room.
#[derive(Clone, Debug, PartialEq)]
pub enum Note {
    /// How it was read.
    Taken(String),
    /// A reason to think that it will sound wrong.
    Doubt(String),
}
