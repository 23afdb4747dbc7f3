"""Rows of cameras from the commands, and views that are rendered from them."""

import json
from pathlib import Path

import numpy as np
import pytest

from support import command, output_of, run

WIDTH, HEIGHT, FRAMES = 160, 120, 3
CAPS = f"video/x-raw,width={WIDTH},height={HEIGHT}"
# The cameras of the file stand 5 apart, and the scene's positions are 10 apart.
FOCAL_LENGTH, NEAR, FAR = 200, 150, 1200
MPEG = ["--size", f"{WIDTH}x{HEIGHT}", "--calibration", "cameras.txt", "--z-range", f"{NEAR},{FAR}"]


def view_at(position, kind=""):
    return output_of(f"mvdtestsrc num-buffers={FRAMES} view=0 position={position} {kind} ! {CAPS}")


def luma(video, width=WIDTH, height=HEIGHT):
    frames = np.frombuffer(video, np.uint8).reshape(FRAMES, -1)
    return frames[:, :width * height].reshape(FRAMES, height, width).astype(float)


def psnr(a, b):
    return 10 * np.log10(255**2 / np.mean((a - b) ** 2))


def write_mpeg(cameras, centres=None):
    """As the test sequences come: a view and a map for each camera, and one file for all."""
    Path("cameras.txt").write_text("".join(
        f"param_{k}\n{FOCAL_LENGTH} 0 {(centres or {}).get(k, 80)}\n0 {FOCAL_LENGTH} 60\n0 0 1\n"
        f"0\n0\n1 0 0 {5 * k}\n0 1 0 0\n0 0 1 0\n\n" for k in range(7)))
    for k in cameras:
        Path(f"{k}.yuv").write_bytes(view_at(k / 2))
        sixteenths = view_at(k / 2, "depth=true disparity-scale=0.0625")
        disparity = np.frombuffer(sixteenths, np.uint8) / 16
        codes = 255 * (disparity / (10 * FOCAL_LENGTH) - 1 / FAR) / (1 / NEAR - 1 / FAR)
        maps = np.round(codes).astype(np.uint8).reshape(FRAMES, -1)
        # Older sequences have chroma beside the map.
        chroma = np.full((FRAMES, WIDTH * HEIGHT // 2 * (k == 0)), 128, np.uint8)
        Path(f"depth{k}.yuv").write_bytes(np.hstack([maps, chroma]).tobytes())


def received(stream, *options):
    run(command("receive"), stream, "out.yuv", "--overwrite", *options)
    return Path("out.yuv").read_bytes()


def stats_of(*words):
    return json.loads(run(command("send"), *words, "--stats").stdout)


def test_mpegs_files_go_with_their_places_and_maps_and_render_the_view_between():
    write_mpeg([0, 2, 5])
    stats = stats_of("0.yuv", "row.mkv", "--right", "2.yuv", "--right", "5.yuv", *MPEG, "--qp=0",
                     "--depth", "depth0.yuv", "--depth", "none", "--depth", "depth5.yuv",
                     "--rectify", "cameras=0,2,5", "--rectify", "unit=10")
    wanted = {"views": 3, "positions": "0,1,2.5", "depth-views": 0b101, "depth-format": "mpeg",
              "baseline": 100, "z-near": 10 * NEAR, "focal-length": FOCAL_LENGTH}
    assert wanted.items() <= stats.items()
    assert psnr(luma(received("row.mkv", "--viewpoint", 1.8)), luma(view_at(1.8))) > 30
    assert "from -1 to 4" in run(command("receive"), "row.mkv", "null", "--viewpoint=5").stderr
    # A recording that is sent on keeps all of that.
    assert wanted.items() <= stats_of("row.mkv", "again.ts").items()


def test_a_map_is_rectified_with_its_view():
    write_mpeg([0, 2], centres={2: 92})
    # Such a camera shows everything 12 pixels further right.
    for name, planes in (("2.yuv", [1, 2, 2]), ("depth2.yuv", [1])):
        frames = np.fromfile(name, np.uint8).reshape(FRAMES, -1)
        parts = np.split(frames, np.cumsum([WIDTH * HEIGHT // step**2 for step in planes[:-1]]), 1)
        np.hstack([np.roll(part, 12 // step, 1) for part, step in zip(parts, planes)]).tofile(name)
    run(command("send"), "0.yuv", "pair.mkv", "--right", "2.yuv", *MPEG, "--qp=0", "--depth",
        "depth0.yuv", "--depth", "depth2.yuv", "--rectify", "cameras=0,2")
    maps = [np.frombuffer(output_of(
        f"mvdsrc uri=pair.mkv ! mvddec ! mvdsplit name=s s.depth_{k} ! queue"), np.uint8
    ).reshape(FRAMES, HEIGHT, WIDTH).astype(int) for k in (0, 1)]
    # The nearest thing lies its own disparity apart in the two maps, and not 12 pixels less.
    left, right = (np.nonzero(each >= maps[0].max() - 1)[2].mean() for each in maps)
    assert left - right == pytest.approx(0.0693 * WIDTH * WIDTH / (WIDTH - 12), abs=1.5)


def test_eight_sources_go_with_the_positions_given():
    rights = ["--right", "test"] * 7
    stats = stats_of("test", "eight.mkv", *rights, "--size=64x48", "--frames=2",
                     "--positions", "-1,0,1,2,3,4,5,7.5")
    assert (stats["views"], stats["positions"]) == (8, "-1,0,1,2,3,4,5,7.5")


def test_the_test_scene_is_a_row_of_as_many_views_as_are_set():
    ways = (["--set=input-views=3", "--size=480x120"], ["--right", "test"] * 2 + ["--size=160x120"])
    for k, way in enumerate(ways):
        run(command("send"), "test", f"{k}.ts", "--frames=1", "--qp=10", *way)
    assert received("0.ts") == received("1.ts") != b""


@pytest.mark.parametrize("options, words", [
    (["--right", "0.yuv"] * 8, "9 sources; the most is 8"),
    (["--right", "0.yuv", "--positions=0,1,2"], "3 numbers, but there are 2 views"),
    (["--right", "0.yuv"] * 2 + ["--depth", "depth0.yuv"] * 2, "2 times, for 3 views"),
    (["--right", "0.yuv", *MPEG[2:], "--depth", "depth0.yuv", "--size=40x30"], "optical centre"),
    (["--depth", "depth0.yuv"], "need --z-range"),
    (["--right", "0.yuv", "--depth", "depth0.yuv", "--z-range=1,2"], "or --calibration"),
    (["--depth", "cameras.txt.yuv", "--z-range=1,2"], "no whole number of 160x120 maps"),
    (["--right", "0.yuv", *MPEG[2:4], "--rectify=cameras=0,1,2"], "3 cameras, but there are 2"),
    (["--right", "0.yuv"] * 2 + [*MPEG[2:4], "--rectify=cameras=0,4,2"], "from left to right"),
])
def test_a_row_that_does_not_add_up_is_refused(options, words):
    write_mpeg([0])
    Path("cameras.txt.yuv").write_bytes(bytes(1000))
    assert words in run(command("send"), "0.yuv", "a.ts", *MPEG[:2], *options, status=1).stderr


def test_a_quilt_runs_from_the_bottom_left_with_the_scene_about_the_display():
    run(command("send"), "test", "pair.ts", f"--size={2 * WIDTH}x{HEIGHT}", f"--frames={FRAMES}",
        "--qp=8")
    grid = luma(received("pair.ts", "--quilt", "3x2"), 3 * WIDTH, 2 * HEIGHT)
    tiles = [tile for row in np.split(grid, 2, 1)[::-1] for tile in np.split(row, 3, 2)]
    shifts = []
    for k, tile in enumerate(tiles):
        own = luma(view_at(k / 5))
        scores = {shift: psnr(tile[..., 8:-8], np.roll(own, shift, 2)[..., 8:-8])
                  for shift in range(-6, 7)}
        assert max(scores.values()) > 27
        shifts.append(max(scores, key=scores.get))
    # The scene's disparities run from 2 to 11 pixels.
    assert shifts == sorted(shifts) and 2 <= shifts[-1] - shifts[0] <= 8


def test_compare_prints_each_papers_table():
    write_mpeg([0, 2])
    said = run(command("compare"), "0.yuv", "--right", "2.yuv", *MPEG, "--depth", "depth0.yuv",
               "--depth", "depth2.yuv", "--rectify", "cameras=0,2", "--published",
               "--qp=20,30").stdout
    points = json.loads(Path("compare-output/points.json").read_text())
    assert "2 views and 2 maps" in said and said.count("The paper reports") == 3
    fine, coarse = points["DDFU"]
    assert f"{fine['psnr']:.2f}" in said and fine["psnr"] > coarse["psnr"] > 25
    # Only what carries depth pays for it.
    assert points["6-tap filter"][0]["kbits"] < points["full resolution"][0]["kbits"]
