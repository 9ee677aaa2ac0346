"""Checks earfield's measured rooms against sofar, the Python package for SOFA.

Usage: compare_sofar.py EARFIELD

sofar verifies a file that `earfield ir` wrote. Then it writes a file in each convention for rooms,
away from the origin, and what earfield plays of it must be SciPy's convolution.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import sofar
from numpy.typing import NDArray
from scipy import signal
from scipy.io import wavfile

Array = NDArray[np.float64]

RATE_HZ = 48_000
TAPS = 9000
MOST_ERROR_DB = -90.0
LISTENER = np.array([3.0, 2.0, 1.2])
# The file has the speakers in another order than the layout, which is L R C.
AZIMUTHS = np.radians([0, -30, 30])
SPEAKERS = 2 * np.stack([np.cos(AZIMUTHS), np.sin(AZIMUTHS), 0 * AZIMUTHS], axis=1)
YAWS = [-40, 0, 40]
LAYOUT = "--set=layout.speakers=[{azimuth=30},{azimuth=-30},{azimuth=0}]"


def read_verified(path: Path) -> tuple[sofar.Sofa, bool]:
    """A file that earfield wrote, and whether sofar finds no fault in it. Faults are printed."""
    sofa = sofar.read_sofa(path)
    issues = sofa.verify(issue_handling="return", mode="write")
    print(f"{sofa.GLOBAL_SOFAConventions} from earfield: {issues or 'no issues'}")
    return sofa, not issues


def verifies(earfield: str, folder: Path) -> bool:
    """Whether sofar finds no fault in a written file, and finds in it what the WAV file has."""
    for arguments in (["ours.sofa", "--yaw-step=90"], ["ours.wav", "--set=listener.ypr=[90,0,0]"]):
        subprocess.run([earfield, "ir", "--layout=5.0", *arguments], cwd=folder, check=True)
    sofa, is_valid = read_verified(folder / "ours.sofa")
    pairs = wavfile.read(folder / "ours.wav")[1].reshape(-1, 5, 2).transpose(2, 0, 1)
    return bool(
        is_valid
        and np.ravel(sofa.EmitterDescriptions).tolist() == ["L", "R", "C", "Ls", "Rs"]
        and sofa.GLOBAL_RoomType == "shoebox"
        and np.allclose(sofa.ListenerView[1], [0, 1, 0])
        and np.allclose(sofa.EmitterPosition[0].ravel(), [3**0.5, 1, 0])
        and np.array_equal(sofa.Data_IR[1], pairs)
    )


def verifies_one_pose(earfield: str, folder: Path) -> bool:
    """The same for a file of one pose, which has another convention."""
    for name in ("ours.sofa", "ours.wav"):
        subprocess.run([earfield, "ir", "--layout=5.0", name], cwd=folder, check=True)
    sofa, is_valid = read_verified(folder / "ours.sofa")
    pairs = wavfile.read(folder / "ours.wav")[1].reshape(-1, 5, 2).transpose(1, 2, 0)
    return bool(
        is_valid
        and np.allclose(sofa.SourcePosition[:2], [[30, 0, 2], [330, 0, 2]])
        and np.array_equal(sofa.Data_IR, pairs)
    )


def room(convention: str, responses: Array, delays: Array) -> sofar.Sofa:
    """`responses` is by yaw, ear, speaker and tap, and `delays` by the first three."""
    sofa = sofar.Sofa(convention, mandatory=True, verify=False)
    views = np.array([[yaw, 0, 1] for yaw in YAWS])
    if convention in ("SingleRoomDRIR", "SingleRoomSRIR"):
        sofa.Data_IR = responses.transpose(0, 2, 1, 3).reshape(9, 2, TAPS)
        sofa.Data_Delay = delays.transpose(0, 2, 1).reshape(9, 2)
        sofa.SourcePosition = np.tile(LISTENER + SPEAKERS, (3, 1))
        views = np.repeat(views, 3, axis=0)
    elif convention == "MultiSpeakerBRIR":
        sofa.Data_IR, sofa.Data_Delay = responses, delays
        sofa.SourcePosition, sofa.EmitterPosition = [0, 0, 0], LISTENER + SPEAKERS
    else:
        sofa.Data_IR, sofa.Data_Delay = responses.transpose(0, 1, 3, 2), delays
        # The source faces left, so its own x is the room's y.
        sofa.SourcePosition, sofa.SourceView = np.tile(LISTENER, (3, 1)), [0, 1, 0]
        sofa.EmitterPosition = np.stack([np.degrees(AZIMUTHS) - 90, [0] * 3, [2] * 3], axis=1)
    sofa.ListenerPosition = np.tile(LISTENER, (len(views), 1))
    sofa.ListenerView, sofa.ListenerUp = views, [0, 90, 1]
    sofa.ListenerView_Type, sofa.ListenerView_Units = "spherical", "degree, degree, metre"
    sofa.ReceiverPosition = [[0, 0.09, 0], [0, -0.09, 0]]
    sofa.ReceiverPosition_Type, sofa.ReceiverPosition_Units = "cartesian", "metre"
    sofa.GLOBAL_RoomType = "reverberant"
    if not hasattr(sofa, "GLOBAL_RoomDescription"):
        sofa.add_attribute("GLOBAL_RoomDescription", "noise")
    return sofa


def render(earfield: str, folder: Path, *arguments: str) -> Array:
    """What in.wav gives in theirs.sofa."""
    command = [earfield, "render", "in.wav", "out.wav", "--room=theirs.sofa", LAYOUT, *arguments]
    subprocess.run(command, cwd=folder, check=True)
    return np.asarray(wavfile.read(folder / "out.wav")[1], dtype=np.float64)


def plays(earfield: str, folder: Path, convention: str) -> bool:
    """Whether a file of noises, heard with the head at 37°, is their convolution at 40°."""
    random = np.random.default_rng(1)
    responses = 0.01 * random.standard_normal((3, 2, 3, TAPS)) * np.exp(-np.arange(TAPS) / 1500)
    delays = random.integers(0, 50, (3, 2, 3)).astype(np.float64)
    inputs = (0.05 * random.standard_normal((12_000, 3))).astype(np.float32)
    wavfile.write(folder / "in.wav", RATE_HZ, inputs)
    # Two of the conventions are deprecated, and sofar writes those only unverified.
    sofar.io._write_sofa(
        folder / "theirs.sofa", verified(room(convention, responses, delays)), 4, False
    )
    found = render(earfield, folder, "--set=listener.ypr=[37,0,0]")
    expected = np.zeros((len(found) + 100, 2))
    for ear, speaker in np.ndindex(2, 3):
        wet = signal.fftconvolve(inputs[:, 2 - speaker], responses[2, ear, speaker])
        expected[50 + int(delays[2, ear, speaker]) :, ear][: len(wet)] += wet
    shifted = (expected[shift:][: len(found)] for shift in range(100))
    error_db = 10 * np.log10(min(np.sum((found - one) ** 2) for one in shifted) / np.sum(found**2))
    print(f"{convention} from sofar: the error is {error_db:.0f} dB")
    return bool(error_db < MOST_ERROR_DB)


def verified(sofa: sofar.Sofa) -> sofar.Sofa:
    """The same file, with the dimensions that verifying it finds."""
    sofa.verify(mode="read")
    return sofa


def turns_a_field(earfield: str, folder: Path) -> bool:
    """Whether the left speaker of an ambisonic file is on the right once the head has passed it."""
    sofa = sofar.Sofa("SingleRoomSRIR", mandatory=True)
    sofa.Data_IR = np.zeros((3, 4, 64))
    # SOFA's spherical harmonics are N3D.
    sofa.Data_IR[:, :, 0] = 0.1 * np.insert(3**0.5 * SPEAKERS[:, [1, 2, 0]], 0, 2, axis=1)
    sofa.Data_Delay, sofa.ReceiverPosition = np.zeros((1, 4)), np.zeros((4, 3))
    sofa.ReceiverPosition_Type = "spherical harmonics"
    sofa.ListenerPosition, sofa.SourcePosition = np.zeros((3, 3)), SPEAKERS
    sofa.GLOBAL_RoomType = "free field"
    sofar.write_sofa(folder / "theirs.sofa", sofa)
    noise = 0.05 * np.random.default_rng(2).standard_normal(12_000)
    wavfile.write(folder / "in.wav", RATE_HZ, np.outer(noise, [1, 0, 0]).astype(np.float32))
    turned = (render(earfield, folder, f"--set=listener.ypr=[{yaw},0,0]") for yaw in (0, 30, 60))
    ahead, facing, past = (20 * np.log10(np.divide(*np.linalg.norm(x, axis=0))) for x in turned)
    print(f"a field from sofar: left over right is {ahead:+.1f}, {facing:+.1f}, {past:+.1f} dB")
    return bool(ahead > 3 and abs(facing) < 1 and past < -3)


def main() -> int:
    """Prints a line for each file, and fails if any is wrong."""
    warnings.filterwarnings("ignore", message="(?s).*(is deprecated|preliminary conventions)")
    conventions = ["MultiSpeakerBRIR", "SingleRoomDRIR", "SingleRoomSRIR", "SingleRoomMIMOSRIR"]
    with tempfile.TemporaryDirectory() as name:
        earfield, folder = str(Path(sys.argv[1]).resolve()), Path(name)
        results = [one(earfield, folder) for one in (verifies, verifies_one_pose, turns_a_field)]
        results += [plays(earfield, folder, convention) for convention in conventions]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
