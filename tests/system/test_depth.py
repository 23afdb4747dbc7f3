"""Depth and many views, from mvdenc through a coded file to mvdsplit and mvdsynth."""

from pathlib import Path

import numpy as np
import pytest

from support import (
    CODECS, HEIGHT, WIDTH, command, launch, launch_error, output_of, probe, psnr, record, run,
    scene,
)

FRAMES = 3
TYPES = {"GRAY8": "u1", "GRAY16_LE": "<u2", "GRAY16_BE": ">u2"}
DISTANCES = "depth-format=millimetres focal-length=300 baseline=100"


def view(index, properties=""):
    return scene(f"views=8 view={index} noise=0 {properties}", WIDTH, frames=FRAMES)


def true_depth(index, properties=""):
    return f"{view(index, f'depth=true {properties}')},format=GRAY8"


def maps_of(data, grey="GRAY8", size=(HEIGHT, WIDTH)):
    return np.frombuffer(data, TYPES[grey]).reshape(FRAMES, *size).astype(int)


def source_of(maps, grey, caps=""):
    data = maps.astype(TYPES[grey])
    data.tofile("maps.bin")
    return (f"filesrc location=maps.bin blocksize={data[0].nbytes} ! rawvideoparse "
            f"format={grey.lower().replace('_', '-')} width={maps.shape[2]} height={maps.shape[1]} "
            f"framerate=30/1 {caps}")


def send(settings, views=2, depth=None, codec="h264"):
    inputs = [f"{view(k)} ! e.view_{k}" for k in range(views)]
    inputs += [f"{source} ! e.depth_{k}" for k, source in (depth or {}).items()]
    stream = record(f"{' '.join(inputs)} mvdenc name=e codec={codec} {settings}", codec)
    return f"{stream} ! mvddec"


def split(decoded, pad, properties=""):
    return f"{decoded} ! mvdsplit name=s {properties} s.{pad}"


def view_psnr(description, original):
    return psnr(output_of(description), output_of(original), width=WIDTH)


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("grey, settings", [
    ("GRAY8", ""), ("GRAY16_LE", DISTANCES), ("GRAY16_BE", "disparity-scale=0.0625"),
    ("GRAY8", "depth-format=mpeg focal-length=300 baseline=100 z-near=900 z-far=9000"),
])
def test_lossless_depth_leaves_as_it_came(codec, grey, settings):
    size = (HEIGHT // 2, WIDTH // 2)
    maps = np.random.default_rng(1).integers(0, np.iinfo(TYPES[grey]).max + 1, (FRAMES, *size))
    decoded = send(f"qp=0 {settings}", depth={1: source_of(maps, grey)}, codec=codec)
    got = output_of(f"{split(decoded, 'depth_1')} ! video/x-raw,format={grey}")
    assert np.array_equal(maps_of(got, grey, size), maps)


def test_the_range_in_the_caps_changes_no_value():
    maps = np.broadcast_to(np.arange(WIDTH) % 256, (FRAMES, HEIGHT, WIDTH))
    for colorimetry in ("1:4:0:0", "2:4:0:0"):
        source = source_of(maps, "GRAY8", f"colorimetry={colorimetry}")
        decoded = send("qp=0", depth={0: source})
        assert np.array_equal(maps_of(output_of(split(decoded, "depth_0"))), maps)


@pytest.mark.parametrize("layout", ["full", "rows", "quarter"])
@pytest.mark.parametrize("grey, near, far, settings", [
    ("GRAY8", 160, 40, "disparity-scale=0.125"), ("GRAY16_LE", 900, 3000, DISTANCES),
])
def test_coding_keeps_holes_and_edges(layout, grey, near, far, settings):
    t, y, x = np.indices((FRAMES, HEIGHT, WIDTH))
    from_hole = np.hypot(x - 70 - 3 * t, y - 100) - 40
    maps = np.where(np.hypot(x - 200 + 5 * t, y - 130) < 60, near, far) * (from_hole > 0)
    decoded = send(f"qp=30 depth-layout={layout} {settings}", depth={0: source_of(maps, grey)})
    got = maps_of(output_of(split(decoded, "depth_0")), grey)
    assert not got[from_hole < -1.5].any()
    assert got[from_hole > 1.5].all()
    floating = (got != 0) & (np.minimum(abs(got - near), abs(got - far)) > abs(near - far) / 4)
    assert floating.mean() < 1e-4


@pytest.mark.parametrize("packing", ["frame", "alternate"])
@pytest.mark.parametrize("layout", ["full", "rows", "columns", "chessboard", "quarter", "mixed"])
def test_five_views_with_depth_for_some(layout, packing):
    depth = {k: true_depth(k) for k in (1, 4)}
    decoded = send(f"qp=22 layout={layout} packing={packing} disparity-scale=0.25", 5, depth)
    pads = ("view_3", "depth_4", "depth_2")
    launch(f"{decoded} ! mvdsplit name=s "
           + " ".join(f"s.{pad} ! queue ! filesink location={pad}" for pad in pads))
    assert psnr(Path("view_3").read_bytes(), output_of(view(3)), width=WIDTH) > 28
    for index, share in ((4, 0.97), (2, 0.85)):
        error = maps_of(Path(f"depth_{index}").read_bytes()) - maps_of(output_of(true_depth(index)))
        assert (abs(error) <= 4).mean() > share


@pytest.mark.parametrize("grey, properties, to_pixels", [
    ("GRAY8", "", lambda value: value),
    ("GRAY16_LE", "", lambda value: value / 16),
    ("GRAY16_BE", "disparity-scale=0.01", lambda value: value / 100),
    ("GRAY16_LE", "millimetres=true", lambda value: 30000 / value),
])
def test_depth_is_estimated_where_none_was_sent(grey, properties, to_pixels):
    decoded = send("qp=24 focal-length=300 baseline=100")
    for index in (0, 1):
        pad = split(decoded, f"depth_{index}", properties)
        got = output_of(f"{pad} ! video/x-raw,format={grey}")
        error = to_pixels(maps_of(got, grey)) - maps_of(output_of(true_depth(index))) / 4
        assert (abs(error) <= 1).mean() > 0.85


@pytest.mark.parametrize("with_depth", [True, False])
def test_a_view_between_unevenly_spaced_cameras(with_depth):
    inputs = f"{view(0)} ! e.view_0 {view(1)} ! e.view_1 {view(3)} ! e.view_2"
    if with_depth:
        inputs += "".join(f" {true_depth(at)} ! e.depth_{k}" for k, at in enumerate((0, 1, 3)))
    settings = "qp=16 layout=full disparity-scale=0.25 view_2::position=3"
    decoded = record(f"{inputs} mvdenc name=e {settings}", "h264") + " ! mvddec"
    assert view_psnr(f"{decoded} ! mvdsynth position=2", view(2)) > (34 if with_depth else 29)


@pytest.mark.parametrize("tail, cause", [
    ("mvdsplit name=s s.view_2", "views are 0 to 1"),
    ("mvdsplit name=s millimetres=true s.depth_0", "needs focal-length"),
    ("videoscale ! video/x-raw,width=320,height=120 ! mvdsynth", "scale or crop after"),
])
def test_errors_name_their_cause(tail, cause):
    assert cause in launch_error(f"{send('qp=30')} ! {tail} ! fakesink")


def test_ordinary_video_is_refused():
    assert "no views" in launch_error("videotestsrc num-buffers=1 ! mvdsynth ! fakesink")


def test_the_demo_sweeps_the_viewpoint():
    launch(f"{scene('motion=0 noise=0', frames=46)} ! y4menc ! filesink location=still.y4m")
    run(command("demo"), "still.y4m", "--sweep", "--output=out", "--set=qp=10")
    assert probe("out/sweep.y4m")[0]["nb_read_frames"] == "46"
    run("ffmpeg", "-i", "out/sweep.y4m", "-f", "rawvideo", "sweep.yuv")
    frames = np.fromfile("sweep.yuv", np.uint8).reshape(46, -1)
    for frame, position in ((0, 0.5), (15, 1), (45, 0)):
        wanted = output_of(scene(f"view=0 position={position} motion=0 noise=0", WIDTH, frames=1))
        assert psnr(frames[frame].tobytes(), wanted, width=WIDTH) > 32


def test_the_least_disparity_stays_known():
    _, y, x = np.indices((FRAMES, HEIGHT, WIDTH))
    maps = np.where(np.sin(x / 5) * np.sin(y / 4) > 0, 30, 2)
    decoded = send("qp=35", depth={0: source_of(maps, "GRAY8")})
    assert maps_of(output_of(split(decoded, "depth_0"))).all()
