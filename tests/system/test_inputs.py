"""The ways in which views come in, and input that cannot be used."""

from pathlib import Path

import pytest

from support import (HEIGHT, ROWS, WIDTH, digest, launch, launch_error, output_of, record, scene)

LINK = f"mvdenc name=enc {ROWS} qp=26 ! mvddec"


def view(index, **size):
    return scene(f"view={index}", **({"width": WIDTH} | size))


def test_separate_views_equal_side_by_side():
    separate = output_of(f"{view(0)} ! enc.view_0 {view(1)} ! enc.view_1 {LINK}")
    assert digest(separate) == digest(output_of(f"{scene()} ! {LINK}"))


@pytest.mark.parametrize("told_by", ["caps", "property"])
def test_top_bottom_equals_side_by_side(told_by):
    left, right = output_of(view(0)), output_of(view(1))
    luma = WIDTH * HEIGHT
    with open("stacked.yuv", "wb") as stacked:
        for frame in range(0, len(left), luma * 3 // 2):
            for begin, end in ((0, luma), (luma, luma * 5 // 4), (luma * 5 // 4, luma * 3 // 2)):
                stacked.write(left[frame + begin:frame + end] + right[frame + begin:frame + end])
    source = f"filesrc location=stacked.yuv ! rawvideoparse width={WIDTH} height={2 * HEIGHT} " \
             "framerate=30/1"
    if told_by == "caps":
        link = f"capssetter caps=video/x-raw,multiview-mode=top-bottom ! {LINK}"
    else:
        link = LINK.replace("mvdenc", "mvdenc input-mode=top-bottom")
    assert digest(output_of(f"{source} ! {link}")) == digest(output_of(f"{scene()} ! {LINK}"))


@pytest.mark.parametrize("width, height", [(32, 16), (34, 17), (202, 75)])
def test_small_and_odd_views_come_back_at_their_size(width, height):
    source = scene(width=width, height=height, frames=3)
    caps = f"video/x-raw,width={width},height={height},multiview-mode=side-by-side"
    assert len(output_of(f"{source} ! {LINK} ! {caps}")) == len(output_of(source))


def test_a_view_that_is_too_small_is_named():
    source = "videotestsrc num-buffers=2 ! video/x-raw,width=16,height=8"
    assert "8x8" in launch_error(f"{source} ! {LINK} ! fakesink")


def test_views_of_unequal_size_are_named():
    views = f"{view(0)} ! enc.view_0 {view(1, width=160)} ! enc.view_1"
    error = launch_error(f"{views} {LINK} ! fakesink")
    assert "320x240" in error and "160x240" in error


def test_a_stream_without_side_data_passes_unchanged():
    stream = record(f"{scene(frames=40)} ! x264enc speed-preset=ultrafast key-int-max=10", "h264")
    assert digest(output_of(f"{stream} ! mvddec")) == digest(output_of(f"{stream} ! avdec_h264"))


def test_raw_video_without_meta_is_named():
    assert "etaparse" in launch_error(f"{scene()} ! mvdwarp ! ddfufuse ! fakesink")


def test_a_cut_recording_plays_as_far_as_it_goes():
    stream = record(f"{scene()} ! mvdenc {ROWS} qp=26", "h264")
    whole = output_of(f"{stream} ! mvddec")
    data = Path("stream.h264").read_bytes()
    Path("stream.h264").write_bytes(data[:len(data) * 3 // 4])
    launch(f"{stream} ! mvddec ! filesink location=cut.yuv")
    frame = WIDTH * HEIGHT * 3
    assert digest(Path("cut.yuv").read_bytes()[:2 * frame]) == digest(whole[:2 * frame])
