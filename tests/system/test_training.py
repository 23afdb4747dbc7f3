"""tools/train, and weight sets of the user's own."""

import subprocess
from pathlib import Path

import pytest

from support import ROOT, digest, launch, output_of, psnr, record, run, scene

TRAIN = ROOT / "tools" / "train"


def test_a_set_trained_on_the_users_video_is_named_in_the_stream():
    launch(f"{scene('seed=5')} ! x264enc pass=quant quantizer=10 ! matroskamux "
           "! filesink location=own.mkv")
    run(TRAIN, "own.weights", "own.mkv", "--steps", 250, "--clips", 2)
    installed = {"MVD_WEIGHTS_PATH": str(Path.cwd())}
    source = scene(frames=3)
    sender = f"{source} ! mvdenc qp=30 layout=quarter packing=frame prefilter=0.75 eta-mode=fixed"
    plain = output_of(f"{record(f'{sender} fusion=lanczos', 'h264')} ! mvddec")
    stream = record(f"{sender} fusion=learned weight-set=own", "h264", installed)
    original = output_of(source)
    assert psnr(output_of(f"{stream} ! mvddec", installed), original) > psnr(plain, original) + 0.1

    lacking = subprocess.run(f"gst-launch-1.0 {stream} ! mvddec ! filesink location=a".split(),
                             capture_output=True, text=True, timeout=120, check=True)
    assert '"own" is not installed' in lacking.stdout + lacking.stderr
    assert digest(Path("a").read_bytes()) == digest(plain)


@pytest.mark.parametrize("words, status, cause", [
    (["my set.weights"], 2, "NAME is"),
    (["own.weights", "absent"], 1, "absent is no video"),
])
def test_mistakes_are_named(words, status, cause):
    assert cause in run(TRAIN, *words, status=status).stderr
