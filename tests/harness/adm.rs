//! ADM masters.

use super::{Folder, repository, with_chunk};

/// The metadata of 13 tracks: a 5.1 bed, three objects and first-order ambisonics, in two
/// programmes. The object on the eighth jumps from the left wall to the right one after a second.
pub fn master_xml() -> String {
    std::fs::read_to_string(repository("tests/released/master.xml")).unwrap()
}

/// A `chna` chunk whose track n is the `audioTrackUID` with that number, in some format and pack.
pub fn chna(formats: &[&str]) -> Vec<u8> {
    let mut chunk = (formats.len() as u16).to_le_bytes().repeat(2);
    for (number, format) in (1u16..).zip(formats) {
        chunk.extend(number.to_le_bytes());
        chunk.extend(format!("ATU_{number:08x}{format:\0<26}").bytes());
    }
    chunk
}

impl Folder {
    /// A master with the 13 tracks of [`master_xml`], of which those that are not given are silent.
    pub fn write_master(&self, name: &str, xml: impl AsRef<[u8]>, tracks: &[Vec<f32>]) {
        let mut tracks = tracks.to_vec();
        tracks.resize(13, Vec::new());
        self.write_wav(name, 48_000, &tracks);
        let with_xml = with_chunk(self.bytes(name), b"axml", xml.as_ref());
        self.write(name, with_chunk(with_xml, b"chna", &chna(&[""; 13])));
    }
}
