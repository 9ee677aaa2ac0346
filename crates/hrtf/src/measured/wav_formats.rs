//! Finding the format of a room in one WAV file, which says little more than its channel count.

use earfield_layout::ambisonics::{Convention, Signal};
use earfield_layout::{Layout, Spherical, Vec3, preset_names};

use super::assignment::{Assignment, Channels, USUAL_DISTANCE_M, facing_front, pair};
use super::convention::FirstOrder;
use super::cues::{Cues, is_bass, is_programme};
use super::{Note, Receivers, RoomFormat, RoomReading, hesuvi, ssr};
use crate::HrtfError;
use crate::wav::Marks;

const CHOOSE: &str = "room.measured_format chooses another reading";

/// The pairs of the LFE, the left rear and the left side speaker in Impulcifer's order.
const LFE: usize = 3;
const REAR: usize = 4;
const SIDE: usize = 6;

pub(super) struct WavRoom<'a> {
    pub channels: Channels<'a>,
    pub marks: Marks,
    pub reading: &'a RoomReading,
}

impl WavRoom<'_> {
    pub fn assign(&self) -> Result<Assignment, HrtfError> {
        let format = self.reading.format.map_or_else(|| self.guess(), Ok)?;
        match (format, self.count()) {
            (RoomFormat::Hesuvi, 7 | 14) => Ok(hesuvi::assign(self.count())),
            (RoomFormat::Hesuvi, _) => Err(self.wrong_count("7 or 14 for HeSuVi")),
            (RoomFormat::Impulcifer, 16) => Ok(self.impulcifer()),
            (RoomFormat::Impulcifer, _) => Err(self.wrong_count("16 for Impulcifer's hrir.wav")),
            (RoomFormat::TrueStereo, 4) => Ok(true_stereo()),
            (RoomFormat::TrueStereo, _) => Err(self.wrong_count("4 for true stereo")),
            (RoomFormat::Ambisonics, _) => self.ambisonics(),
            (_, count) if count % 2 == 1 => Err(self.wrong_count("two for each pair of ears")),
            (RoomFormat::EarPairs, _) => self.ear_pairs(),
            (RoomFormat::Ssr, _) => Ok(self.ssr()),
        }
    }

    fn count(&self) -> usize {
        self.channels.all.len()
    }

    fn wrong_count(&self, expected: &'static str) -> HrtfError {
        HrtfError::Unsupported { expected, found: format!("{} channels", self.count()) }
    }

    fn guess(&self) -> Result<RoomFormat, HrtfError> {
        if is_programme(self.channels.all, self.channels.rate) {
            return Err(HrtfError::Mix { sign: "its sound does not die away".into() });
        }
        let is_field = Signal::of_count(Convention::Ambix, self.count()).is_some();
        Ok(match self.count() {
            _ if self.marks.is_b_format => RoomFormat::Ambisonics,
            _ if is_field && (self.reading.expects_ambisonics || !self.shows_ears()) => {
                RoomFormat::Ambisonics
            }
            2 => {
                let expected = "a folder of such files, each named for its speaker";
                return Err(HrtfError::Unsupported { expected, found: "one pair of ears".into() });
            }
            4 if !self.marks.is_own => RoomFormat::TrueStereo,
            14 if self.is_seven_pairs() => RoomFormat::EarPairs,
            7 | 14 => RoomFormat::Hesuvi,
            16 if self.is_impulcifer() => RoomFormat::Impulcifer,
            ssr::CHANNELS => RoomFormat::Ssr,
            count if count % 2 == 0 => RoomFormat::EarPairs,
            _ => {
                return Err(self.wrong_count(
                    "the 7 or 14 of HeSuVi, pairs of ears, or the 4, 9, 16 or more of ambisonics",
                ));
            }
        })
    }

    /// Whether at least half of the pairs that hold sound have a head between them.
    fn shows_ears(&self) -> bool {
        let pairs = (0..self.count() / 2).filter_map(|pair| self.channels.cues_of_pair(pair));
        let heads: Vec<_> = pairs.map(Cues::shows_a_head).collect();
        let count = heads.iter().filter(|is_head| **is_head).count();
        self.count().is_multiple_of(2) && count >= 2 && 2 * count >= heads.len()
    }

    /// Where a speaker that is listed at `position` really stood.
    fn real(&self, position: Vec3) -> Vec3 {
        if self.reading.mirrored { position.with_y(-position.y) } else { position }
    }

    /// Whether 14 channels are against HeSuVi's order, and fit a layout's.
    fn is_seven_pairs(&self) -> bool {
        let against = hesuvi::speakers(14)
            .filter(|(_, place, ears)| self.channels.cues(*ears).contradicts(self.real(*place)));
        against.count() > 0 && self.layouts().any(|(_, layout)| self.misfits(&layout) <= 1)
    }

    /// Impulcifer leaves the LFE silent. Others fill it, and then the larger ITD marks the sides.
    fn is_impulcifer(&self) -> bool {
        let has_bass = is_bass(&self.channels.all[2 * LFE], self.channels.rate);
        let is_silent = self.channels.cues_of_pair(LFE).is_none();
        let fits_a_layout = || self.layouts().any(|(_, layout)| self.misfits(&layout) == 0);
        let has_sides_last = || !has_bass && self.is_further_out(SIDE, REAR) && !fits_a_layout();
        !self.marks.is_own && (is_silent || has_sides_last())
    }

    fn is_further_out(&self, pair: usize, other: usize) -> bool {
        let itd_ms = |pair| self.channels.cues_of_pair(pair).map(|cues| cues.itd_ms.abs());
        itd_ms(pair).zip(itd_ms(other)).is_some_and(|(own, other)| own > other + 0.1)
    }

    fn impulcifer(&self) -> Assignment {
        let pairs = [0, 1, 2, SIDE, SIDE + 1, REAR, REAR + 1];
        let takes = hesuvi::speakers(14).zip(pairs);
        let takes = takes.map(|((name, place, _), at)| pair(name, place, [2 * at, 2 * at + 1]));
        let taken = "16 channels, taken as Impulcifer's hrir.wav, with the rears before the sides";
        let note = match self.is_further_out(REAR, SIDE) {
            true => Note::Doubt(format!("{taken}, but its rears sound like sides; {CHOOSE}")),
            false => Note::Taken(taken.into()),
        };
        Assignment { is_hesuvi: true, ..Assignment::of_ears(takes.collect(), note) }
    }

    /// The layouts with a speaker for each pair: first the one in use, and then the presets.
    fn layouts(&self) -> impl Iterator<Item = (&'static str, Layout)> {
        let presets =
            preset_names().filter_map(|name| Some((name, Layout::preset(name, USUAL_DISTANCE_M)?)));
        let all = self.reading.layout.clone().map(|own| ("the layout", own)).into_iter();
        all.chain(presets).filter(|(_, layout)| 2 * layout.speakers().len() == self.count())
    }

    /// How many pairs do not sound like the speaker that they would be in this layout.
    fn misfits(&self, layout: &Layout) -> usize {
        let misfits = layout.speakers().iter().enumerate().filter(|(pair, speaker)| {
            self.channels.cues_of_pair(*pair).is_some_and(|cues| {
                is_bass(&self.channels.all[2 * pair], self.channels.rate) != speaker.lfe
                    || !(speaker.lfe || cues.fits(self.real(speaker.position)))
            })
        });
        misfits.count()
    }

    fn ear_pairs(&self) -> Result<Assignment, HrtfError> {
        let is_set = self.reading.format.is_some();
        let is_chosen = |name: &str| is_set && name == "the layout";
        let best = self.layouts().min_by_key(|(name, it)| (!is_chosen(name), self.misfits(it)));
        let (name, layout) =
            best.ok_or_else(|| self.wrong_count("a layout with a speaker for each pair"))?;
        let speakers = layout.speakers();
        let takes = layout
            .mains()
            .map(|(at, _)| pair(&speakers[at].name, speakers[at].position, [2 * at, 2 * at + 1]));
        let names: Vec<_> = speakers.iter().map(|speaker| &*speaker.name).collect();
        let (count, names) = (self.count(), names.join(" "));
        let taken = format!("{count} channels, taken as ear pairs for {name}: {names}");
        let help = "room.measured_format=ear-pairs with a layout of as many speakers decides";
        let note = match self.misfits(&layout) {
            0 if self.marks.is_own || is_chosen(name) => Note::Taken(taken),
            0 => Note::Doubt(format!("{taken}; the file does not name its speakers, and {help}")),
            misfits => Note::Doubt(format!(
                "{taken}, but {misfits} of them do not sound as if they stood there; {help}"
            )),
        };
        Ok(Assignment::of_ears(takes.collect(), note))
    }

    fn ssr(&self) -> Assignment {
        let source = ssr::locate(self.channels, 0..self.count(), self.reading.mirrored);
        let azimuth = Spherical::of(self.real(source)).azimuth_deg.round() + 0.0;
        let taken = format!(
            "taken as SSR's {} head orientations, for a speaker that sounds from azimuth {azimuth}°",
            self.count() / 2
        );
        // In SSR's HRIR files the source moves to the left, which is the head turning to the right.
        let note = match azimuth.abs() > 170.0 {
            true => Note::Doubt(format!(
                "{taken}; if it stood in front, the file turns the other way and needs room.measured_mirrored"
            )),
            false => Note::Taken(taken),
        };
        Assignment::of_ears(ssr::takes("", source, 0..self.count()), note)
    }

    fn ambisonics(&self) -> Result<Assignment, HrtfError> {
        let named = self.marks.is_b_format.then_some(Convention::Fuma);
        let convention = named.unwrap_or_default();
        let signal = Signal::of_count(convention, self.count())
            .ok_or_else(|| self.wrong_count("the 4, 9, 16 or more of an ambisonic field"))?;
        // B-format may leave out the components with height.
        let whole = Signal::new(convention, signal.order()).unwrap_or(signal);
        let channels: Vec<_> = (whole.channels())
            .map(|(component, _)| signal.channels().position(|(own, _)| own == component))
            .collect();
        let taken = format!(
            "{} channels, taken as the ambisonic response of one speaker in front",
            self.count()
        );
        let is_guess = self.reading.format.is_none() && named.is_none();
        let is_plane_wave = FirstOrder::of(self.channels.all, self.channels.rate).is_some();
        let note = match is_guess && (self.shows_ears() || !is_plane_wave) {
            true => Note::Doubt(format!("{taken}, but its direct sound is not like one; {CHOOSE}")),
            false => Note::Taken(taken),
        };
        Ok(Assignment {
            receivers: Receivers::Field(channels.len(), named),
            takes: vec![(facing_front("C", USUAL_DISTANCE_M * Vec3::X), channels)],
            is_hesuvi: false,
            notes: vec![note],
        })
    }
}

fn true_stereo() -> Assignment {
    let fronts = hesuvi::speakers(14).zip([[0, 1], [2, 3]]);
    let takes = fronts.map(|((name, place, _), ears)| pair(name, place, ears)).collect();
    let taken = "4 channels, taken as true stereo: L at the left and the right ear, and then R";
    Assignment { is_hesuvi: true, ..Assignment::of_ears(takes, Note::Taken(taken.into())) }
}
