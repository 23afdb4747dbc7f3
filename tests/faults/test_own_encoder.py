"""The built-in encoder beside x264enc, and the stream format that it sends."""

import os
import re

import pytest

from driver import HEIGHT, OUT, WIDTH, Failed, Run, output_of, play, psnr, scene, source
from streams import side_data, units_caps


def fields(item):
    return set(re.findall(r"(stream-format|alignment|profile)=\(string\)([^,]*)", item.caps))


@pytest.mark.parametrize("downstream", [
    "video/x-h264,stream-format=byte-stream", "video/x-h264,stream-format=avc",
    "video/x-h264,stream-format=avc,profile=main",
    "video/x-h264,stream-format=byte-stream,profile=constrained-baseline",
    "video/x-h264,stream-format=byte-stream,profile=baseline",
])
def test_downstream_gets_the_form_that_x264enc_would_give(downstream):
    ours = output_of(f"{scene(3)} ! mvdenc ! {downstream}")
    stock = output_of(f"{scene(3)} ! mvdenc encoder=x264enc ! {downstream}")
    assert fields(ours[0]) == fields(stock[0])
    # A parser reads the profile from the stream itself.
    parsed = [play(units, "h264parse ! " + units_caps("h264"))[0][0] for units in (ours, stock)]
    assert parsed[0].data[parsed[0].data.find(b"\0\0\1\x67"):][4] == \
        parsed[1].data[parsed[1].data.find(b"\0\0\1\x67"):][4]
    assert len(play(ours)[0]) == 3


def test_a_form_that_is_left_open_is_a_byte_stream():
    assert ("stream-format", "byte-stream") in fields(output_of(f"{scene(1)} ! mvdenc")[0])


def test_a_level_is_kept_and_a_profile_that_cannot_be_is_named():
    unit, = output_of(f"{scene(1)} ! mvdenc packing=frame ! video/x-h264,level=(string)3.1")
    assert "level=(string)3.1" in unit.caps
    with pytest.raises(Failed, match="lossless"):
        output_of(f"{scene(1)} ! mvdenc qp=0 ! video/x-h264,profile=main")


@pytest.mark.parametrize("bitrate", [200, 8000])
@pytest.mark.parametrize("downstream", [
    "video/x-h264,level=(string){3,3.1}", "video/x-h264,level=(string)1b,profile=main",
    *(f"rtph264pay ! application/x-rtp,profile-level-id=(string){code}"
      for code in ("42c01f", "4d401f", "640028")),
])
def test_a_level_is_found_among_those_that_downstream_takes(downstream, bitrate):
    assert output_of(f"{scene(2)} ! mvdenc bitrate={bitrate} ! {downstream}")


@pytest.mark.parametrize("settings, level", [
    ("bitrate=30000", "4.1"), ("codec=h265 bitrate=7000", "3.1"),
])
def test_the_level_allows_the_bitrate(settings, level):
    assert f"level=(string){level}," in output_of(f"{scene(1)} ! mvdenc {settings}")[0].caps + ","


def test_a_bare_file_can_be_played():
    with Run(f"{scene(3)} ! mvdenc ! filesink location=bare") as run:
        run.wait()
    assert len(output_of("filesrc location=bare ! h264parse ! mvddec")) == 3


def test_no_frame_is_held_back(codec, packing):
    with Run(f"{source()} ! mvdenc codec={codec} packing={packing} bitrate=100 ! {OUT}") as run:
        feed = run.feed()
        for frame in range(4):
            feed.stereo(frame)
            run.take(1 + (packing == "alternate"))


def test_the_sender_measures_what_the_receiver_shows(codec):
    """So the encoder's reconstruction is the decoder's."""
    with Run(f"{scene(6)} ! mvdenc name=enc codec={codec} bitrate=60 layout=full packing=frame "
             f"eta-mode=every-frame ! mvddec show=interpolated ! {OUT}") as run:
        found, said = run.finish()[-1], run.stats("enc")["interpolated-psnr"]
    wanted = output_of(scene(6))[-1]
    assert psnr(list(found.data), list(wanted.data)) == pytest.approx(said, abs=0.001)


def test_without_its_module_mvdenc_keeps_the_rate_through_a_stock_encoder(codec):
    os.environ["MVD_ENCODERS_PATH"] = "."
    with Run(f"{scene(300)} ! mvdenc name=enc codec={codec} bitrate=80 ! {OUT}") as run:
        units = run.finish()
        assert f"x{codec[1:]}enc" in [each.get_factory().name for each in run["enc"].children]
    assert sum(len(unit.data) for unit in units) * 8 / 10 == pytest.approx(80000, rel=0.06)
    assert len(play(units)[0]) == 300


@pytest.mark.parametrize("version, used, kbit", [(1, 1, 15), (2, 2, 15), (3, 2, 100), (4, 4, 100)])
def test_the_format_version_is_kept_to(version, used, kbit):
    units = output_of(f"{scene(40)} ! mvdenc bitrate={kbit} key-int-max=10 "
                      f"format-version={version} ! " + units_caps("h264"))
    assert max(data[0] for unit in units for data in side_data(unit)) == used
    assert {frame.size for frame in play(units)[0]} == {(2 * WIDTH, HEIGHT)}


@pytest.mark.parametrize("settings, cause", [
    ("scale-x=4 format-version=1", "format-version=2"), ("scale-x=4 layout=rows", "layout=full"),
    ("scale-y=1", "from 2 to 8"), ("effort=brief format-version=1", "cannot state"),
])
def test_settings_that_do_not_go_together_are_named(settings, cause):
    with pytest.raises(Failed, match=cause):
        output_of(f"{scene(1)} ! mvdenc {settings}")


def test_views_that_show_nothing_alike_are_not_matched_unless_someone_looks():
    def matched(sender="", receiver=""):
        views = " ".join(f"{scene(24, f'view=0 seed={k + 1}', 160, 96, views=1)} ! enc.view_{k}"
                         for k in (0, 1))
        with Run(f"{views} mvdenc name=enc bitrate=200 layout=full packing=frame {sender} ! "
                 f"mvddec name=dec {receiver} ! {OUT}") as run:
            last = run.finish()[-1]
            return run.stats()["matched"], last.data[last.luma.size:].count(128) > 15000

    assert matched() == (False, False)
    assert matched(receiver="show=disparity") == (False, True)
    assert matched("effort=light")[0] and matched("focal-length=100 baseline=60")[0]


@pytest.mark.parametrize("scale", [(4, 4), (6, 8), (3, 5)])
def test_odd_views_and_their_depth_come_back_from_a_scale(scale):
    width, height = 161, 97
    views = [scene(2, f"view={view}", width, height, views=1) for view in (0, 1)]
    with Run(f"{views[0]} ! enc.view_0 {views[1]} ! enc.view_1 mvdenc name=enc qp=14 "
             f"scale-x={scale[0]} scale-y={scale[1]} ! mvddec ! mvdsplit name=split split.view_1 ! "
             f"{OUT} split.depth_0 ! {OUT.replace('name=out', 'name=depth')}") as run:
        found = run.finish()[-1]
        assert run.ready("depth")[-1].size == found.size == (width, height)
    assert psnr(found.luma, output_of(views[1])[-1].luma) > 25
