"""One depth camera, with a sensor's noise and flickering holes, at a bitrate."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from support import HEIGHT, WIDTH, launch, launch_error, output_of, psnr, record, run, scene

FRAMES, BUFFER_SECONDS = 45, 0.25
COLOUR = scene("view=0 noise=1", WIDTH, frames=FRAMES)
X264 = "encoder='x264enc tune=zerolatency speed-preset=veryfast bitrate=300'"


def sensor_maps(flicker=0.25):
    """A ball that comes nearer than anything has been, before a slanted wall."""
    random = np.random.default_rng(1)
    t, y, x = np.indices((FRAMES, HEIGHT, WIDTH))
    ball = np.hypot(x - 80 - 3 * t, y - 130)
    maps = np.where(ball < 50, 1400 - 20 * t + ball, 2500 + 4 * x)

    def noise():
        blurred = ndimage.gaussian_filter(random.normal(size=maps.shape), (0, 2, 2))
        return blurred / blurred.std()
    holes = (abs(ball - 54) < 3 + noise()) | (noise() * flicker > 0.5)
    return np.where(holes, 0, maps * (1 + 0.003 * noise())).astype("<u2")


def inputs(maps, views=1):
    maps.tofile("maps.bin")
    depth = (f"filesrc location=maps.bin blocksize={maps[0].nbytes} ! rawvideoparse "
             f"format=gray16-le width={WIDTH} height={HEIGHT} framerate=30/1")
    return " ".join(f"{COLOUR} ! e.view_{k} {depth} ! e.depth_{k}" for k in range(views))


def send(maps, settings, codec="h264", views=1):
    return record(f"{inputs(maps, views)} mvdenc name=e codec={codec} depth-format=millimetres "
                  + settings, codec)


def received(stream):
    data = output_of(f"{stream} ! mvddec ! mvdsplit name=s s.depth_0")
    return np.frombuffer(data, "<u2").reshape(-1, HEIGHT, WIDTH)


def percent_wrong(got, maps):
    both = (got > 0) & (maps > 0)
    return 100 * abs(got[both] / maps[both] - 1)


def kbit_rate(codec="h264"):
    """A stream may be ahead of its rate by the buffer."""
    return Path(f"stream.{codec}").stat().st_size * 8 / 1000 / (FRAMES / 30 + BUFFER_SECONDS)


@pytest.mark.parametrize("codec", ["h264", "h265"])
def test_holes_are_exact_and_nothing_strays_where_the_rate_allows(codec):
    maps = sensor_maps()
    got = received(send(maps, "bitrate=700 buffer=250", codec))
    assert np.array_equal(got == 0, maps == 0)
    wrong = percent_wrong(got, maps)
    assert np.percentile(wrong, 95) < 1.5 and (wrong > 5).mean() < 1e-4
    assert kbit_rate(codec) < 730


def test_specks_are_the_first_holes_to_give_way():
    maps = sensor_maps()
    maps[np.random.default_rng(1).random(maps.shape) < 0.0006] = 0
    got = received(send(maps, "bitrate=335 buffer=250 depth-layout=full"))
    assert 0 < np.mean((got == 0) != (maps == 0)) < 0.001


def test_a_starved_map_keeps_fewer_samples_and_is_truer():
    maps = sensor_maps()

    def error(layout):
        got = received(send(maps, f"bitrate=70 key-int-max=15 depth-layout={layout}"))
        return np.median(percent_wrong(got[30:], maps[30:]))

    assert error("auto") < 0.5 * error("full")


def test_holes_give_way_to_a_low_rate():
    maps = sensor_maps(flicker=0.6)
    got = received(send(maps, "bitrate=300 buffer=250"))
    assert 0 < np.mean((got == 0) != (maps == 0)) < np.mean(maps == 0) / 2
    assert kbit_rate() < 315


@pytest.mark.parametrize("settings", ["bitrate=400", X264])
def test_the_balance_moves_quality_between_colour_and_depth(settings):
    maps = sensor_maps(flicker=0)
    errors, colours = [], []
    for balance in (-1, 0.5):
        stream = send(maps, f"{settings} depth-balance={balance}")
        errors.append(percent_wrong(received(stream), maps).mean())
        colours.append(psnr(output_of(f"{stream} ! mvddec"), output_of(COLOUR), width=WIDTH))
    assert errors[0] > 1.2 * errors[1] and colours[0] > colours[1]


@pytest.mark.parametrize("settings, codec, views, bound", [
    ("bitrate=200", "h264", 1, 0.3), ("qp=40", "h265", 1, 2), (X264, "h264", 1, 1),
    (f"{X264} fusion=lanczos", "h264", 1, 1),
    ("bitrate=600 packing=alternate focal-length=300 baseline=50", "h264", 2, 1),
])
def test_a_bound_holds_for_every_sample(settings, codec, views, bound):
    maps = sensor_maps()
    maps[:, 7, 7], maps[:, 9, 9] = 60000, 30
    got = received(send(maps, f"{settings} depth-error={bound}", codec, views))
    assert np.array_equal(got == 0, maps == 0)
    assert percent_wrong(got, maps).max() <= bound


def test_notes_longer_than_a_message_pass_through_another_program():
    maps = np.random.default_rng(1).integers(500, 9000, (FRAMES, HEIGHT, WIDTH)).astype("<u2")
    send(maps, "qp=50 depth-error=0.1")
    assert kbit_rate() * 1000 / 8 / 30 > 49152
    run("ffmpeg", "-i", "stream.h264", "-c", "copy", "relayed.flv")
    got = received("filesrc location=relayed.flv ! flvdemux ! h264parse")
    assert percent_wrong(got, maps).max() <= 0.1


def test_a_late_receiver_gets_the_same_maps_and_a_lost_note_costs_one():
    stream = send(sensor_maps(), "bitrate=700 key-int-max=15")
    whole = received(stream)
    units = re.split(b"(?=\0\0\1)", Path("stream.h264").read_bytes())
    notes = [k for k, unit in enumerate(units) if bytes.fromhex("6d76645a1cd3") in unit]
    del units[notes[40]]
    Path("stream.h264").write_bytes(b"".join(units[notes[5]:]))
    got = received(stream)
    assert 15 <= len(got) < FRAMES - 5 and not got[-5].any()
    assert np.array_equal(np.delete(got, -5, 0), np.delete(whole[-len(got):], -5, 0))


def test_the_chain_of_elements_carries_the_holes():
    maps = sensor_maps()
    launch(f"{inputs(maps)} mvdcompdown name=e depth-format=millimetres ! x264enc pass=quant "
           "quantizer=24 ! etaextract ! etaparse ! avdec_h264 ! mvdwarp ! ddfufuse ! mvdsplit "
           "name=s s.depth_0 ! filesink location=got")
    got = np.fromfile("got", "<u2").reshape(maps.shape)
    assert np.array_equal(got == 0, maps == 0)
    assert np.percentile(percent_wrong(got, maps), 95) < 1.5


def test_a_bound_that_cannot_hold_is_refused():
    line = f"{inputs(sensor_maps())} mvdenc name=e depth-error=1 depth-layout=rows ! fakesink"
    assert "depth-layout" in launch_error(line)


def test_a_coarser_qp_gives_a_smaller_stream():
    rates = []
    for qp in (28, 36, 44):
        send(sensor_maps(flicker=0), f"qp={qp}")
        rates.append(kbit_rate())
    assert rates == sorted(rates, reverse=True)


@pytest.mark.parametrize("mode", ["eta-mode=fixed", ""])
def test_with_another_encoder_the_range_follows_the_scene(mode):
    maps = sensor_maps(flicker=0)
    maps[2, :20], maps[2, -20:] = 100, 60000
    maps[40:, 8:18, 8:18] = 200
    got = received(send(maps, f"{X264} {mode}"))
    assert np.median(percent_wrong(got[36:40], maps[36:40])) < 0.6
    assert abs(int(got[-1, 13, 13]) - 200) < 20
