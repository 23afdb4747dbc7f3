"""Every layout and packing, and the rate of the whole stream."""

import re
from pathlib import Path

import pytest

from support import CODECS, launch, launch_error, output_of, probe, psnr, record, run, scene

LAYOUTS = ["full", "rows", "columns", "chessboard", "quarter", "mixed"]
WIDTH, HEIGHT, FRAMES = 384, 128, 4
SMALL = scene(width=WIDTH, height=HEIGHT, frames=FRAMES)


def quality(settings, codec="h264", env=None):
    stream = record(f"{SMALL} ! mvdenc codec={codec} qp=28 {settings}", codec, env)
    return psnr(output_of(f"{stream} ! mvddec", env), output_of(SMALL), width=WIDTH, height=HEIGHT)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("codec, packing", [("h264", "frame"), ("h265", "alternate")])
def test_fusion_beats_interpolation_in_every_layout(codec, packing, layout):
    settings = f"layout={layout} packing={packing} prefilter=0.75"
    plain, wiener, learned, unfitted = (
        quality(f"{settings} fusion={fusion}", codec)
        for fusion in ("lanczos", "wiener", "learned", "learned eta-mode=fixed")
    )
    assert plain > 26
    assert learned > wiener > plain
    assert unfitted > plain
    assert int(probe(f"stream.{codec}")[0]["nb_read_frames"]) == FRAMES * (1 + (packing != "frame"))


@pytest.mark.parametrize("codec", CODECS)
def test_views_that_take_turns_predict_each_other(codec):
    def size(packing):
        sender = f"mvdenc codec={codec} qp=32 layout=full packing={packing}"
        record(f"{scene(frames=1)} ! {sender}", codec)
        return Path(f"stream.{codec}").stat().st_size

    assert size("alternate") < 0.9 * size("frame")


@pytest.mark.parametrize("codec", CODECS)
def test_views_that_take_turns_have_one_qp_in_each_instant(codec):
    record(f"{scene(width=128, height=64, frames=4)} ! mvdenc codec={codec} qp=30 layout=full "
           "packing=alternate key-int-max=2", codec)
    headers = run("ffmpeg", "-i", f"stream.{codec}", "-c", "copy", "-bsf:v", "trace_headers",
                  "-f", "null", "-").stderr
    deltas = [int(delta) for delta in re.findall(r"slice_qp_delta +[01]+ = (-?\d+)", headers)]
    by_picture = [delta - deltas[-1] for delta in deltas[::len(deltas) // 8]]
    assert by_picture == [-3, -3, 0, 0] * 2


def test_keyframes_stay_on_the_first_view_in_a_long_stream():
    record(f"{scene(width=64, height=32, frames=150)} ! mvdenc qp=30 packing=alternate "
           "key-int-max=2", "h264")
    keys = [k for k, frame in enumerate(probe("stream.h264", "frame")) if frame["key_frame"]]
    assert keys == list(range(0, 300, 4))


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("kbit", [80, 400])
def test_the_whole_stream_keeps_to_the_bitrate(codec, kbit):
    launch(f"{scene(width=384, height=144, frames=300)} ! mvdenc codec={codec} bitrate={kbit} "
           "speed-preset=superfast ! video/x-" + codec + ",stream-format=byte-stream "
           "! filesink location=stream")
    assert 8 * Path("stream").stat().st_size / 10 == pytest.approx(1000 * kbit, rel=0.05)


def test_max_pixel_rate_bounds_the_coded_picture():
    limit = WIDTH * HEIGHT * 30 // 4
    record(f"{SMALL} ! mvdenc qp=10 max-pixel-rate={limit}", "h264")
    stream = probe("stream.h264")[0]
    assert stream["width"] * stream["height"] * int(stream["nb_read_frames"]) * 30 == limit * FRAMES
    too_low = f"{SMALL} ! mvdenc qp=10 max-pixel-rate={limit - 1} ! fakesink"
    assert str(limit) in launch_error(too_low)
