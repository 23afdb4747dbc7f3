"""Large video, many threads, and a sender that is short of time."""

import os
import re
import shlex

import pytest

from support import digest, output_of, psnr, record, run, scene

# What counts is the samples a second, so small pictures at a high rate do.
LARGE = scene(frames=30) + ",framerate=1000/1"


def test_large_video_is_polished_and_has_the_same_bytes_on_any_machine():
    def coded(threads, pinned=()):
        line = f"{LARGE} ! mvdenc bitrate=5000 n-threads={threads} ! filesink location=out.h264"
        said = run(*pinned, "gst-launch-1.0", "-m", *shlex.split(line)).stdout
        with open("out.h264", "rb") as stream:
            return digest(stream.read()), said

    one, said = coded(1, ("taskset", "-c", min(os.sched_getaffinity(0))))
    assert one == coded(7)[0]
    assert "matched=(boolean)false" in said
    original = output_of(LARGE)
    receiver = "filesrc location=out.h264 ! h264parse ! mvddec"
    restored, plain = output_of(receiver), output_of(f"{receiver} show=interpolated")
    assert psnr(restored, original) > psnr(plain, original) + 0.1
    matched = output_of(f"{receiver} always-match=true n-threads=5")
    assert digest(matched) == digest(restored)


@pytest.mark.parametrize("samples", ["NV12", "YUY2", "Y444"])
def test_a_format_that_is_read_in_strips_gives_what_videoconvert_does(samples):
    source = f"{scene(frames=2, height=300)} ! videoconvert ! video/x-raw,format={samples}"
    sent = record(f"{source} ! mvdenc qp=0 layout=full packing=frame", "h264")
    converted = output_of(f"{source} ! videoconvert chroma-mode=none ! video/x-raw,format=I420")
    assert digest(output_of(f"{sent} ! mvddec")) == digest(converted)


def test_only_a_live_sender_gives_things_up_and_it_says_so():
    # No machine codes 100,000 frames a second.
    def said(camera, settings=""):
        line = (f"videotestsrc {camera} num-buffers=400 pattern=snow ! video/x-raw,width=320,"
                "height=240,framerate=100000/1 ! mvdenc bitrate=100000 speed-preset=slow "
                f"{settings} ! fakesink")
        return run("gst-launch-1.0", *shlex.split(line)).stdout

    assert re.search("hardly keeps up.*giving up .* sizes above 2/8", said("is-live=true"))
    assert "giving up" not in said("is-live=true", "keep-up=false") + said("")
