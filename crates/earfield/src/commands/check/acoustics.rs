//! What `earfield check` says of each speaker's sound at the listener.

use earfield_hrtf::Hrtf;
use earfield_render::Scene;
use serde::Serialize;
use std::ops::RangeInclusive;

use crate::commands::acoustics::measures::Band;
use crate::commands::acoustics::{SpeakerAcoustics, bs1116, measure};
use crate::commands::table::table;
use crate::failure::Result;

/// The octaves that the DRR and the IACC are averaged over.
const MIDRANGE_HZ: RangeInclusive<f64> = 500.0..=2000.0;

#[derive(Serialize)]
pub struct AcousticsReport {
    /// What the response and the reflections are taken with.
    receiver: &'static str,
    thirds_hz: Vec<f64>,
    speakers: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    speaker: String,
    /// The lowest and the highest third octave, from their mean.
    response_db: [f64; 2],
    /// How far the response is outside the tolerance, and where, unless it is inside.
    outside_db: Option<f64>,
    outside_hz: Option<f64>,
    reflection_db: f64,
    reflection_ms: f64,
    drr_db: f64,
    iacc: f64,
    thirds_db: Vec<f64>,
    response_meets_bs1116: bool,
    reflections_meet_bs1116: bool,
}

fn to_places(number: f64, places: i32) -> f64 {
    (number * 10f64.powi(places)).round() / 10f64.powi(places) + 0.0
}

impl Row {
    fn of(speaker: &SpeakerAcoustics) -> Self {
        let levels = || bs1116::judged(&speaker.response).map(|(_, db)| db);
        let outside = Some(bs1116::worst(&speaker.response)).filter(|(_, db)| *db > 0.0);
        let (seconds, reflection_db) = speaker.loudest_reflection;
        let midrange = |value: fn(&Band) -> f64| {
            let bands = || speaker.octaves.iter().filter(|band| MIDRANGE_HZ.contains(&band.hz));
            bands().map(value).sum::<f64>() / bands().count() as f64
        };
        Self {
            speaker: speaker.name.clone(),
            response_db: [f64::min, f64::max].map(|end| to_places(levels().fold(0.0, end), 1)),
            outside_db: outside.map(|(_, db)| to_places(db, 1)),
            outside_hz: outside.map(|(hz, _)| hz.round()),
            reflection_db: to_places(reflection_db, 1),
            reflection_ms: to_places(1000.0 * seconds, 1),
            drr_db: to_places(midrange(|band| band.drr_db), 1),
            iacc: to_places(midrange(|band| band.iacc), 2),
            thirds_db: speaker.response.iter().map(|(_, db)| to_places(*db, 1)).collect(),
            response_meets_bs1116: outside.is_none(),
            reflections_meet_bs1116: reflection_db <= bs1116::REFLECTION_DB,
        }
    }
}

impl AcousticsReport {
    pub fn of(scene: &Scene, hrtf: &Hrtf) -> Result<Self> {
        let speakers = measure(scene, hrtf)?;
        let thirds = speakers.iter().map(|speaker| &speaker.response).max_by_key(|all| all.len());
        Ok(Self {
            receiver: if scene.measured().is_some() {
                "both ears"
            } else {
                "an omnidirectional microphone"
            },
            thirds_hz: thirds.into_iter().flatten().map(|(hz, _)| hz.round()).collect(),
            speakers: speakers.iter().map(Row::of).collect(),
        })
    }

    pub fn in_words(&self) -> Vec<String> {
        if self.speakers.is_empty() {
            return Vec::new();
        }
        let (receiver, count) = (self.receiver, self.speakers.len());
        let meeting =
            |meets: fn(&Row) -> bool| self.speakers.iter().filter(|row| meets(row)).count();
        let response = meeting(|row| row.response_meets_bs1116);
        let reflections = meeting(|row| row.reflections_meet_bs1116);
        let hidden = ["thirds_db", "response_meets_bs1116", "reflections_meet_bs1116"];
        vec![
            format!("BS.1116  of {count} speakers measured with {receiver} at the listener,"),
            format!(
                "         {response} have a response within its tolerance, and {reflections} no reflection over −10 dB in 15 ms\n"
            ),
            table(&self.speakers, &hidden) + "\n",
        ]
    }
}
