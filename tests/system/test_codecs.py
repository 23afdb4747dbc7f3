"""The coded stream: its forms, the user's own elements, and stock players."""

from pathlib import Path

import numpy as np
import pytest

from support import (
    CODECS, FRAMES, ROWS, digest, launch, output_of, probe, psnr, record, run, scene,
)

ENCODERS = {
    "h264": "x264enc pass=quant quantizer=26 speed-preset=veryfast threads=1 b-adapt=false "
            "bframes={}",
    "h265": "x265enc qp=26 speed-preset=ultrafast option-string=b-adapt=0:bframes={}",
}
LENGTH_PREFIXED = {"h264": "avc", "h265": "hvc1"}

pytestmark = pytest.mark.parametrize("codec", CODECS)


@pytest.mark.parametrize("b_frames", [0, 2])
def test_the_users_encoder_with_and_without_b_frames(codec, b_frames):
    sender = f"{scene()} ! mvdenc {ROWS} encoder='{ENCODERS[codec].format(b_frames)}'"
    restored = output_of(f"{record(sender, codec)} ! mvddec")
    kinds = {frame["pict_type"] for frame in probe(f"stream.{codec}", "frame")}
    assert ("B" in kinds) == (b_frames > 0)
    assert psnr(restored, output_of(scene())) > 30
    assert digest(output_of(f"{sender} ! mvddec")) == digest(restored)


@pytest.mark.parametrize("settings", ["packing=frame", "packing=alternate",
                                      "packing=alternate input-views=4 layout=columns"])
def test_looking_ahead_takes_b_frames_and_gives_a_better_picture(codec, settings):
    def result(milliseconds):
        stream = record(f"{scene(frames=30)} ! mvdenc codec={codec} qp=30 {settings} "
                        f"look-ahead={milliseconds}", codec)
        quality = psnr(output_of(f"{stream} ! mvddec"), output_of(scene(frames=30)))
        # Twice the bits are worth about 3 dB.
        return quality - 3 * np.log2(Path(f"stream.{codec}").stat().st_size)

    assert result(0) < result(500)
    assert "B" in {frame["pict_type"] for frame in probe(f"stream.{codec}", "frame")}


def test_eight_views_take_turns_while_looking_ahead(codec):
    source = scene(frames=8)
    assert len(output_of(f"{source} ! mvdenc codec={codec} input-views=8 packing=alternate "
                         "look-ahead=1000 ! mvddec")) == len(output_of(source))


def test_length_prefixed_equals_byte_stream(codec):
    sender = f"{scene()} ! mvdenc {ROWS} codec={codec} qp=26"
    prefixed = f"video/x-{codec},stream-format={LENGTH_PREFIXED[codec]}"
    stream = record(sender, codec)
    expected = digest(output_of(f"{stream} ! mvddec"))
    assert digest(output_of(f"{stream} ! {prefixed} ! mvddec")) == expected
    launch(f"{sender} ! {prefixed} ! matroskamux ! filesink location=prefixed.mkv")
    assert digest(output_of("filesrc location=prefixed.mkv ! matroskademux ! mvddec")) == expected


def test_elements_linked_by_hand_equal_the_bins(codec):
    encoder = ENCODERS[codec].format(2)
    stream = record(f"{scene()} ! mvdenc {ROWS} encoder='{encoder}'", codec)
    expected = digest(output_of(f"{stream} ! mvddec"))
    stream = record(f"{scene()} ! mvdcompdown {ROWS} ! {encoder} ! etaextract", codec)
    by_hand = output_of(f"{stream} ! etaparse ! avdec_{codec} ! mvdwarp ! ddfufuse")
    assert digest(by_hand) == expected


def test_the_users_decoder_gives_the_same_bytes(codec):
    decoder = {"h264": "openh264dec", "h265": "libde265dec"}[codec]
    stream = record(f"{scene()} ! mvdenc {ROWS} codec={codec} qp=26 speed-preset=ultrafast", codec)
    own = output_of(f"{stream} ! mvddec decoder={decoder}")
    assert digest(own) == digest(output_of(f"{stream} ! mvddec"))


def test_the_built_in_encoder_follows_its_settings(codec):
    def size_with(settings):
        record(f"{scene(frames=30)} ! mvdenc {ROWS} codec={codec} {settings}", codec)
        return Path(f"stream.{codec}").stat().st_size

    assert size_with("bitrate=150") < size_with("bitrate=900") / 2
    assert size_with("qp=40") < size_with("qp=24 key-int-max=10") / 2
    frames = probe(f"stream.{codec}", "frame")
    assert [k for k, frame in enumerate(frames) if frame["key_frame"]] == [0, 10, 20]
    assert all(frame["pict_type"] != "B" for frame in frames)


@pytest.mark.parametrize("layout", ["rows", "full"])
@pytest.mark.parametrize("colorimetry, matrix", [("bt709", "bt709"), ("bt601", "smpte170m")])
def test_a_stock_player_shows_the_packed_picture(codec, layout, colorimetry, matrix):
    settings = f"codec={codec} layout={layout} packing=frame key-int-max=5"
    record(f"{scene()},colorimetry={colorimetry} ! mvdenc {settings}", codec)
    played = run("ffmpeg", "-v", "warning", "-i", f"stream.{codec}", "-f", "null", "-")
    assert played.stderr == ""
    stream = probe(f"stream.{codec}")[0]
    assert int(stream["nb_read_frames"]) == FRAMES
    assert stream["display_aspect_ratio"] == "8:3"
    assert (stream["pix_fmt"], stream["color_space"]) == ("yuv420p", matrix)
