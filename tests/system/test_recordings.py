"""Recordings of a scene that makes the sender want another layout half way."""

from pathlib import Path

import numpy as np
import pytest

from support import CODECS, digest, launch, output_of, probe, run

WIDTH, HEIGHT, FRAMES = 256, 96, 72
SOURCE = f"filesrc location=scenes ! rawvideoparse width={WIDTH} height={HEIGHT} framerate=30/1"


@pytest.fixture(autouse=True)
def scenes(own_folder):
    """A soft picture, then a cut to fine detail."""
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    sharp = np.random.default_rng(1).integers(30, 220, (HEIGHT, WIDTH))
    soft = 128 + 80 * np.sin(x / 9) * np.cos(y / 7)
    chroma = b"\x80" * (WIDTH * HEIGHT // 2)
    Path("scenes").write_bytes(b"".join((luma.astype(np.uint8).tobytes() + chroma) * (FRAMES // 2)
                                        for luma in (soft, sharp)))


def restored(path):
    video = output_of(f"filesrc location={path} ! parsebin ! mvddec")
    assert len(video) == FRAMES * WIDTH * HEIGHT * 3 // 2
    return digest(video)


def sizes_in(path):
    return {(frame["width"], frame["height"]) for frame in probe(path, "frame")}


@pytest.mark.parametrize("codec", CODECS)
def test_a_change_of_layout_survives_a_copy_into_any_container(codec):
    launch(f"{SOURCE} ! mvdenc codec={codec} qp=36 ! {codec}parse ! mpegtsmux "
           "! filesink location=sent.ts")
    assert len(sizes_in("sent.ts")) == 2
    wanted = restored("sent.ts")
    for copy in ["copy.mkv", "copy.mp4"] + ["copy.flv"] * (codec == "h264"):
        run("ffmpeg", "-v", "error", "-i", "sent.ts", "-c", "copy", copy)
        assert restored(copy) == wanted


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("sink", [
    "matroskamux ! filesink location=kept",
    # Not splitmuxsink: in 1.22, beside another sink, it can lose the end of any encoder's stream.
    "tee name=both ! queue ! fakesink async=false both. ! in. "
    "bin.( queue name=in ! mp4mux ! filesink location=kept async=false )",
], ids=["matroska", "mp4 in a bin"])
def test_a_muxer_that_takes_no_change_gets_full_size(codec, sink):
    launch(f"{SOURCE} ! mvdenc codec={codec} qp=36 ! {codec}parse ! {sink}")
    assert sizes_in("kept") in ({(WIDTH, HEIGHT)}, {(WIDTH // 2, HEIGHT)})
    assert len(probe("kept", "frame")) * sizes_in("kept").pop()[0] == FRAMES * WIDTH
    restored("kept")


def test_flv_and_a_muxer_after_the_receiver_leave_the_choice_free():
    launch(f"{SOURCE} ! mvdenc qp=36 ! h264parse ! tee name=both ! queue ! flvmux "
           "! filesink location=sent.flv async=false both. ! queue ! mvddec ! x264enc "
           "tune=zerolatency ! matroskamux ! fakesink async=false")
    assert len(sizes_in("sent.flv")) == 2
    restored("sent.flv")
