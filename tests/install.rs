//! What comes with the program. `scripts/check_install.sh` tries the ways of installing it.

use crate::harness::{Folder, repository};

#[test]
fn without_jacks_library_it_starts_and_says_what_is_missing() {
    let folder = Folder::new();
    let linked = folder.run(&format!("ldd {}", env!("CARGO_BIN_EXE_earfield"))).out;
    assert!(linked.contains("libc.so") && !linked.contains("jack"), "{linked}");
    // The loader gives up at this one, and looks no further.
    folder.write("libjack.so.0", "");
    let hidden = format!("env LD_LIBRARY_PATH=. {}", env!("CARGO_BIN_EXE_earfield"));
    folder.run(&format!("{hidden} list devices"));
    assert!(folder.run(&format!("{hidden} demo --layout mono")).err.contains("earfield-demo.wav"));
    folder.refused(
        &format!("{hidden} run --backend jack --osc 0 --web off"),
        1,
        &["JACK", "not installed"],
    );
}

#[test]
fn bash_completes_commands_and_options_and_the_man_page_has_them_all() {
    let folder = Folder::new();
    folder.write("earfield.bash", folder.run("earfield completions bash").out);
    let complete = |words: &str| {
        let call = "COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _earfield earfield ${COMP_WORDS[-1]} ${COMP_WORDS[-2]}";
        folder.write(
            "try",
            format!(". earfield.bash; COMP_WORDS=({words}); {call}; echo ${{COMPREPLY[@]}}"),
        );
        folder.run("bash try").out
    };
    assert_eq!(
        [complete("earfield ren"), complete("earfield run --backend j")],
        ["render\n", "jack\n"]
    );

    folder.write("earfield.1", folder.run("earfield man").out);
    let page = folder.run("groff -man -Tascii -P-cbou -rLL=500n -ww earfield.1");
    assert_eq!(page.err, "");
    for words in ["EARFIELD RUN", "--web-token", "EARFIELD IR", "--yaw-step", "Bill Gardner"] {
        assert!(page.out.contains(words), "{words}");
    }
}

#[test]
fn the_units_command_starts_the_daemon() {
    let folder = Folder::new();
    let unit = std::fs::read_to_string(repository("packaging/earfield.service")).unwrap();
    let command = |key: &str| {
        let line = unit.lines().find_map(|line| line.strip_prefix(key)).unwrap();
        line.replace("%E", "config").replace("env $LAUNCHER earfield run", "")
    };
    std::fs::create_dir_all(folder.path("config/earfield")).unwrap();
    folder.run(&command("ExecStartPre="));
    let daemon = crate::harness::Daemon::start(
        &folder,
        &command("ExecStart=").replace("$OPTIONS", "--backend=null"),
    );
    daemon.osc.send("/config/save");
    daemon.osc.expect("/config/saved");
}

#[test]
fn the_plugins_script_installs_a_bundle_and_the_debian_package_carries_it() {
    let folder = Folder::new();
    // Any shared library will do for the packing. `crates/plugin/tests` loads the real one.
    folder.write("plugin.c", "void GetPluginFactory(void) {}");
    folder.run("cc -shared -o plugin.so plugin.c");
    let script = repository("scripts/plugin.sh").display().to_string();
    let home = folder.path("home").display().to_string();
    let pack = format!("env HOME={home} {script} --library plugin.so --bundle ./earfield.vst3");
    folder.run(&format!("{pack} --install"));
    folder.run(&format!("{pack} --install chosen"));
    let inside = format!("earfield.vst3/Contents/{}-linux/earfield.so", std::env::consts::ARCH);
    for place in [".", "home/.vst3", "chosen"] {
        folder.run(&format!("cmp plugin.so {place}/{inside}"));
    }
    folder.refused(&format!("{pack} --instal"), 2, &["unknown option --instal"]);

    let (deb, program) = (repository("scripts/deb.sh"), env!("CARGO_BIN_EXE_earfield"));
    let pack = format!("env DEB_FOLDER=. {} {program} plugin.so", deb.display());
    let listed = folder.run(&format!("dpkg-deb --contents {}", folder.run(&pack).out.trim())).out;
    assert!(listed.contains(&format!("./usr/lib/vst3/{inside}")), "{listed}");
}
