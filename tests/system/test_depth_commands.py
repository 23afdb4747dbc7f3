"""Depth through send, receive and compare. ffmpeg and Pillow make inputs and read outputs."""

import json
import os
import shutil
import sys
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageGrab

from screen import x_server
from support import (ROOT, bounded, command, finish, interrupt, listening, port_of, probe, run,
                     wait_until)

sys.path.insert(0, str(ROOT / "pipelines"))
from mvdtools.compare.depth_quality import depth_errors  # noqa: E402

SEND, RECEIVE, COMPARE = map(command, ("send", "receive", "compare"))
EXAMPLE = ROOT / "pipelines" / "examples" / "send_numpy.py"
# GStreamer pads rows of this width.
WIDTH, HEIGHT, FRAMES = 98, 64, 4
ORANGE, BLUE = (220, 120, 40), (40, 80, 200)
EXACT = "--qp=0"


def noise(frames=FRAMES, shape=(HEIGHT, WIDTH)):
    maps = np.random.default_rng(1).integers(0, 1 << 16, (frames, *shape)).astype(np.uint16)
    maps[:, 0, :3] = 0, 1, 65535
    return maps


def room(frames=FRAMES):
    """An orange box at one metre, a blue wall at three, and a hole at the top."""
    colour = np.full((frames, HEIGHT, WIDTH, 3), BLUE, np.uint8)
    maps = np.full((frames, HEIGHT, WIDTH), 3000, np.uint16)
    colour[:, :, :48], maps[:, :, :48], maps[:, :16] = ORANGE, 1000, 0
    return colour, maps


def save(pattern, pictures, first=0, step=1):
    for index, picture in enumerate(pictures):
        path = Path(pattern.format(first + step * index))
        path.parent.mkdir(exist_ok=True)
        Image.fromarray(picture).save(path)


def save_room(maps=None):
    save("colour/{}.png", room()[0])
    save("depth/{}.png", room()[1] if maps is None else maps)


def load(folder):
    return np.array([np.asarray(Image.open(path)) for path in sorted(Path(folder).iterdir())])


def ffmpeg(*words):
    run("ffmpeg", "-v", "error", "-y", *words)


def decoded(name, samples="gray16le"):
    [stream] = probe(name)
    ffmpeg("-i", name, "-pix_fmt", samples, "-fps_mode", "passthrough", "-f", "rawvideo", "raw")
    shape = (-1, stream["height"], stream["width"])
    if samples == "rgb24":
        return np.fromfile("raw", np.uint8).reshape(*shape, 3)
    return np.fromfile("raw", "<u2").reshape(shape)


def received(stream="s.mkv", *more):
    shutil.rmtree("got", ignore_errors=True)
    run(RECEIVE, stream, "--depth", "got/%03d.png", *more)
    return load("got")


def cloud(name):
    header, _, body = Path(name).read_bytes().partition(b"end_header\n")
    lines = header.decode().splitlines()
    assert lines[:2] == ["ply", "format binary_little_endian 1.0"]
    fields = [line.split()[1:] for line in lines if line.startswith("property")]
    points = np.frombuffer(body, [(name, {"float": "<f4", "uchar": "u1"}[kind])
                                  for kind, name in fields])
    assert f"element vertex {len(points)}" in lines
    return points


def window_of(process, display):
    """Waits for the picture's last corner, since the screen is black."""
    def screen():
        assert process.poll() is None, process.stderr.read()
        return np.asarray(ImageGrab.grab(xdisplay=display))[:HEIGHT, :2 * WIDTH]

    wait_until(lambda: screen()[-1, -1].any())
    return screen()


def check_painted(picture):
    """Of `room`."""
    assert picture.shape == (HEIGHT, 2 * WIDTH, 3)
    box, wall, near, far = picture[40, [24, 74, WIDTH + 24, WIDTH + 74]].astype(int)
    assert np.abs([box - ORANGE, wall - BLUE]).max() < 25
    assert near[0] > near[2] + 80 and far[2] > far[0] + 80
    assert picture[:10, WIDTH + 8:].max() < 25


def test_every_value_arrives_in_pngs_and_ffv1_and_the_printed_line_runs():
    maps = noise()
    save("it's 100% \"colour\"/c{}.JPG", room()[0], first=8)
    save("50% d/{:04}.PNG", maps, first=17)
    words = [SEND, "it's 100% \"colour\"", "s.mkv", "--depth=50% d/%04d.png", EXACT, "--fps=10"]
    assert "warning" not in run(*words).stderr
    run(RECEIVE, "s.mkv", "5% c/%02d.png", "--depth=5% d/%02d.png", "--depth=d.mkv")
    assert np.array_equal(load("5% d"), maps) and np.array_equal(decoded("d.mkv"), maps)
    [stream] = probe("d.mkv")
    assert (stream["codec_name"], stream["r_frame_rate"]) == ("ffv1", "10/1")
    assert np.median(np.abs(load("5% c").astype(int) - room()[0])) < 4
    os.remove("s.mkv")
    run("sh", "-c", run(*words, "--print").stdout)
    assert np.array_equal(received(), maps)


@pytest.mark.parametrize("name, coding", [("d.mkv", "-c:v ffv1 -color_range tv"),
                                          ("d.nut", "-c:v rawvideo")])
def test_a_video_of_smaller_maps_sets_the_rate_of_the_pictures(name, coding):
    maps = noise(shape=(HEIGHT // 2, WIDTH // 2))
    save_room(maps)
    ffmpeg("-framerate", 12, "-i", "depth/%d.png", *coding.split(), name)
    run(SEND, "colour/%d.png", "s.ts", "--depth", name, EXACT)
    assert np.array_equal(received("s.ts"), maps)


def test_maps_in_natural_order_and_other_units_follow_a_colour_video():
    save_room()
    ffmpeg("-framerate", 12, "-i", "colour/%d.png", "c.mp4")
    maps = noise()
    save("tum/at {}.png", maps, first=2, step=7)
    maps[maps == 65535] = 0
    Path("scratch").mkdir()
    for scale, steps in (("5000", 5), ("0.0001", 10)):
        run(SEND, "c.mp4", "s.mkv", "--depth=tum", f"--depth-scale={scale}", EXACT,
            env={"TMPDIR": str(Path("scratch").absolute())})
        got = received()
        assert np.abs(got - maps / steps).max() < 1 and np.array_equal(got == 0, maps == 0)
    assert not os.listdir("scratch")


def test_the_test_scene_ends_with_its_maps():
    save_room(noise())
    run(SEND, "test", "s.mkv", "--depth=depth", f"--size={WIDTH}x{HEIGHT}", "--fps=7", EXACT)
    assert np.array_equal(received(), noise())


def test_each_of_two_views_has_its_map():
    maps = noise(2 * FRAMES)
    save_room(maps[:FRAMES])
    save("right/{}.png", maps[FRAMES:])
    run(SEND, "colour", "s.mkv", "--right=colour", "--depth=depth", "--depth=right", EXACT,
        "--intrinsics=100", "--baseline=50", "--frames=3")
    assert np.array_equal(received(), maps[:3])
    assert np.array_equal(received("s.mkv", "--depth-view=1"), maps[FRAMES:][:3])


def test_a_device_is_read_through_ffmpeg():
    # Stand-ins that put raw maps, as a camera gives them, where the v4l2 input would be.
    np.tile(1234 + np.arange(WIDTH), (30, HEIGHT, 1)).astype("<u2").tofile("maps.raw")
    Path("bin").mkdir()
    for program, pace in (("ffmpeg", "-re -stream_loop -1"), ("ffprobe", "")):
        camera = (f"{pace} -f rawvideo -pixel_format gray16le -video_size {WIDTH}x{HEIGHT} "
                  "-framerate 30 -i maps.raw")
        Path("bin", program).write_text(
            f'#!/bin/bash\nwords="$*"\nexec {shutil.which(program)} '
            f'${{words/-f v4l2 -input_format gray16le*-i \\/dev\\/null/{camera}}}\n')
        Path("bin", program).chmod(0o755)
    path = {"PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}"}
    with listening("--depth=first.png") as (receiver, address):
        with bounded("send", "test", address, "--depth=/dev/null", f"--size={WIDTH}x{HEIGHT}",
                     EXACT, env=path) as sender:
            finish(receiver)
            interrupt(sender)
    assert (np.asarray(Image.open("first.png")) == 1234 + np.arange(WIDTH)).all()


@pytest.mark.parametrize("step", [1, 2])
def test_a_cloud_is_in_metres_by_the_streams_intrinsics(step):
    maps = room()[1][:, ::step, ::step]
    save_room(maps)
    run(SEND, "colour", "s.mkv", "--depth=depth", EXACT, "--intrinsics=100,120,40.5,30")
    run(RECEIVE, "s.mkv", "one.ply", "--depth=all/%d.ply")
    assert len(os.listdir("all")) == FRAMES
    points, (rows, columns) = cloud("one.ply"), np.nonzero(maps[0])
    z, middle = maps[0, rows, columns] / 1000, (step - 1) / 2
    assert np.allclose(points["z"], z)
    assert np.allclose(points["x"], (step * columns + middle - 40.5) * z / 100, atol=1e-5)
    assert np.allclose(points["y"], (step * rows + middle - 30) * z / 120, atol=1e-5)
    for metres, colour in ((1, ORANGE), (3, BLUE)):
        found = [np.median(points[name][z == metres]) for name in ("red", "green", "blue")]
        assert found == pytest.approx(colour, abs=8)


def test_depth_is_shown_in_colour_in_a_window_and_in_a_file():
    save("colour/{}.png", room(60)[0])
    save("depth/{}.png", room(60)[1])
    run(SEND, "colour", "s.mkv", "--depth=depth", "--fps=1", "--depth-balance=0.5",
        "--depth-error=1")
    run(RECEIVE, "s.mkv", "shown.mp4", "--show=depth")
    pictures = decoded("shown.mp4", "rgb24")
    assert len(pictures) == 60
    check_painted(pictures[-1])
    with x_server() as display, bounded("receive", "s.mkv", env={"DISPLAY": display}) as receiver:
        check_painted(window_of(receiver, display))
        interrupt(receiver)


def test_a_live_window_with_depth_leaves_a_whole_recording():
    save_room()
    with x_server() as display, bounded("receive", "rtp://127.0.0.1:0", "--show=depth",
                                        "--depth=d.mkv", env={"DISPLAY": display}) as receiver:
        run(SEND, "colour", f"rtp://127.0.0.1:{port_of(receiver)}", "--depth=depth", EXACT)
        check_painted(window_of(receiver, display))
        interrupt(receiver)
    assert np.array_equal(decoded("d.mkv"), room()[1])


def test_a_stream_without_depth_gives_an_estimate_or_says_what_it_lacks():
    wall = np.random.default_rng(1).integers(0, 256, (48, 86), np.uint8).repeat(2, 0).repeat(2, 1)
    Image.fromarray(np.hstack([wall[:, :160], wall[:, 12:]])).save("wall.png")
    run(SEND, "wall.png", "s.mkv", "--qp=10", "--intrinsics=300", "--baseline=120")
    run(RECEIVE, "s.mkv", "--depth=c.ply")
    assert np.median(cloud("c.ply")["z"]) == pytest.approx(0.3 * 120 / 12, rel=0.03)
    run(SEND, "wall.png", "s.mkv", "--qp=10")
    assert "holds disparity" in run(RECEIVE, "s.mkv", "--depth=d.png").stderr
    assert np.median(Image.open("d.png")) == pytest.approx(12 * 16, rel=0.03)
    assert "sender --intrinsics" in run(RECEIVE, "s.mkv", "none.ply", status=1).stderr
    run(SEND, "wall.png", "s.mkv", "--set=input-views=1")
    assert "sender --depth" in run(RECEIVE, "s.mkv", "--depth=none.mkv", status=1).stderr
    assert not list(Path().glob("none.*"))


@pytest.mark.parametrize("spoil, options, cause", [
    (lambda: save("depth/{}.png", room()[0]), "", "is in colour; depth must be 16-bit grey"),
    (lambda: save("depth/{}.png", room()[0][..., 0]), "", "is in 8-bit grey"),
    (lambda: save("depth/2.png", noise(1, (32, 32))), "", "'depth/2.png' is a 32x32 png"),
    (lambda: save("depth/{}.png", noise(shape=(128, 196))), "", "larger than the 98x64"),
    (lambda: os.remove("depth/3.png"), "", "has 3 maps, but 'colour' has 4 pictures"),
    (lambda: os.remove("depth/1.png"), "", "'depth/1.png' is missing"),
    (lambda: Path("depth/1.png").write_text("?"), "", "cannot read 'depth/1.png'"),
    (lambda: os.truncate("depth/1.png", 60), "", "'depth/1.png' is cut short"),
    (lambda: shutil.rmtree("depth"), "", "no file matches 'depth/%d.png'"),
    (lambda: os.link("depth/2.png", "s.mkv"), "--overwrite", "or another input"),
    (lambda: None, "--right=colour", "need --intrinsics and --baseline"),
])
def test_the_sender_names_the_cause(spoil, options, cause):
    save_room()
    spoil()
    errors = run(SEND, "colour", "s.mkv", "--depth=depth/%d.png", *options.split(), status=1).stderr
    assert cause in errors


@pytest.mark.parametrize("options, cause", [
    ("--depth=s.mkv", "is the source"),
    ("--depth=link%d.png", "is the source"),
    ("out.mkv --depth=out.mkv", "named twice"),
    ("--depth=d.jpg", "cannot tell how to write depth"),
])
def test_the_receiver_names_the_cause(options, cause):
    Path("s.mkv").write_text("kept")
    os.link("s.mkv", "link7.png")
    assert cause in run(RECEIVE, "s.mkv", *options.split(), status=1).stderr
    assert Path("s.mkv").read_text() == "kept"


def test_the_numpy_example_sends_its_frames():
    run(EXAMPLE, "s.mkv")
    maps = received("s.mkv", "--depth=c.ply")
    assert len(maps) == 45
    assert maps[0, 120, [60, 16, 300]] == pytest.approx([1000, 0, 3000], rel=0.02)
    points = cloud("c.ply")
    ball = points[points["z"] < 2]
    assert np.median(ball["red"]) > 200 > 60 > np.median(ball["blue"])
    assert np.median(ball["x"]) == pytest.approx((60 - 159.5) / 300, abs=0.01)


def test_depth_errors_are_of_samples_that_both_maps_know():
    true = np.array([1000] * 102 + [0] * 98, np.uint16)
    found = np.array([990] * 60 + [1050] * 30 + [800] * 10 + [0] * 99 + [500], np.uint16)
    assert astuple(depth_errors([(found, true)] * 2)) == pytest.approx((1, 20, 10, 1.5))


def test_compare_sets_both_rivals_beside_mvd():
    rng, (_, maps) = np.random.default_rng(1), room()
    patches = rng.integers(0, 256, (FRAMES, 10, 15, 3), np.uint8)
    save("colour/{}.png", (np.asarray(Image.fromarray(each).resize((WIDTH, HEIGHT)))
                           for each in patches))
    maps += (maps > 0) * rng.integers(0, 200, maps.shape, np.uint16)
    save("depth/{}.png", maps)
    output = run(COMPARE, "colour", "--depth=depth", "--fps=5", "--bitrate=100,150").stdout
    points = json.loads(Path("compare-output/points.json").read_text())
    assert list(points) == ["mvd", "x264 + 8-bit inverse", "x264 + 12-bit log H.265", "x264 + PNG"]
    assert all(output.count(f"| {name}  ") + output.count(f"| {name} |") == 2 for name in points)
    png_kbits = np.mean([path.stat().st_size for path in Path("depth").iterdir()]) * 8 * 5 / 1000
    for ours, inverse, log, png in zip(*points.values()):
        assert inverse["kbits"] == pytest.approx(ours["kbits"], rel=0.15)
        assert log["kbits"] == pytest.approx(ours["kbits"], rel=0.15)
        assert inverse["psnr"] == png["psnr"] == pytest.approx(ours["psnr"], abs=1)
        assert png_kbits < png["kbits"] < png_kbits + ours["kbits"]
        assert not any(png["errors"].values())
        for errors in (ours["errors"], inverse["errors"], log["errors"]):
            assert 0 < errors["median"] < 5 and errors["median"] < errors["p95"]
            assert errors["holes"] < 5


@pytest.mark.parametrize("frames, shape, rate", [(40, (240, 320), 1000), (100, (16, 16), 50)],
                         ids=["slow maps", "quick maps"])
def test_a_paced_recording_keeps_each_map_with_its_picture(frames, shape, rate):
    maps = noise(frames, shape)
    save("depth/{}.png", maps)
    save("colour/{}.png", np.zeros((frames, *shape, 3), np.uint8))
    run(SEND, "colour", "sent.ts", "--depth=depth", EXACT, "--sound=test", f"--fps={rate}")
    assert np.array_equal(received("sent.ts"), maps)


@pytest.mark.parametrize("making, options", [
    ("-f lavfi -i sine=d=0.4 -c:a aac", []),
    ("-f lavfi -i sine=d=0.4 -c:a aac", ["--fps=30"]),
    ("-vf setpts=PTS+5*gt(N\\,3) -fps_mode passthrough", []),
    ("-vf setpts=PTS+5*gt(N\\,3),tpad=stop=2 -fps_mode passthrough", ["--frames=12"]),
], ids=["moved by its sound", "and at a stated rate", "with a gap", "and longer"])
def test_a_video_keeps_its_numbered_maps_whatever_its_times(making, options):
    maps = noise(12)
    save("depth/{}.png", maps)
    save("colour/{}.png", room(12)[0])
    ffmpeg("-framerate", 30, "-i", "colour/%d.png", *making.split(), "-pix_fmt", "yuv420p",
           "colour.mkv")
    run(SEND, "colour.mkv", "s.mkv", "--depth=depth", EXACT, *options)
    assert np.array_equal(received(), maps)


@pytest.mark.parametrize("rate, kept", [(20, [0, 1, 3, 4, 6, 7, 9, 10]),
                                        (60, sorted([*range(12)] * 2))])
def test_another_rate_keeps_the_same_frames_of_colour_and_depth(rate, kept):
    maps = noise(12)
    save("depth/{}.png", maps)
    save("colour/{}.png", (np.full((HEIGHT, WIDTH, 3), 20 * k, np.uint8) for k in range(12)))
    ffmpeg(*"-framerate 30 -i colour/%d.png -f lavfi -i sine=d=0.4 -c:a aac".split(),
           *"-pix_fmt yuv420p -qp 0 colour.mkv".split())
    run(SEND, "colour.mkv", "s.mkv", "--depth=depth", EXACT, f"--fps={rate}")
    run(RECEIVE, "s.mkv", "shown/%03d.png", "--depth=got/%03d.png")
    assert np.array_equal(load("got"), maps[kept])
    assert list(np.round(load("shown").mean((1, 2, 3)) / 20)) == kept


def test_a_paced_pipe_waits_for_maps_that_are_slow_to_read():
    maps = noise(40, (240, 320))
    save("depth/{}.png", maps)
    ffmpeg("-f", "lavfi", "-i", "color=s=320x240:r=1000", "-frames:v", 40, "colour.y4m")
    run("sh", "-c",
        f'cat colour.y4m | "$0" - sent.ts --depth=depth {EXACT} --sound=test --fps=1000', SEND)
    assert np.array_equal(received("sent.ts"), maps)


def test_ctrl_c_leaves_no_picture_without_its_map():
    maps = noise(1, (480, 640))
    save("one/{}.png", [maps[0], np.zeros((480, 640, 3), np.uint8)])
    for number, folder in enumerate(["depth", "colour"]):
        Path(folder).mkdir()
        for frame in range(2000):
            os.link(f"one/{number}.png", f"{folder}/{frame}.png")
    with bounded("send", "colour", "s.mkv", "--depth=depth", EXACT) as sender:
        wait_until(lambda: Path("s.mkv").exists() and Path("s.mkv").stat().st_size)
        assert "warning" not in interrupt(sender).stderr
    found = received()
    assert 0 < len(found) < 2000 and (found == maps).all()
