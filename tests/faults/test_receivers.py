"""What the elements after a sender pass on, and what they refuse."""

from pathlib import Path

import pytest

from driver import (
    HEIGHT, OUT, WIDTH, Failed, Gst, GstVideo, Item, Run, i420, numbered, output_of, play, raw_caps,
    scene, source, time_of,
)
from gi.repository import GLib
from streams import B_FRAMES, coded_numbers, pictures_per_instant, units_caps

CLOCK = Gst.Caps.from_string("timestamp/x-camera")
NOON = GLib.DateTime.new_utc(2020, 1, 1, 12, 0, 0)
CALIBRATION = ("cam0=[90 0 48; 0 90 32; 0 0 1]\ncam1=[90 0 48; 0 90 32; 0 0 1]\n"
               f"baseline=100\nwidth={WIDTH}\nheight={HEIGHT}\n")
RECTIFIER = "mvdrectify calibration=calib.txt"


def pairs(count):
    return [Item(i420(numbered(k, 0), numbered(k, 1)),
                 raw_caps(2 * WIDTH) + ",multiview-mode=side-by-side", time_of(k))
            for k in range(count)]


def metas_through(items, description):
    """Each item goes in with its number as a capture time, and with a tagged meta."""
    with Run(f"{source()} ! {description} ! {OUT}") as run:
        feed = run.feed()
        for k, item in enumerate(items):
            buffer = item.buffer()
            buffer.add_reference_timestamp_meta(CLOCK, k, Gst.CLOCK_TIME_NONE)
            GstVideo.buffer_add_video_time_code_meta(
                buffer, GstVideo.VideoTimeCode.new_from_date_time(30, 1, NOON, 0, 0))
            GstVideo.buffer_add_video_region_of_interest_meta(buffer, "face", 0, 0, 8, 8)
            feed.announce(item.caps)
            feed.pad.push(buffer)
        feed.end()
        run.wait()
        buffers = [sample.get_buffer()
                   for sample in iter(lambda: run["out"].emit("try-pull-sample", 0), None)]
    for buffer in buffers:
        assert buffer.get_n_meta(GstVideo.video_time_code_meta_api_get_type()) == 1
        # Only mvdrawenc leaves every sample in its place.
        regions = buffer.get_n_meta(GstVideo.video_region_of_interest_meta_api_get_type())
        assert regions == (description == "mvdrawenc")
    return [buffer.get_reference_timestamp_meta(CLOCK).timestamp for buffer in buffers]


@pytest.mark.parametrize("description", [
    RECTIFIER, "mvdsynth", "mvdrawenc", "mvdsplit name=s s.view_1", "mvdsplit name=s s.depth_0"])
def test_metas_pass(description):
    Path("calib.txt").write_text(CALIBRATION)
    assert metas_through(pairs(4), description) == [0, 1, 2, 3]


def test_an_instant_has_the_metas_of_its_first_picture(codec, packing):
    units = coded_numbers(codec, packing, 6)
    firsts = range(0, len(units), pictures_per_instant(packing))
    assert metas_through(units, "mvddec") == list(firsts)


def ordinary_units():
    return output_of(f"{scene(4)} ! x264enc tune=zerolatency ! {units_caps('h264')}")


def test_an_ordinary_stream_keeps_its_metas():
    assert metas_through(ordinary_units(), "mvddec") == [0, 1, 2, 3]


@pytest.mark.parametrize("description", [RECTIFIER, "mvdsynth", "mvdrawenc"])
def test_queries_of_other_kinds_pass(description):
    Path("calib.txt").write_text(CALIBRATION)
    came = set()
    with Run(f"{source()} ! {description} ! {OUT}") as run:
        feed = run.feed()
        feed.push(pairs(1)[0])
        run.take(1)
        run["out"].get_static_pad("sink").add_probe(
            Gst.PadProbeType.QUERY_DOWNSTREAM,
            lambda _, info: came.add(info.get_query().type) or Gst.PadProbeReturn.OK)
        feed.pad.peer_query(Gst.Query.new_context("gst.gl.GLDisplay"))
        feed.pad.peer_query(Gst.Query.new_drain())
    assert came == {Gst.QueryType.CONTEXT, Gst.QueryType.DRAIN}


@pytest.mark.parametrize("is_ours", [True, False], ids=["ours", "ordinary"])
def test_more_pixels_than_the_limit_are_refused_before_the_decoder(is_ours):
    units = coded_numbers("h264", "frame", 4) if is_ours else ordinary_units()
    pixels = 2 * WIDTH * HEIGHT
    assert len(play(units, f"mvddec max-pixels={pixels}")[0]) == 4
    with Run(f"{source()} ! h264parse ! etaparse max-pixels={pixels - 1} ! {OUT}") as run:
        run.feed().push(units[0])
        with pytest.raises(Failed, match=f"{pixels} pixels.*raise max-pixels"):
            run.poll()
        assert run.ready() == []


def test_the_usual_limit_is_well_above_two_4k_views_and_below_gigabytes():
    assert 3 < Gst.ElementFactory.make("mvddec").get_property("max-pixels") / (2 * 4096 * 2160) < 5


@pytest.mark.parametrize("size", ["width=20000,height=9000", "width=2000000000,height=64",
                                  "width=64,height=2"])
def test_the_test_scene_names_its_limits(size):
    with pytest.raises(Failed, match="16x16 to 8192x8192"):
        output_of(f"mvdtestsrc ! video/x-raw,{size}")


@pytest.mark.parametrize("b_frames", [False, True], ids=["own", "b-frames"])
def test_fast_forward_shows_each_keyframes_instant(codec, packing, b_frames):
    encoder = f'encoder="{B_FRAMES[codec]}"' if b_frames else "qp=24 key-int-max=10"
    with Run(f"{source()} ! mvdenc codec={codec} layout=rows packing={packing} {encoder} ! "
             f"{codec}parse ! matroskamux ! filesink location=in.mkv") as run:
        feed = run.feed()
        for frame in range(40):
            feed.stereo(frame)
        feed.end()
        run.wait()

    def shown_after(*seeks):
        with Run("filesrc location=in.mkv ! matroskademux ! mvddec ! appsink name=out sync=false "
                 "wait-on-eos=false", Gst.State.PAUSED) as run:
            for flags in seeks:
                run.pipeline.get_state(Gst.CLOCK_TIME_NONE)
                assert run.pipeline.seek(8, Gst.Format.TIME, Gst.SeekFlags.FLUSH | flags,
                                         Gst.SeekType.SET, 0, Gst.SeekType.NONE, -1)
            run.pipeline.set_state(Gst.State.PLAYING)
            numbers = [frame.numbers() for frame in run.finish()]
        assert all(left[1] == 0 and right == (left[0], 1) for left, right in numbers)
        return [left[0] for left, _ in numbers]

    by_keyframes = Gst.SeekFlags.TRICKMODE | Gst.SeekFlags.TRICKMODE_KEY_UNITS
    shown = shown_after(by_keyframes)
    assert 4 <= len(shown) <= 8 if b_frames else shown == [0, 10, 20, 30]
    assert shown_after(by_keyframes, Gst.SeekFlags.NONE) == list(range(40))
