//! What a VST3 speaker arrangement carries.
//!
//! An arrangement has a bit for each speaker, and its channels come in the order of their bits.

use earfield_control::{Bus, FileMix, Setup};
use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{Label, Layout, Mix, Spherical, presets_of};
use earfield_render::InputFormat;
use vst3::Steinberg::Vst::{self as bits, SpeakerArr};

/// The speakers whose bits do not mean what those of a WAV channel mask do.
const LABELS: [(u64, &str); 13] = [
    (bits::kSpeakerLs, "Ls"),
    (bits::kSpeakerRs, "Rs"),
    (bits::kSpeakerLfe2, "LFE2"),
    (bits::kSpeakerM, "C"),
    (bits::kSpeakerTsl, "Ltm"),
    (bits::kSpeakerTsr, "Rtm"),
    (bits::kSpeakerLcs, "Lrs"),
    (bits::kSpeakerRcs, "Rrs"),
    (bits::kSpeakerBfl, "BtFL"),
    (bits::kSpeakerBfc, "BtFC"),
    (bits::kSpeakerBfr, "BtFR"),
    (bits::kSpeakerLw, "Lw"),
    (bits::kSpeakerRw, "Rw"),
];

/// The speakers that earfield has no label for, each with a name, an azimuth and an elevation.
const PLACES: [(u64, &str, f64, f64); 7] = [
    (bits::kSpeakerPl, "Pl", 90.0, 0.0),
    (bits::kSpeakerPr, "Pr", -90.0, 0.0),
    (bits::kSpeakerBsl, "BtSiL", 90.0, -30.0),
    (bits::kSpeakerBsr, "BtSiR", -90.0, -30.0),
    (bits::kSpeakerBrl, "BtBL", 135.0, -30.0),
    (bits::kSpeakerBrc, "BtBC", 180.0, -30.0),
    (bits::kSpeakerBrr, "BtBR", -135.0, -30.0),
];

/// A host with no labels sets the lowest bits, and these standard arrangements look the same.
const LIKE_COUNTS: [u64; 6] = [
    SpeakerArr::kStereo,
    SpeakerArr::k31Cine,
    SpeakerArr::k51,
    SpeakerArr::k71Cine,
    SpeakerArr::k81Cine,
    SpeakerArr::k101Cine,
];

/// The buses that `EARFIELD_BUS` can name, for a host that takes a plug-in's bus as it finds it.
const NAMED: [(&str, u64); 21] = [
    ("mono", SpeakerArr::kMono),
    ("stereo", SpeakerArr::kStereo),
    ("quad", SpeakerArr::k40Music),
    ("5.0", SpeakerArr::k50),
    ("5.1", SpeakerArr::k51),
    ("7.0", SpeakerArr::k70Music),
    ("7.1", SpeakerArr::k71Music),
    ("5.1.2", SpeakerArr::k51_2),
    ("5.1.4", SpeakerArr::k51_4),
    ("7.1.2", SpeakerArr::k71_2),
    ("7.1.4", SpeakerArr::k71_4),
    ("9.1.4", SpeakerArr::k91_4),
    ("9.1.6", SpeakerArr::k91_6),
    ("22.2", SpeakerArr::k222),
    ("ambix 1", SpeakerArr::kAmbi1stOrderACN),
    ("ambix 2", SpeakerArr::kAmbi2cdOrderACN),
    ("ambix 3", SpeakerArr::kAmbi3rdOrderACN),
    ("ambix 4", SpeakerArr::kAmbi4thOrderACN),
    ("ambix 5", SpeakerArr::kAmbi5thOrderACN),
    ("ambix 6", SpeakerArr::kAmbi6thOrderACN),
    ("ambix 7", SpeakerArr::kAmbi7thOrderACN),
];

/// The speakers that an instance starts with: those that `EARFIELD_BUS` names, or else `usual`.
pub fn first_speakers(usual: u64) -> Result<u64, String> {
    let name = std::env::var_os("EARFIELD_BUS").unwrap_or_default();
    match NAMED.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)) {
        Some((_, speakers)) => Ok(*speakers),
        None if name.is_empty() => Ok(usual),
        None => {
            let names = NAMED.map(|(name, _)| name).join(", ");
            Err(format!("EARFIELD_BUS is {name:?}; choose from {names}"))
        }
    }
}

/// An input bus, as the host gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arrangement {
    pub speakers: u64,
    /// Whether the host is known to give only a number of channels.
    pub host_counts: bool,
}

/// What the bus was taken for.
pub struct Reading {
    pub bus: Bus,
    /// That, in words.
    pub summary: String,
}

impl Arrangement {
    pub fn channels(self) -> usize {
        self.speakers.count_ones() as usize
    }

    /// `declared` is one of the parameter Input's choices, and `chosen` a format that was set.
    pub fn read(self, declared: &str, chosen: Option<InputFormat>) -> Reading {
        let channels = self.channels();
        let (bus, taken_for) = match (declared, chosen) {
            (_, Some(InputFormat::Ambisonics)) | ("ambisonics", None) => field(channels),
            (_, Some(InputFormat::Objects | InputFormat::Adm)) | ("objects", None) => {
                let fallbacks = vec!["input.format=objects".into(), preset("7.1.4")];
                (Bus { channels, mix: None, fallbacks }, "objects".into())
            }
            ("auto" | "ambisonics" | "objects", _) => return self.read_alone(chosen.is_some()),
            (name, _) => {
                let fallbacks = vec![format!("input.layout={name:?}"), preset(name)];
                (Bus { channels, mix: None, fallbacks }, name.into())
            }
        };
        Reading { bus, summary: format!("{channels} channels, set to {taken_for}") }
    }

    fn read_alone(self, is_never_field: bool) -> Reading {
        let channels = self.channels();
        let is_count = self.speakers & self.speakers.wrapping_add(1) == 0
            && (self.host_counts || !LIKE_COUNTS.contains(&self.speakers));
        let is_field = self.speakers & !SpeakerArr::kAmbi4thOrderACN == 0;
        if is_field && !is_never_field {
            let (bus, summary) = field(channels);
            return Reading { bus, summary };
        }
        // Three channels are L R C in any host. As 2.1, a centre would lose all but its bass.
        if let Some(reading) = self.labelled().filter(|_| !is_count || channels == 3) {
            return reading;
        }
        let is_field = presets_of(channels).is_empty() && whole_field(channels).is_some();
        let (bus, taken_for) =
            if is_field && !is_never_field { field(channels) } else { unlabelled(channels) };
        Reading {
            bus,
            summary: format!("{channels} channels with no labels, taken as {taken_for}"),
        }
    }

    /// `None` if any of its bits is no loudspeaker.
    fn labelled(self) -> Option<Reading> {
        let bits: Vec<_> = (0..u64::BITS).filter(|bit| self.speakers >> bit & 1 == 1).collect();
        // Beside a side pair, VST3's surrounds are the rear pair, as those bits are in a WAV mask.
        let has_sides = self.speakers & bits::kSpeakerSl != 0;
        let rears = if has_sides { SpeakerArr::kStereoSurround } else { 0 };
        let label = |&bit: &u32| match LABELS.iter().find(|own| own.0 & !rears == 1 << bit) {
            Some((_, name)) => Label::parse(name),
            None => Label::of_mask_bit(bit),
        };
        let labels: Vec<_> = bits.iter().map(label).collect();
        let mut mix = Mix::labelled(&labels);
        for (channel, bit) in bits.iter().enumerate().filter(|(at, _)| labels[*at].is_none()) {
            let (_, name, azimuth, elevation) = PLACES.iter().find(|place| place.0 == 1 << bit)?;
            mix.place(channel, name, Spherical::point(*azimuth, *elevation, 1.0));
        }
        let (layout, summary) = match mix.preset() {
            Some(name) => (preset(name), name.into()),
            None => {
                let names: Vec<_> = mix.names().flatten().collect();
                (Setup::assignment_of(&mix.own_layout()?), names.join(" "))
            }
        };
        let mix = Some(FileMix::Labelled(mix.into()));
        Some(Reading { bus: Bus { channels: bits.len(), mix, fallbacks: vec![layout] }, summary })
    }
}

fn preset(name: &str) -> String {
    format!("layout.preset={name:?}")
}

/// The ambisonics that fills a track. Some hosts round a track's width up to an even number, and
/// two channels more than a field are head-locked stereo.
fn whole_field(channels: usize) -> Option<(Signal, usize)> {
    (0..3).find_map(|spare| {
        Some((Signal::of_count(Convention::Ambix, channels.checked_sub(spare)?)?, spare))
    })
}

/// The highest order of ambisonics that fits in so many channels.
fn field(channels: usize) -> (Bus, String) {
    let order = channels.isqrt().max(2) - 1;
    let signal = Signal::new(Convention::Ambix, order).expect("a bus has at most 64 channels");
    let has_stereo = whole_field(channels).is_some_and(|(_, spare)| spare == 2);
    let (channels, stereo) = match has_stereo {
        true => (channels, " with head-locked stereo"),
        false => (signal.channels().count(), ""),
    };
    let fallbacks = vec!["input.format=ambisonics".into(), preset(signal.usual_layout())];
    (Bus { channels, mix: None, fallbacks }, format!("ambisonics of order {order}{stereo}"))
}

/// The likeliest preset of so many channels, or else the widest that they can feed.
fn unlabelled(channels: usize) -> (Bus, String) {
    let widest = (1..=channels).rev().find_map(|count| Some((count, *presets_of(count).first()?)));
    let (count, name) = widest.unwrap_or((1, "mono"));
    let mix = Layout::preset(name, 1.0).map(|layout| FileMix::Assumed(layout.into()));
    let taken_for =
        if count < channels { format!("{name} on the first {count}") } else { name.into() };
    (Bus { channels, mix, fallbacks: vec![preset(name)] }, taken_for)
}
