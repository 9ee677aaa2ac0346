//! What must hold for any message, score or scene.

use earfield_control::{Score, Session};
use earfield_render::{Format, Renderer, Stage};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::Union;
use rosc::{OscMessage, OscType};
use serde_json::Value;
use std::cell::Cell;

use crate::{configured, for_all, send, session};

/// Every OSCQuery node that can be written.
fn leaves(node: &Value) -> Vec<Value> {
    match node["CONTENTS"].as_object() {
        Some(children) => children.values().flat_map(leaves).collect(),
        None => vec![node.clone()],
    }
}

/// An argument of an OSC type tag, often at the ends of its OSCQuery range.
fn argument(tag: char, range: &Value) -> Option<BoxedStrategy<OscType>> {
    let [least, most] =
        [("MIN", -5.0), ("MAX", 5.0)].map(|(end, or)| range[end].as_f64().unwrap_or(or));
    let share = prop_oneof![Just(0.0), Just(1.0), 0.0..1.0, (0.0..1f64).prop_map(|x| x.powi(4))];
    let number = share.prop_map(move |share| least + (most - least) * share);
    let listed = range["VALS"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let names: Vec<_> = listed.map(OscType::from).collect();
    match tag {
        's' if names.is_empty() => {
            Some(select(&["a", "1", "5.1", "hall"]).prop_map(OscType::from).boxed())
        }
        's' => Some(select(names).boxed()),
        'i' => Some(number.prop_map(|number| OscType::Int(number as i32)).boxed()),
        'f' => Some(number.prop_map(OscType::Double).boxed()),
        _ => None,
    }
}

/// A message to one of these nodes, with the arguments that it asks for.
fn likely(leaves: &[Value]) -> BoxedStrategy<OscMessage> {
    let to = |node: &Value| {
        let addr = node["FULL_PATH"].as_str().unwrap().to_owned();
        let tags = node["TYPE"].as_str().unwrap().chars().enumerate();
        let args: Vec<_> = tags.filter_map(|(at, tag)| argument(tag, &node["RANGE"][at])).collect();
        args.prop_map(move |args| OscMessage { addr: addr.clone(), args })
    };
    Union::new(leaves.iter().map(to)).boxed()
}

/// Of characters that mean something in a score, an address pattern or a config.
fn awkward_text() -> impl Strategy<Value = String> {
    let characters: Vec<_> = "a1 \"#é/*,.\\-".chars().collect();
    vec(select(characters), 0..6).prop_map(String::from_iter)
}

fn wild() -> impl Strategy<Value = OscType> {
    prop_oneof![
        any::<bool>().prop_map(OscType::Bool),
        (-400..400).prop_map(|eighths| OscType::Double(f64::from(eighths) / 8.0)),
        select(&[0.0, 1e-300, -1e300, f64::INFINITY, f64::NAN]).prop_map(OscType::Double),
        awkward_text().prop_map(OscType::String),
    ]
}

#[test]
fn any_message_is_taken_or_changes_nothing_and_what_results_can_be_saved_and_read() {
    let start = session("input.format = 'objects'\nobjects.count = 1");
    let likely = likely(&leaves(&start.describe("/").unwrap()));
    let spoilt = (likely.clone(), 0..4usize, wild()).prop_map(|(mut message, kept, last)| {
        message.args.truncate(kept);
        message.args.push(last);
        message
    });
    for_all(40, vec(prop_oneof![2 => likely, 1 => spoilt], 0..=120), |messages| {
        let mut now = start.clone();
        for message in messages {
            let before = now.to_toml();
            prop_assert!(now.handle(&message).is_ok() || now.to_toml() == before, "{message:?}");
        }
        let error = configured(now.to_toml()).0.err();
        prop_assert!(error.is_none(), "{error:?}\n{}", now.to_toml());
        Ok(())
    });
}

#[test]
fn a_score_reads_back_as_it_was_written_and_a_mangled_one_names_its_line() {
    let message = (awkward_text(), vec(wild(), 0..4))
        .prop_map(|(name, args)| OscMessage { addr: format!("/{name}"), args });
    for_all(3000, (0.0..1e4, message, vec(any::<Index>(), 0..8)), |(seconds, message, cuts)| {
        let line = Score::line(seconds, &message);
        let read = Score::parse(&line, "a".as_ref())?;
        // As text, since NaN does not equal itself.
        prop_assert_eq!(format!("{:?}", read.cues()[0].message), format!("{message:?}"));

        let cuts: Vec<_> = cuts.iter().map(|cut| cut.index(line.chars().count())).collect();
        let kept = line.chars().enumerate().filter(|(at, _)| !cuts.contains(at));
        let mangled: String = kept.map(|(_, character)| character).collect();
        if let Err(error) = Score::parse(&format!("# first\n{mangled}"), "a".as_ref()) {
            prop_assert!(error.to_string().starts_with("a:2: "), "{error}");
        }
        Ok(())
    });
}

/// Handles a message, unless it makes the scene too large for a quick test.
fn change(session: &mut Session, message: &OscMessage) {
    let mut next = session.clone();
    if next.handle(message).is_ok() {
        let scene = next.scene();
        let sources = scene.speakers().len().max(scene.inputs());
        if sources * scene.room().images(scene.options().order).len() < 800 {
            *session = next;
        }
    }
}

const BLOCK_FRAMES: usize = 600;

/// Noise that peaks at 34 dBFS, and the message that follows it.
#[derive(Debug)]
struct Block {
    noise_seed: u64,
    /// The frame and the value of a sample that is not finite.
    invalid: Option<(usize, f32)>,
    message: OscMessage,
}

impl Block {
    fn any(message: BoxedStrategy<OscMessage>) -> impl Strategy<Value = Self> {
        let invalid = (0..BLOCK_FRAMES, select(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY]));
        (any::<u64>().no_shrink(), option::weighted(0.1, invalid), message)
            .prop_map(|(noise_seed, invalid, message)| Self { noise_seed, invalid, message })
    }

    fn samples(&self) -> [f32; BLOCK_FRAMES] {
        let mut random = fastrand::Rng::with_seed(self.noise_seed);
        let mut samples = [(); BLOCK_FRAMES].map(|()| 100.0 * (random.f32() - 0.5));
        if let Some((frame, value)) = self.invalid {
            samples[frame] = value;
        }
        samples
    }
}

#[test]
fn any_valid_scene_plays_finite_and_under_the_ceiling_whatever_comes_in() {
    let start = session("input.format = 'objects'\nobjects.count = 2");
    let mut leaves = leaves(&start.describe("/").unwrap());
    let left_out = ["/adm", "/hrtf/file", "/hrtf/load", "/output/limiter", "/output/mute"];
    leaves.retain(|node| {
        !left_out.iter().any(|prefix| node["FULL_PATH"].as_str().unwrap().starts_with(prefix))
    });
    let cases = (
        select(&["/room/load small", "/room/plan 0 0 8 0 8 3 4 3 4 7 0 7"]),
        vec(likely(&leaves), 0..=300),
        select(&[8000, 22_050, 44_100, 96_000]),
        1..BLOCK_FRAMES,
        vec(Block::any(likely(&leaves)), 1..24),
    );
    let sounding = Cell::new(0);
    for_all(40, cases, |(room, messages, rate_hz, period, blocks)| {
        let mut now = start.clone();
        send(&mut now, room);
        messages.iter().for_each(|message| change(&mut now, message));
        let hrtf = now.hrtf().load(rate_hz, &|_| {}).or_else(|refusal| {
            // Whether a model's filters are long enough shows only in the fit.
            assert!(refusal.to_string().contains("the HRTF model does not fit"), "{refusal}");
            send(&mut now, "/hrtf/interpolation aligned");
            send(&mut now, "/hrtf/model measured");
            now.hrtf().load(rate_hz, &|_| {})
        })?;
        let stage = Stage::new(now.scene(), &hrtf, Format::new(rate_hz, period));
        let (mut renderer, mut loudest) = (Renderer::new(stage), 0f32);
        for block in blocks {
            let mut ears = [[0.0; BLOCK_FRAMES]; 2];
            let inputs = vec![block.samples(); now.scene().inputs()];
            renderer.process(&inputs, ears.each_mut().map(|ear| &mut ear[..]));
            prop_assert!(ears.as_flattened().iter().all(|x| x.abs() < 0.8913), "{}", now.to_toml());
            loudest = ears.as_flattened().iter().fold(loudest, |a, x| a.max(*x));
            change(&mut now, &block.message);
            renderer.follow(now.scene());
        }
        sounding.update(|count| count + usize::from(loudest > 0.01));
        Ok(())
    });
    assert!(sounding.get() > 10, "{sounding:?}");
}
