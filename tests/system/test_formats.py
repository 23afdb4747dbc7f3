"""Files say what they are, on the way in and on the way out."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pages import serving
from support import command, digest, probe, run

SEND, RECEIVE = command("send"), command("receive")
SHORT = ["--size=192x64", "--frames=6"]


def marks_of(name):
    """Its stereo mode and its projection, as ffprobe reads them."""
    sides = {side["side_data_type"]: side for side in probe(name)[0].get("side_data_list", [])}
    sphere = sides.get("Spherical Mapping", {})
    # ffmpeg rounds the left bound up, and gives the right one what is left.
    is_half = all(abs(sphere.get(f"bound_{edge}", 0) - 96) <= 1 for edge in ("left", "right"))
    return sides.get("Stereo 3D", {}).get("type"), "vr180" if is_half else sphere.get("projection")


@pytest.mark.parametrize("codec, name", [("h264", "a.mp4"), ("h265", "a.mov"), ("h264", "a.mkv"),
                                         ("h265", "a.mkv")])
def test_vr180_is_written_read_and_written_again(codec, name):
    run(SEND, "test", name, *SHORT, f"--codec={codec}", "--projection=vr180", "--sound=test")
    run(RECEIVE, name, f"restored-{name}")
    run(SEND, f"restored-{name}", "plain.ts")
    run(SEND, "plain.ts", f"again-{name}")
    for each in (name, f"restored-{name}", f"again-{name}"):
        assert marks_of(each) == ("side by side", "vr180"), each
        assert probe(each)[0]["nb_read_frames"] == "6"


def test_only_a_pair_that_stock_players_can_show_is_marked():
    run(SEND, "test", "flat.mp4", "flat.mkv", *SHORT)
    run(SEND, "test", "rows.mp4", "rows.mkv", *SHORT, "--layout=rows", "--projection=vr180")
    assert [marks_of(f"flat.{kind}") for kind in ("mp4", "mkv")] == [("side by side", None)] * 2
    assert [marks_of(f"rows.{kind}") for kind in ("mp4", "mkv")] == [(None, None)] * 2


@pytest.mark.xdist_group("browser")
def test_a_stream_waits_for_the_page_and_sets_its_projection(browser):
    with serving("--projection=vr180", "--wait", "--frames=45") as (sender, page):
        browser.open(page)
        browser.wait("document.getElementById('projection').value === 'vr180'")


def test_spatial_video_that_ffmpeg_cannot_decode_whole_is_refused():
    run("ffmpeg", "-f", "lavfi", "-i", "testsrc2=s=96x64:d=0.2", "-c:v", "libx265",
        "-tag:v", "hvc1", "-aspect", "3:1", "in.mov")
    # Another box of the sample entry makes way for that of the second layer.
    Path("in.mov").write_bytes(Path("in.mov").read_bytes().replace(b"pasp", b"lhvC"))
    assert "spatial video (MV-HEVC)" in run(SEND, "in.mov", "a.ts", status=1).stderr
    run(SEND, "in.mov", "a.ts", "--set=input-views=1")


def restored(name, *more):
    run(RECEIVE, name, "restored.yuv", "--overwrite", *more)
    return digest(Path("restored.yuv").read_bytes())


def test_raw_video_of_a_stated_size_comes_through_exactly():
    video = np.random.default_rng(1).bytes(3 * 100 * 34 * 3 // 2)
    Path("in.YUV").write_bytes(video)
    run(SEND, "in.YUV", "a.ts", "--size=100x34", "--qp=0", "--layout=full")
    assert restored("a.ts") == digest(video)
    assert "--size" in run(SEND, "in.YUV", "b.ts", status=1).stderr
    Path("long.yuv").write_bytes(bytes(320 * 120 * 3 // 2 * 100))
    cut_short = run(SEND, "long.yuv", "c.ts", "--size=320x120", "--frames=10")
    assert "10 frames in all" in cut_short.stderr
    errors = run(SEND, "in.YUV", "b.ts", "--size=96x34", status=1).stderr
    assert "no whole number of 96x34" in errors


def test_our_own_recording_of_three_views_is_sent_as_it_is_restored():
    run(SEND, "test", "a.ts", *SHORT, "--set=input-views=3", "--packing=alternate", "--layout=rows")
    stats = json.loads(run(SEND, "a.ts", "b.ts", "--qp=0", "--layout=full", "--stats").stdout)
    assert stats["views"] == 3 and restored("b.ts") == restored("a.ts")


def save(folder, name, instant, hole=0):
    Path(folder).mkdir(exist_ok=True)
    if folder == "depth":
        picture = np.full((32, 48), 1000 + 100 * instant, np.uint16)
        picture[:8] = hole
    else:
        picture = np.full((32, 48, 3), 20 + 16 * instant, np.uint8)
    Image.fromarray(picture).save(f"{folder}/{name}.png")


def instants_in(stream):
    """Those of each picture and its map; None for a map that is unknown."""
    run(RECEIVE, stream, f"{stream}-c/%04d.png", "--depth", f"{stream}-d/%04d.png")
    pictures, maps = (
        [np.asarray(Image.open(path)) for path in sorted(Path().glob(f"{stream}-{kind}/*"))]
        for kind in "cd")
    assert not any(each[:8].any() for each in maps), "the holes are holes"
    return [(round((int(picture[20, 20, 0]) - 20) / 16), round((int(depth[20, 20]) - 1000) / 100)
             if depth[20, 20] else None) for picture, depth in zip(pictures, maps)]


@pytest.mark.parametrize("name_of", [lambda seconds: str(round(seconds, 6)),
                                     lambda seconds: f"cam0_{int(seconds * 1e9)}"], ids=["s", "ns"])
def test_folders_named_by_time_are_ordered_and_paired_by_it(name_of):
    for instant in range(12):
        seconds = 1700000000.85 + instant / 20
        if instant != 2:
            save("colour", name_of(seconds), instant)
        if instant not in (6, 7, 8, 9, 10):
            save("depth", name_of(seconds + 0.002), instant, hole=65535)
    errors = run(SEND, "colour", "a.mkv", "--depth=depth", "--qp=4").stderr
    expected = [(0, 0), (1, 1), (3, 3), (4, 4), (5, 5), (6, 5), (7, None), (8, None), (9, None),
                (10, 11), (11, 11)]
    assert instants_in("a.mkv") == expected and "3 pictures" in errors
    assert probe("a.mkv")[0]["r_frame_rate"] == "20/1"
    run(SEND, "a.mkv", "b.mkv", "--qp=4")
    assert instants_in("b.mkv") == expected, "our own recording keeps its depth"


def test_names_keep_their_order_where_they_gain_a_digit():
    for instant in range(4):
        nanoseconds = 999_933_000_000 + instant * 33_500_000
        save("colour", str(nanoseconds), instant)
        save("depth", str(nanoseconds), instant, hole=0)
    run(SEND, "colour", "a.mkv", "--depth=depth", "--qp=4")
    assert instants_in("a.mkv") == [(k, k) for k in range(4)]


@pytest.mark.parametrize("channels, coding", [(4, "libopus -mapping_family 255"), (9, "pcm_s16le"),
                                              (16, "pcm_f32le")])
def test_sound_of_any_number_of_channels_is_mixed_down(channels, coding):
    for place in (0, channels - 1):
        tones = "|".join("0.9*sin(3000*t)" if k == place else "0" for k in range(channels))
        run("ffmpeg", "-y", "-f", "lavfi", "-i", "testsrc2=s=96x32:d=0.4", "-f", "lavfi", "-i",
            f"aevalsrc={tones}:d=0.4:s=48000", "-c:a", *coding.split(), "in.mkv")
        run(SEND, "in.mkv", "a.mkv", "--overwrite")
        heard = run("ffmpeg", "-i", "a.mkv", "-af", "volumedetect", "-f", "null", "-").stderr
        assert float(re.search(r"max_volume: (\S+)", heard)[1]) > (-12 if place == 0 else -40)
