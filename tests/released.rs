//! What users of a release rely on, as `released/` keeps it. A failure here is a broken promise:
//! mend the program, and leave those files alone.

use earfield_control::{Files, Score, Session, Setup};
use serde_json::Value;

use crate::harness::{Folder, numbers, repository};

fn kept(name: &str) -> String {
    std::fs::read_to_string(repository("tests/released").join(name)).unwrap()
}

fn lines(text: &str) -> impl Iterator<Item = Vec<&str>> {
    text.lines().map(|line| line.split_whitespace().collect())
}

fn one_of_each() -> Session {
    let mut setup = Setup::default();
    setup.layout = Some("mono".into());
    setup.assignments = vec!["input.format=objects".into(), "objects.count=1".into()];
    let mut session = Session::new(&setup).unwrap();
    session.set_files(Files::RelativeTo(repository("tests/released")));
    session
}

#[test]
fn every_command_keeps_its_options_their_values_and_their_defaults() {
    let (folder, mut help) = (Folder::new(), String::new());
    for line in lines(&kept("flags.list")) {
        let [_, option, values @ ..] = &line[..] else {
            help = folder.run(&format!("earfield {} -h", line[0])).out;
            continue;
        };
        let own = help.lines().find(|own| own.split_whitespace().next() == Some(option));
        let own = help.split(own.unwrap_or_else(|| panic!("{line:?}"))).nth(1).zip(own).unwrap();
        let said = format!("{}{}", own.1, own.0.split("\n      --").next().unwrap());
        assert!(values.iter().all(|value| said.contains(value)), "{line:?}: {said}");
    }
}

#[test]
fn every_key_keeps_its_default_and_its_names() {
    let folder = Folder::new();
    let (keys, materials) = (folder.json("list parameters"), folder.json("list materials"));
    for line in lines(&kept("values.list")) {
        let (default, names): (_, Vec<_>) = if line[0] == "material" {
            (
                "-".into(),
                materials.as_array().unwrap().iter().flat_map(|m| m["name"].as_str()).collect(),
            )
        } else {
            let key =
                keys.as_array().unwrap().iter().find(|key| key["key"] == line[0]).expect(line[0]);
            let default = key["default"].as_str().unwrap_or("-").replace(' ', "");
            (default, key["takes"].as_str().unwrap().split(", ").collect())
        };
        assert!(
            default == line[1] && line[2..].iter().all(|name| names.contains(name)),
            "{line:?}"
        );
    }
}

#[test]
fn every_address_keeps_its_types_and_its_effect() {
    let mut session = one_of_each();
    for line in lines(&kept("addresses.list")) {
        let node = session.describe(line[0]).expect(line[0]);
        assert!(
            node["TYPE"] == line[1] && node["ACCESS"].as_u64() == line[2].parse().ok(),
            "{node}"
        );
    }
    for line in kept("addresses.score").lines().skip(1) {
        let score = Score::parse(line, "addresses.score".as_ref()).unwrap();
        session.handle(&score.cues()[0].message).expect(line);
        let expected: Vec<_> = line.split_once('#').unwrap().1.split_whitespace().collect();
        let answer = session.query(expected[0]).unwrap().args;
        assert_eq!(answer.len(), expected.len() - 1, "{line}");
        for (found, word) in answer.chunks(1).zip(&expected[1..]) {
            let near = numbers(found)
                .first()
                .zip(word.parse::<f32>().ok())
                .map(|(a, b)| (a - b).abs() < 2e-3);
            assert!(near.unwrap_or(found[0] == (*word).into()), "{line}: {answer:?}");
        }
    }
}

/// Later releases may say more.
#[track_caller]
fn holds(found: &Value, expected: &Value, at: &str) {
    match expected {
        Value::Object(all) => {
            all.iter().for_each(|(key, one)| holds(&found[key], one, &format!("{at}.{key}")))
        }
        Value::Array(all) => (0..).zip(all).for_each(|(index, one)| holds(&found[index], one, at)),
        Value::Number(number) => assert!(
            (found.as_f64().unwrap() - number.as_f64().unwrap()).abs() < 0.011,
            "{at}: {found}"
        ),
        _ => assert_eq!(found, expected, "{at}"),
    }
}

#[test]
fn every_config_opens_whole_and_gives_the_same_scene() {
    let folder = Folder::new();
    let entries = std::fs::read_dir(repository("tests/released")).unwrap();
    let files = entries.map(|entry| entry.unwrap()).filter(|entry| entry.path().is_file());
    let names: Vec<_> = files.map(|file| file.file_name().into_string().unwrap()).collect();
    names.iter().for_each(|name| folder.write(name, kept(name)));
    folder.write(
        "head.sofa",
        std::fs::read(repository("crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa")).unwrap(),
    );
    folder.run("earfield ir room.wav --format hesuvi --room anechoic");
    folder.write_wav("phones.wav", 48_000, &[vec![1.0, 0.5]]);
    let configs: Vec<_> = names.iter().filter_map(|name| name.strip_suffix(".toml")).collect();
    for name in &configs {
        let expected = serde_json::from_str(&kept(&format!("{name}.expected.json"))).unwrap();
        holds(&folder.json(&format!("check --config {name}.toml")), &expected, name);
    }
    let all: String = configs.iter().map(|name| kept(&format!("{name}.toml"))).collect();
    for line in lines(&kept("values.list")).filter(|line| line[0] != "material") {
        assert!(all.contains(&format!("{} = ", line[0].rsplit('.').next().unwrap())), "{line:?}");
    }
}
