//! The manual's examples, tables and links, and the files in `configs/`.

use serde_json::Value;
use std::path::PathBuf;

use crate::harness::{Daemon, Folder, level_db, master_xml, noise, repository};

fn files(folder: &str) -> Vec<PathBuf> {
    let mut all: Vec<_> =
        std::fs::read_dir(repository(folder)).unwrap().map(|e| e.unwrap().path()).collect();
    all.sort();
    all
}

fn pages() -> Vec<(PathBuf, String)> {
    let all = [repository("README.md")].into_iter().chain(files("docs"));
    all.filter_map(|path| Some((path.clone(), std::fs::read_to_string(path).ok()?))).collect()
}

/// The text of each fenced block in a language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.into()))
        .collect()
}

/// A folder with every file that the manual names.
fn workshop() -> Folder {
    let folder = Folder::new();
    for path in files("configs") {
        let name = path.file_name().unwrap().to_str().unwrap();
        folder.write(&format!("configs/{name}"), std::fs::read(&path).unwrap());
    }
    let kemar = std::fs::read(repository("crates/hrtf/data/MIT_KEMAR_normal_pinna.sofa")).unwrap();
    ["me.sofa", "my head.sofa"].iter().for_each(|name| folder.write(name, &kemar));
    for (name, channels) in [("mix.wav", 6), ("field.wav", 16), ("objects.wav", 2), ("film.mkv", 6)]
    {
        folder.write_wav(name, 48_000, &vec![noise(24_000, 1); channels]);
    }
    folder.write_master("master.wav", master_xml(), &vec![noise(4800, 1); 13]);
    std::fs::create_dir(folder.path("stems")).unwrap();
    ["L", "R"].iter().for_each(|label| {
        folder.write_wav(&format!("stems/mix.{label}.wav"), 48_000, &[noise(4800, 1)])
    });
    folder.run("earfield ir studio.sofa --layout 5.1 --room anechoic");
    folder
}

/// A daemon gets no sound device, and free ports on loopback.
fn starts(folder: &Folder, arguments: &str) {
    let mut words: Vec<_> = arguments.split_whitespace().collect();
    for option in ["--input-device", "--output-device", "--web", "--backend"] {
        if let Some(at) = words.iter().position(|word| *word == option) {
            assert!(folder.run("earfield run --help").out.contains(option));
            words.drain(at..at + 2);
        }
    }
    Daemon::start(folder, &format!("--backend null {}", words.join(" "))).stop();
}

#[test]
fn every_command_in_the_manual_runs() {
    let (folder, mut count) = (workshop(), 0);
    let live = Folder::new();
    let daemon = Daemon::start(&live, "--backend null");
    let program = env!("CARGO_BIN_EXE_earfield");
    for block in pages().iter().flat_map(|(_, page)| blocks(page, "sh")) {
        for line in block.replace("\\\n", " ").lines().map(|line| line.split(" #").next().unwrap())
        {
            let line = line.trim_start_matches("pw-jack ");
            if let Some(arguments) = line.strip_prefix("earfield run") {
                starts(&folder, arguments);
            } else if line.starts_with("earfield play ") {
                folder.run(&format!("{line} --backend null --osc 0 --web off"));
            } else if let Some(message) = line.strip_prefix("oscsend localhost 9000") {
                folder.run(&format!("oscsend 127.0.0.1 {} {message}", daemon.port));
            } else if line.starts_with("earfield ") || line.contains("| earfield ") {
                folder.write(
                    "example",
                    format!("set -o pipefail; earfield() {{ {program} \"$@\"; }}\n{line}"),
                );
                let outcome = folder.attempt("bash example");
                assert_eq!(outcome.code, Some(0), "{line}: {}", outcome.err);
            } else {
                // Those that build, install or measure have their own tests, and must only exist.
                let mut scripts =
                    line.split_whitespace().filter(|word| word.starts_with("scripts/"));
                assert!(scripts.all(|script| repository(script).is_file()));
                continue;
            }
            count += 1;
        }
    }
    daemon.osc.drain();
    assert!(count > 20 && !daemon.log().contains("error"), "{count}");
}

#[test]
fn every_config_and_score_in_the_manual_and_in_configs_plays() {
    let folder = workshop();
    let examples = |language: &str| {
        let shipped =
            files("configs").into_iter().filter(|path| path.extension().unwrap() == language);
        let shipped = shipped.map(|path| std::fs::read_to_string(path).unwrap());
        shipped
            .chain(pages().iter().flat_map(|(_, page)| blocks(page, language)))
            .collect::<Vec<_>>()
    };
    let plays = |channels: usize, arguments: &str, text: &str| {
        folder.write_wav("in.wav", 48_000, &vec![noise(4800, 1); channels]);
        assert!(
            level_db(&folder.render("in.wav", arguments).channels[0][..9600]) > -65.0,
            "{text}"
        );
    };
    let [configs, scores] = ["toml", "score"].map(examples);
    assert!(configs.len() > 12 && scores.len() > 2);
    for config in configs {
        folder.write("example.toml", &config);
        let inputs = folder.json("check --config example.toml")["inputs"].as_u64().unwrap();
        plays(inputs as usize, "--config example.toml", &config);
    }
    for score in scores {
        folder.write("example.score", &score);
        let format = if score.contains("/object/") { "objects" } else { "channels" };
        plays(2, &format!("--score example.score --set input.format={format}"), &score);
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let kept =
            heading.to_lowercase().replace(|c: char| !c.is_alphanumeric() && !" -".contains(c), "");
        kept.trim().replace(' ', "-")
    };
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let text = std::fs::read_to_string(&target).unwrap_or_default();
            let is_there =
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            assert!(target.exists() && (heading.is_empty() || is_there), "{path:?}: {link}");
        }
    }
}

#[test]
fn the_manual_has_every_setting_preset_and_material_that_list_has() {
    let folder = Folder::new();
    let page = |name: &str| std::fs::read_to_string(repository(name)).unwrap();
    for (topic, doc) in
        [("layouts", "docs/layouts.md"), ("rooms", "docs/rooms.md"), ("materials", "docs/rooms.md")]
    {
        for row in folder.json(&format!("list {topic}")).as_array().unwrap() {
            assert!(page(doc).contains(&format!("`{}`", row["name"].as_str().unwrap())), "{row}");
        }
    }
    let row = |row: &Value| {
        let cell = |key: &str| row[key].as_str().unwrap_or("").to_owned();
        format!(
            "| `{}` | {} | {} | {} |\n",
            cell("key"),
            cell("takes"),
            cell("default"),
            cell("help")
        )
    };
    let table: String =
        folder.json("list parameters").as_array().unwrap().iter().map(row).collect();
    assert!(
        page("docs/settings.md").contains(&table),
        "the table in docs/settings.md should be:\n{table}"
    );
}
