//! What must hold for any input, tried on many that are drawn from fixed seeds.

use earfield_control::{Score, Session};
use earfield_render::{Format, Renderer, Stage};
use fastrand::Rng;
use rosc::{OscMessage, OscType};
use serde_json::Value;

use crate::session;

/// Every OSCQuery node that can be written.
fn leaves(node: &Value) -> Vec<Value> {
    match node["CONTENTS"].as_object() {
        Some(children) => children.values().flat_map(leaves).collect(),
        None => vec![node.clone()],
    }
}

/// A message with the arguments that its address asks for, often at the ends of their ranges.
fn likely(leaves: &[Value], random: &mut Rng) -> OscMessage {
    let node = &leaves[random.usize(..leaves.len())];
    let argument = |(index, tag)| {
        let range = &node["RANGE"][index];
        let [least, most] =
            [("MIN", -5.0), ("MAX", 5.0)].map(|(end, or)| range[end].as_f64().unwrap_or(or));
        let number = least
            + (most - least) * [0.0, 1.0, random.f64(), random.f64().powi(4)][random.usize(..4)];
        match (tag, range["VALS"].as_array().and_then(|all| random.choice(all)?.as_str())) {
            ('s', name) => {
                Some(name.unwrap_or(["a", "1", "5.1", "hall"][random.usize(..4)]).into())
            }
            ('i', _) => Some(OscType::Int(number as i32)),
            (tag, _) => (tag == 'f').then_some(OscType::Double(number)),
        }
    };
    let args = node["TYPE"].as_str().unwrap().chars().enumerate().filter_map(argument).collect();
    OscMessage { addr: node["FULL_PATH"].as_str().unwrap().into(), args }
}

fn wild(random: &mut Rng) -> OscType {
    let text: String = (0..random.usize(..6))
        .map(|_| random.choice("a1 \"#é/*,.\\-".chars().collect::<Vec<_>>()).unwrap())
        .collect();
    match random.u8(..4) {
        0 => OscType::Double([f64::NAN, f64::INFINITY, -1e300, 1e-300, 0.0][random.usize(..5)]),
        1 => OscType::Double(f64::from(random.i32(-400..400)) / 8.0),
        2 => OscType::Bool(random.bool()),
        _ => text.into(),
    }
}

#[test]
fn any_message_is_taken_or_changes_nothing_and_what_results_can_be_saved_and_read() {
    for seed in 0..40 {
        let (mut random, mut now) =
            (Rng::with_seed(seed), session("input.format = 'objects'\nobjects.count = 1"));
        let leaves = leaves(&now.describe("/").unwrap());
        for _ in 0..60 {
            let mut message = likely(&leaves, &mut random);
            if random.u8(..3) == 0 {
                message.args.truncate(random.usize(..4));
                message.args.push(wild(&mut random));
            }
            let before = now.to_toml();
            assert!(now.handle(&message).is_ok() || now.to_toml() == before, "{seed}: {message:?}");
        }
        if let Err(error) = crate::configured(now.to_toml()).0 {
            panic!("{seed}: {error}\n{}", now.to_toml());
        }
    }
}

#[test]
fn a_score_reads_back_as_it_was_written_and_a_mangled_one_names_its_line() {
    let mut random = Rng::with_seed(1);
    for _ in 0..3000 {
        let args = (0..random.usize(..4)).map(|_| wild(&mut random)).collect();
        let message = OscMessage {
            addr: format!("/{}", wild(&mut random).string().unwrap_or_default()),
            args,
        };
        let line = Score::line(random.f64() * 1e4, &message);
        let read = Score::parse(&line, "a".as_ref()).unwrap();
        assert_eq!(format!("{:?}", read.cues()[0].message), format!("{message:?}"), "{line}");
        let mangled: String = line.chars().filter(|_| random.u8(..8) > 0).collect();
        if let Err(error) = Score::parse(&format!("# first\n{mangled}"), "a".as_ref()) {
            assert!(error.to_string().starts_with("a:2: "), "{error}");
        }
    }
}

fn paths(session: &Session) -> usize {
    let scene = session.scene();
    scene.speakers().len().max(scene.inputs()) * scene.room().images(scene.options().order).len()
}

#[test]
fn any_valid_scene_plays_finite_and_under_the_ceiling_whatever_comes_in() {
    let mut sounding = 0;
    for seed in 0..40 {
        let (mut random, mut now) =
            (Rng::with_seed(seed), session("input.format = 'objects'\nobjects.count = 2"));
        let mut leaves = leaves(&now.describe("/").unwrap());
        let is_kept = |path: &str| {
            !["/adm", "/hrtf/file", "/hrtf/load", "/output/limiter", "/output/mute"]
                .iter()
                .any(|start| path.starts_with(start))
        };
        leaves.retain(|node| is_kept(node["FULL_PATH"].as_str().unwrap()));
        crate::send(
            &mut now,
            ["/room/load small", "/room/plan 0 0 8 0 8 3 4 3 4 7 0 7"][random.usize(..2)],
        );
        // Scenes too large for a quick test are passed over.
        let change = |now: &mut Session, random: &mut Rng| {
            let mut next = now.clone();
            if next.handle(&likely(&leaves, random)).is_ok() && paths(&next) < 800 {
                *now = next;
            }
        };
        (0..150).for_each(|_| change(&mut now, &mut random));
        let rate_hz = [8000, 22_050, 44_100, 96_000][random.usize(..4)];
        let (hrtf, format) = (
            now.hrtf().load(rate_hz, &|_| {}).unwrap(),
            Format::new(rate_hz, random.usize(1..600)),
        );
        let (mut renderer, mut loudest) =
            (Renderer::new(Stage::new(now.scene(), &hrtf, format)), 0f32);
        for _ in 0..12 {
            let sample =
                |_| if random.u16(..) == 0 { f32::NAN } else { 100.0 * (random.f32() - 0.5) };
            let input: Vec<_> = (0..600).map(sample).collect();
            let mut ears = [[0.0; 600]; 2];
            renderer.process(
                &vec![&input; now.scene().inputs()],
                ears.each_mut().map(|ear| &mut ear[..]),
            );
            assert!(
                ears.as_flattened().iter().all(|x| x.abs() < 0.8913),
                "{seed}: {}",
                now.to_toml()
            );
            loudest = ears.as_flattened().iter().fold(loudest, |a, x| a.max(*x));
            change(&mut now, &mut random);
            renderer.follow(now.scene());
        }
        sounding += usize::from(loudest > 0.01);
    }
    assert!(sounding > 10, "{sounding}");
}
