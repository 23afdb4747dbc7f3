"""Encoders and decoders other than the built-in ones."""

from dataclasses import replace

import pytest

from driver import HEIGHT, OUT, WIDTH, Run, digests, output_of, play, scene, source
from streams import coded_numbers, units_caps
from test_network import frame_at, payloader

X264 = "x264enc tune=zerolatency pass=quant quantizer=24 threads=1"
JOINED_WITHOUT_AN_IDR = {
    "h264-refresh": "x264enc tune=zerolatency key-int-max=10 intra-refresh=true",
    "h264-open": "x264enc bframes=3 b-adapt=false key-int-max=10 option-string=open-gop=1",
    "h265-refresh": "x265enc tune=zerolatency key-int-max=10 speed-preset=ultrafast "
                    "option-string=intra-refresh=1:repeat-headers=1:log-level=error",
    "h265-open": "x265enc key-int-max=10 speed-preset=ultrafast "
                 "option-string=open-gop=1:repeat-headers=1:log-level=error",
}


def coded(encoder, codec, packing, frames):
    with Run(f'{source()} ! mvdenc layout=full packing={packing} encoder="{encoder}" ! '
             f"{codec}parse config-interval=-1 ! {units_caps(codec)} ! {OUT}") as run:
        feed = run.feed()
        for frame in range(frames):
            feed.stereo(frame)
        feed.end()
        return run.finish()


@pytest.mark.parametrize("kind", JOINED_WITHOUT_AN_IDR)
def test_a_late_receiver_joins_where_a_stock_one_does(kind, packing):
    codec = kind[:4]
    units = coded(JOINED_WITHOUT_AN_IDR[kind], codec, packing, 60)[5:]
    pictures = play(units, f"{codec}parse ! avdec_{codec} thread-type=slice")[0]
    stock = len(pictures) // (1 + (packing == "alternate"))
    found = play(units)[0]
    assert {frame.size for frame in found} == {(2 * WIDTH, HEIGHT)}
    assert len(found) >= max(stock - 10, 30)
    assert found[-1].numbers() == [(59, 0), (59, 1)]


def test_no_aimed_loss_puts_a_view_in_the_wrong_eye():
    """openh264 starts four slices in a row with the same two bytes."""
    units = coded("openh264enc bitrate=2000000 gop-size=30", "h264", "alternate", 14)
    packets = play(units, payloader("h264"))[0]
    ends = [k for k, packet in enumerate(packets) if packet.data[1] >> 7]
    seis = [k for k, packet in enumerate(packets) if packet.data[12] & 31 == 6]
    for picture in range(2, 24):
        # This picture's slices are lost, and the next one's SEI.
        first, last = (max(k for k in seis if k < ends[n]) for n in (picture, picture + 1))
        found = play(packets[:first + 1] + packets[last + 1:], "rtph264depay ! mvddec")[0]
        shown = [frame_at(frame.pts) for frame in found]
        assert [frame.numbers() for frame in found] == [[(k, 0), (k, 1)] for k in shown]
        assert shown[:picture // 2] == list(range(picture // 2)) and picture // 2 not in shown


@pytest.mark.parametrize("lost", [[10], [11], [10, 11]])
def test_no_eye_shows_what_the_decoder_borrowed_from_the_other(codec, lost):
    units = coded_numbers(codec, "alternate", 14)
    found, run = play([unit for k, unit in enumerate(units) if k not in lost])
    shown = [*range(5), *range(10, 14)]
    assert [frame.numbers() for frame in found] == [[(k, 0), (k, 1)] for k in shown]
    assert run.last_stats["instants-withheld"] > 0


def test_a_receiver_says_why_it_shows_nothing():
    units = coded_numbers("h264", "alternate", 10)
    found, run = play([replace(unit, data=unit.data + b"\x80") for unit in units])
    assert not found and "rewrites their slices" in run.warnings[0]


def test_codecs_that_know_only_nv12_give_the_same_bytes(packing):
    def restored(form):
        only = f"capsfilter caps=video/x-raw,format={form}"
        return digests(output_of(
            f'{scene(4, width=100, height=50)} ! mvdenc layout=columns packing={packing} '
            f'encoder="{only} ! {X264}" ! '
            f'mvddec decoder="avdec_h264 ! videoconvert chroma-mode=none ! {only}"'))

    assert restored("NV12") == restored("I420")
