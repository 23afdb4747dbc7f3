"""pipelines/compare, and the measures behind it."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support import ROOT, command, launch, run, scene

sys.path.insert(0, str(ROOT / "pipelines"))
from mvdtools.compare.quality import bd_quality, bd_rate, frame_psnr, ssim  # noqa: E402

COMPARE = command("compare")
PLAIN = "layout=full packing=frame fusion=lanczos eta-mode=fixed"


@pytest.mark.parametrize("codec, more", [("h264", ["--published"]), ("h265", [])])
def test_the_report_of_a_video_with_odd_views(codec, more):
    name = "it's a clip ! 1.mkv"
    launch(f"{scene(width=262, height=99, frames=3)} ! matroskamux ! filesink location=clip.mkv")
    Path("clip.mkv").rename(name)
    done = run(COMPARE, name, "--qp=26,38", "--codec", codec, "--speed-preset=veryfast",
               "--also", PLAIN, *more)
    folder = Path("compare-output")
    table = (folder / "table.md").read_text()
    assert table in done.stdout and table.startswith("2 views of 130x98, 3 frames")
    assert ("WFIP-EC" in table) == bool(more)
    curves = json.loads((folder / "points.json").read_text())
    for points in curves.values():
        assert points[0]["kbits"] > points[-1]["kbits"] > 0
        assert points[0]["psnr"] > max(points[-1]["psnr"], 26)
        assert 1 > points[0]["ssim"] > points[-1]["ssim"]
    # With nothing dropped or fused, mvd codes the stock picture and adds a little side data.
    for ours, stock in zip(curves[f"mvd {PLAIN}"], curves["stock full"][1:]):
        assert ours["psnr"] == pytest.approx(stock["psnr"], abs=0.1)
        assert ours["kbits"] == pytest.approx(stock["kbits"], rel=0.1)
    against_full = re.search(rf"mvd {PLAIN} *\|[^|]*\| *(\S+)%", table)[1]
    assert -2 < float(against_full) < 10
    for picture in ("plot.png", "crops.png"):
        assert len(Image.open(folder / picture).getcolors(1 << 24)) > 100


def test_the_report_at_a_bitrate():
    launch(f"{scene(width=262, height=99, frames=10)},framerate=5/1 ! matroskamux "
           "! filesink location=clip.mkv")
    done = run(COMPARE, "clip.mkv", "--bitrate=40,120", "--parts", "--newer-codecs")
    folder = Path("compare-output")
    assert (folder / "table.md").read_text() in done.stdout
    curves = json.loads((folder / "points.json").read_text())
    assert len(curves) == 14
    for name, points in curves.items():
        assert points[-1]["psnr"] > points[0]["psnr"] > 20, name
        assert all(0.5 < point["kbits"] / point["bitrate"] < 2 for point in points), name
    rows = {cells[1].strip(): cells[2:] for line in done.stdout.splitlines()
            if len(cells := line.split("|")) > 2}
    assert float(rows["mvd"][0].strip(" %")) < -10
    assert all(float(cell) > 0 for name in ("mvd", "real-time AV1") for cell in rows[name][3:6])
    for picture in ("plot.png", "crops.png"):
        assert len(Image.open(folder / picture).getcolors(1 << 24)) > 100


def test_the_report_of_a_broadcast_of_three_views():
    launch(f"{scene('views=3', 384, 64, 10)},framerate=5/1 ! matroskamux ! filesink location=a.mkv")
    done = run(COMPARE, "a.mkv", "--bitrate=40,120", "--broadcast", "--set=input-views=3")
    assert "3 views of 128x64" in done.stdout
    curves = json.loads(Path("compare-output/points.json").read_text())
    assert all(points[-1]["psnr"] > points[0]["psnr"] > 20 for points in curves.values())


def test_a_burst_costs_the_link_that_it_needs():
    # In a process of its own, since the module starts GStreamer.
    code = ("from mvdtools.compare.live_runs import link_kbits as f;"
            "print(f([1000] * 20, 10), f([15000] + [100] * 19, 10))")
    found = run(sys.executable, "-c", code, env={"PYTHONPATH": ROOT / "pipelines"}).stdout
    assert [float(word) for word in found.split()] == pytest.approx([80, 200])


@pytest.mark.parametrize("words, status, cause", [
    (["absent.mkv"], 1, "no file 'absent.mkv'"),
    (["test", "--qp=30"], 2, "two or more"),
    (["test", "--qp=30,40", "--parts"], 1, "constant QP"),
    (["test", "--also", "layout=diagonal"], 1, "must be one of"),
    (["test", "--set", "bitrate=500"], 1, "share one encoder"),
    (["test", "--size=40x40"], 1, "a view is 20x40"),
])
def test_bad_input_is_named(words, status, cause):
    assert cause in run(COMPARE, *words, status=status).stderr
    assert not Path("compare-output").exists()


def test_bd_rate_takes_the_cheapest_anchor_at_each_quality():
    ours = [(100 * 2**k, 30 + 3 * k) for k in range(5)]
    dearer = [(1.25 * rate, quality) for rate, quality in ours]
    assert bd_rate(ours, [dearer]) == pytest.approx(-20)
    assert bd_rate(ours, [dearer, ours[:3]]) == pytest.approx(100 * (0.8**0.5 - 1), abs=0.1)
    assert bd_rate(ours, [[(1, 50), (2, 60)]]) is None
    assert bd_quality(ours, dearer) == pytest.approx(3 * np.log2(1.25))


def test_psnr_and_ssim_agree_with_ffmpeg():
    random = np.random.default_rng(1)
    a = random.integers(60, 190, 64 * 72).astype(np.uint8)
    b = (a + random.integers(-30, 31, a.size)).astype(np.uint8)
    a.tofile("a"), b.tofile("b")
    raw = "-f rawvideo -pix_fmt yuv420p -s 64x48 -i".split()
    log = run("ffmpeg", *raw, "a", *raw, "b", "-lavfi", "ssim;[0][1]psnr", "-f", "null", "-").stderr
    assert frame_psnr([a], [b]) == pytest.approx(float(re.search(r"average:(\S+)", log)[1]))
    luma = [samples[:64 * 48].reshape(48, 64) for samples in (a, b)]
    assert ssim(*luma) == pytest.approx(float(re.search(r"SSIM Y:(\S+)", log)[1]), abs=1e-3)
