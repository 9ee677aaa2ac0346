"""Checks the plug-in in Ardour, with no window and no sound card.

python scripts/check_ardour.py target/release/earfield target/earfield.vst3

Ardour's Lua interpreter inserts the plug-in on a track and saves the session. It then opens that
again, and exports it twice. The interpreter does not check for announcements.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from plugin_hosts import RATE_HZ, Sound, ask, difference_db, noise, read, render

FRAMES = 2 * RATE_HZ
MOST_DB = -100

START = """
AudioEngine:set_backend("None (Dummy)", "", "")
function parameter(plugin, name)
    local own = plugin:to_insert():plugin(0)
    for index = 0, own:parameter_count() - 1 do
        if own:parameter_label(index) == name then return index end
    end
end
function get(plugin, name)
    return (ARDOUR.LuaAPI.get_processor_param(plugin, parameter(plugin, name)))
end
function wait_for(is_done)
    for _ = 1, 3000 do
        if is_done() then return end
        ARDOUR.LuaAPI.usleep(10000)
    end
    error("it did not happen")
end
-- Hands the port to the script, and waits until that has finished with it.
function serve(plugin)
    wait_for(function() return get(plugin, "Page") > 0 end)
    io.stdout:write(string.format("port %.0f\\n", get(plugin, "Page")))
    io.stdout:flush()
    io.read()
end
"""

CREATE = """
create_session("{folder}", "session", {rate_hz})
local order, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
local track = Session:new_audio_track({channels}, 2, nil, 1, "mix", order, mode, false):front()
local plugin = ARDOUR.LuaAPI.new_plugin(Session, "{name}", ARDOUR.PluginType.VST3, "")
assert(not plugin:isnil(), "Ardour does not list the plug-in")
assert(track:add_processor_by_index(plugin, 0, nil, true) == 0)
ARDOUR.LuaAPI.set_processor_param(plugin, parameter(plugin, "Yaw"), 20)
ARDOUR.LuaAPI.set_processor_param(plugin, parameter(plugin, "Input"), {declared})
serve(plugin)
wait_for(function() return math.abs(get(plugin, "Volume") + 6) < 0.001 end)
assert(Session:save_state("", false, false, false, false, false) == 0)
close_session()
"""

REOPEN = """
load_session("{folder}", "session")
local plugin = Session:route_by_name("mix"):nth_plugin(0)
serve(plugin)
assert(math.abs(get(plugin, "Volume") + 6) < 0.001 and math.abs(get(plugin, "Yaw") - 20) < 0.001)
for _, name in ipairs({{ "first", "second" }}) do
    local export = Session:simple_export()
    export:set_name(name)
    export:set_folder("{folder}")
    export:set_range(0, {frames})
    assert(export:set_preset("{preset}") and export:check_outputs() and export:run_export())
end
close_session()
"""

# An export preset with Ardour's own format "BWAV 32float Export".
PRESET_ID = "0e1f32f1-0a70-4000-8000-000000000001"
PRESET = f"""<ExportPreset id="{PRESET_ID}" name="float">
<ExportFormat id="20b4ab09-6452-4cb3-bd66-b921cdbd2942"/></ExportPreset>"""

SCENE = {"/room/preset": "cinema", "/layout/radius": 3.0, "/output/gain_db": -6.0}
AS_RENDERED = ["--room=cinema", "--set=layout.radius=3", "--set=output.gain_db=-6"]


def interpreter() -> str:
    """Its name has Ardour's major version in it."""
    found = (shutil.which(f"ardour{version}-lua") for version in range(9, 6, -1))
    return next(filter(None, found), None) or sys.exit("Ardour is not installed")


def install(bundle: Path, home: Path) -> None:
    """Installs the bundle for a user who has nothing else, and has Ardour scan it."""
    for name, folder in [("HOME", ""), ("XDG_CONFIG_HOME", "config"), ("XDG_CACHE_HOME", "cache")]:
        os.environ[name] = str(home / folder)
    # With its vector routines, Ardour 7.3 corrupts its own heap in some exports, plug-in or none.
    os.environ["ARDOUR_FPU_FLAGS"] = "0"
    installed = shutil.copytree(bundle, home / ".vst3" / bundle.name)
    # Ardour trusts a scan only if it is at least a second newer than the library.
    for library in installed.rglob("*.so"):
        os.utime(library, (1e9, 1e9))
    ardour = Path(interpreter()).name.partition("-")[0]
    libraries, presets = Path("/usr/lib", ardour), home / "config" / ardour / "export"
    presets.mkdir(parents=True)
    (presets / "float.preset").write_text(PRESET)
    scan = subprocess.run(
        [libraries / "ardour-vst3-scanner", installed],
        env=os.environ | {"LD_LIBRARY_PATH": str(libraries)},
        capture_output=True,
        text=True,
        check=True,
    )
    said = scan.stdout + scan.stderr
    assert "Found Plugin: earfield" in said and "listening" not in said, said


@contextmanager
def running(lua: str, home: Path) -> Iterator[int]:
    """Runs a Lua script up to its `serve`, gives the plug-in's port, and then lets it finish."""
    script, log = home / "script.lua", home / "log"
    script.write_text(START + lua + 'print("finished")')
    pipe, command = subprocess.PIPE, ["timeout", "-k", "5", "90", interpreter(), str(script)]
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True) as ardour,
    ):
        assert ardour.stdout is not None
        said = ""
        while not (line := ardour.stdout.readline()).startswith("port "):
            said += line
            assert line, said + log.read_text()
        yield int(line.split()[1])
        said += ardour.communicate("\n")[0]
    assert ardour.returncode == 0 and "finished" in said, said + log.read_text()


def keep_two_outputs(folder: Path) -> None:
    """Ardour gives a track as many outputs as inputs, and would pan the two ears among them.

    This edits the closed session, since Ardour 7.3 can crash when a script removes a port while its
    own thread works out latencies.
    """
    tree = ET.parse(folder / "session.ardour")
    outputs = tree.find("Routes/Route[@name='mix']/IO[@direction='Output']")
    assert outputs is not None
    for port in outputs.findall("Port")[2:]:
        outputs.remove(port)
    tree.write(folder / "session.ardour")


def add_region(folder: Path, sound: Sound) -> None:
    """Puts sound on the track. Only Ardour's window can import a file, so this edits the session."""
    tree = ET.parse(folder / "session.ardour")
    sources, playlist, locations = map(tree.find, ["Sources", "Playlists/Playlist", "Locations"])
    assert sources is not None and playlist is not None and locations is not None
    region = {"id": "9000", "name": "mix", "type": "audio", "channels": str(len(sound))}
    region |= {"start": "0", "position": "0", "length": str(FRAMES)}
    files = folder / "interchange/session/audiofiles"
    files.mkdir(parents=True, exist_ok=True)
    for channel, samples in enumerate(sound):
        name, number = f"{channel}.wav", str(9001 + channel)
        wavfile.write(files / name, RATE_HZ, samples)
        ET.SubElement(sources, "Source", name=name, id=number, type="audio", flags="", channel="0")
        region |= {f"source-{channel}": number, f"master-source-{channel}": number}
    ET.SubElement(playlist, "Region", region)
    span = {"id": "8999", "name": "session", "flags": "IsSessionRange", "locked": "0"}
    ET.SubElement(locations, "Location", span, start="0", end=str(FRAMES))
    tree.write(folder / "session.ardour")


def check(earfield: str, home: Path, name: str, channels: int, layout: str) -> None:
    """`layout` is what the track should be played on, which for ambisonics is 22.2."""
    is_field = layout == "22.2"
    folder = home / f"{channels} channels" / "session"
    folder.parent.mkdir()
    lua = CREATE.format(
        folder=folder, rate_hz=RATE_HZ, channels=channels, name=name, declared=int(is_field)
    )
    with running(lua, home) as port:
        for address, value in SCENE.items():
            ask(port, address, value)
        deadline = time.monotonic() + 30
        while ask(port, "/layout/preset") + ask(port, "/listener/yaw") != [layout, 20]:
            assert time.monotonic() < deadline, "the parameters do not reach the scene"
            time.sleep(0.01)

    # The left speaker, or a source on the left, plays alone. Then the right does, and then all.
    sound = noise(channels, FRAMES)
    sound[:, :72_000] = sound[:, -1000:] = 0
    for side, start in enumerate([1000, 36_000]):
        burst = noise(1, 12_000)[0]
        gains = [1, 1 - 2 * side] if is_field else [1 - side, side]
        sound[:2, start : start + len(burst)] = np.outer(gains, burst)
    keep_two_outputs(folder)
    add_region(folder, sound)

    with running(REOPEN.format(folder=folder, frames=FRAMES, preset=PRESET_ID), home) as port:
        for address, value in {**SCENE, "/listener/yaw": 20.0, "/layout/preset": layout}.items():
            assert ask(port, address) == [value], address

    ears = read(folder / "first.wav")
    level_db = [10 * np.log10((ears[:, at : at + 12_000] ** 2).sum(1)) for at in [1000, 36_000]]
    left_db, right_db = level_db[0][0] - level_db[0][1], level_db[1][1] - level_db[1][0]
    arguments = [*AS_RENDERED, "--set=listener.ypr=[20,0,0]"]
    arguments += ["--set=input.format=ambisonics"] if is_field else []
    error_db = difference_db(ears, render(earfield, home, sound, *arguments))
    print(
        f"{name} on {channels} channels, played on {layout}: left is {left_db:.1f} dB louder on the",
        f"left, and right {right_db:.1f} dB on the right; {error_db:.0f} dB from render",
        flush=True,
    )
    assert min(left_db, right_db) > 1 and error_db < MOST_DB
    assert np.array_equal(read(folder / "second.wav"), ears), "a second export differs"


def main() -> None:
    earfield, bundle = (Path(path).resolve() for path in sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        install(bundle, Path(folder))
        check(str(earfield), Path(folder), "earfield", 6, "5.1")
        check(str(earfield), Path(folder), "earfield", 8, "7.1")
        check(str(earfield), Path(folder), "earfield 64", 16, "22.2")


if __name__ == "__main__":
    main()
