"""Side data that goes wrong, receivers that join late, and streams that are not ours."""

from dataclasses import replace

import pytest

from driver import (
    HEIGHT, OUT, WIDTH, Failed, Gst, GstVideo, Run, digests, output_of, play, psnr, scene, sender,
    source, time_of,
)
from streams import (
    B_FRAMES, coded_numbers, coded_scene, pictures_per_instant, sealed, side_data, split,
    units_caps, with_messages, with_side_data,
)

EVERY_FRAME = "eta-mode=every-frame"


def flipped(payload):
    return payload[:3] + bytes([payload[3] ^ 16]) + payload[4:]


def test_bad_side_data_costs_only_its_own_weights(codec, packing):
    units = coded_scene(codec, packing, more=EVERY_FRAME)
    step = pictures_per_instant(packing)
    sent = [side_data(unit)[0] for unit in units[::step]]
    faults = {
        3: [],  # Lost,
        4: [sent[4], sent[3]],  # and late.
        6: [sent[6], sent[6]],
        8: [flipped(sent[8])],
        10: [],  # A keyframe.
        14: [sent[0]],
        16: [sent[16][:-3]],
        20: [sealed(sent[20][:2] + b"\xff" * 9)],  # A keyframe, with a layout that does not exist.
    }
    damaged = list(units)
    for frame, payloads in faults.items():
        damaged[frame * step] = with_side_data(units[frame * step], payloads)
    clean, (found, run) = play(units)[0], play(damaged)
    original = output_of(scene(30))
    assert len(found) == 30
    for frame in range(30):
        if frame in (3, 8, 10, 14, 16, 20):
            assert psnr(found[frame].luma, original[frame].luma) > \
                psnr(clean[frame].luma, original[frame].luma) - 1
        else:
            assert found[frame].data == clean[frame].data, frame
    counts = [run.last_stats[f"side-data-{k}"] for k in ("damaged", "stale", "repeated", "missing")]
    assert counts == [3, 2, 1, 2]
    assert any("damaged" in warning for warning in run.warnings)


def test_a_picture_under_another_pictures_tag_is_not_shown(codec):
    units = coded_numbers(codec, "alternate")
    # The slices of one picture and the SEI of the next are lost, so what is left is one unit.
    for lost in (47, 26, 4):
        units[lost:lost + 2] = [with_messages(units[lost + 1], split(units[lost])[1])]
    shown = {round(frame.pts / time_of(1)) for frame in play(units)[0]}
    assert set(range(30)) - shown == {*range(2, 10), *range(13, 20), *range(23, 30)}


def test_halves_of_instants_that_share_a_tag_are_not_joined(codec):
    units = coded_numbers(codec, "alternate", frames=12, key=1)
    found = play(units[:3] + units[19:])[0]
    assert [frame.numbers() for frame in found] == [[(k, 0), (k, 1)] for k in (0, 10, 11)]


def test_a_doubled_picture_does_not_double_an_instant(codec):
    units = coded_numbers(codec, "alternate", frames=4, key=1)
    found = play(units[:4] + units[2:])[0]
    assert [frame.numbers() for frame in found] == [[(k, 0), (k, 1)] for k in range(4)]


def without_metas(element):
    """Makes the element give buffers with no meta, as hardware decoders do."""
    stripper = Gst.parse_bin_from_description(f"{element} ! identity name=last", True)
    exit_pad = stripper.get_by_name("last").get_static_pad("src")

    def strip(_, info):
        flags = Gst.BufferCopyFlags
        kept = flags.FLAGS | flags.TIMESTAMPS | flags.MEMORY
        exit_pad.push(info.get_buffer().copy_region(kept, 0, info.get_buffer().get_size()))
        return Gst.PadProbeReturn.DROP

    stripper.get_by_name("last").set_property("drop-allocation", True)
    stripper.get_by_name("last").get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, strip)
    return stripper


@pytest.mark.parametrize("timed", [True, False], ids=["timed", "untimed"])
@pytest.mark.parametrize("b_frames", [False, True], ids=["live", "b-frames"])
def test_a_decoder_that_drops_meta_gives_the_same_output(codec, packing, b_frames, timed):
    encoder = f'encoder="{B_FRAMES[codec]}"' if b_frames else ""
    units = coded_scene(codec, packing, 20, f"{EVERY_FRAME} {encoder}")
    if not timed:
        units = [replace(unit, pts=Gst.CLOCK_TIME_NONE, dts=Gst.CLOCK_TIME_NONE) for unit in units]
    run = Run(f"{source()} ! mvddec name=dec ! {OUT}")
    run["dec"].set_property("decoder", without_metas(f"avdec_{codec}"))
    with run:
        feed = run.feed()
        for unit in units:
            feed.push(unit)
        feed.end()
        found, usual = run.finish(), play(units)[0]
    if b_frames and not timed and packing == "frame":
        # Nothing shows the display order, so a frame may get its neighbour's weights.
        assert min(psnr(a.luma, b.luma) for a, b in zip(found, usual, strict=True)) > 36
    else:
        assert digests(found) == digests(usual)


@pytest.mark.parametrize("place", ["before the encoder", "after the decoder"])
def test_a_scaler_between_our_elements_is_named(place):
    scaler = "videoscale ! video/x-raw,width=128,height=32 !"
    early, late = (scaler, "") if place == "before the encoder" else ("", scaler)
    with pytest.raises(Failed, match="128x32.*192x32.*scale"):
        output_of(f"{scene(5)} ! mvdcompdown layout=rows packing=frame ! {early} x264enc "
                  f"tune=zerolatency ! etaextract eta-mode=fixed ! etaparse ! avdec_h264 ! {late} "
                  "mvdwarp ! ddfufuse")


def test_a_receiver_joins_at_the_next_keyframe(codec, packing):
    units = coded_scene(codec, packing)
    clean = digests(play(units)[0])
    step = pictures_per_instant(packing)
    for first in (1, 2, 9 * step, 10 * step, 10 * step + 1):
        keyframe = -(-first // (10 * step)) * 10
        assert digests(play(units[first:])[0]) == clean[keyframe:], first


def test_a_sender_restarts_with_other_settings(codec):
    other = {"h264": "h265", "h265": "h264"}[codec]
    parts = [
        coded_scene(codec, "alternate", 6)[:-1],  # It stops in the middle of an instant.
        coded_scene(codec, "alternate", 5, layout="quarter", width=128, height=48),
        coded_scene(codec, "frame", 5, layout="columns"),
        coded_scene(codec, "frame", 5, layout="chessboard"),  # The same packed size.
        output_of(f"{scene(5)} ! {B_FRAMES[codec]} ! {units_caps(codec)}"),
        coded_scene(codec, "frame", 5),
        coded_scene(other, "frame", 5),
    ]
    alone = [frame for part in parts for frame in play(part)[0]]
    found = play([unit for part in parts for unit in part])[0]
    assert len(alone) == 35
    assert digests(found) == digests(alone)
    assert [frame.size for frame in found] == [frame.size for frame in alone]


@pytest.mark.parametrize("direction", ["upstream", "downstream"])
def test_a_forced_keyframe_can_be_joined(codec, packing, direction):
    step = pictures_per_instant(packing)
    encoder = sender(codec, packing, key=600)
    with Run(f"{source()} ! {encoder} ! {units_caps(codec)} ! {OUT}") as run:
        feed = run.feed()
        for frame in range(5):
            feed.stereo(frame)
        units = run.take(5 * step)
        never = Gst.CLOCK_TIME_NONE
        if direction == "upstream":
            run["out"].send_event(GstVideo.video_event_new_upstream_force_key_unit(never, True, 1))
        else:
            feed.pad.push_event(
                GstVideo.video_event_new_downstream_force_key_unit(never, never, never, True, 1))
        for frame in range(5, 10):
            feed.stereo(frame)
        feed.end()
        units += run.finish()
    assert [k for k, unit in enumerate(units) if unit.key] == [0, 5 * step]
    assert digests(play(units[5 * step:])[0]) == digests(play(units)[0])[5:]


@pytest.mark.parametrize("form", ["I420", "Y444"])
def test_an_ordinary_stream_passes_unchanged(codec, form):
    video = f"videotestsrc num-buffers=15 ! video/x-raw,format={form},width=104,height=70"
    units = output_of(f"{video} ! {B_FRAMES[codec]} ! {units_caps(codec)}")
    found, stock = play(units)[0], play(units, f"{codec}parse ! avdec_{codec}")[0]
    assert len(found) == 15
    assert digests(found) == digests(stock)
    assert [(frame.pts, frame.caps) for frame in found] == [(f.pts, f.caps) for f in stock]


def test_other_peoples_sei_is_left_alone(codec, packing):
    theirs = (5, bytes(range(16)) + b"\0\0\1 a position fix")
    units = coded_scene(codec, packing, 5)
    mixed = [with_messages(unit, [theirs, *split(unit)[1], theirs]) for unit in units]
    assert digests(play(mixed, "etaparse")[0]) == digests(mixed)
    found, run = play(mixed)
    assert digests(found) == digests(play(units)[0])
    assert run.last_stats["side-data-damaged"] == 0


def test_a_newer_format_is_named(codec):
    units = coded_scene(codec, "frame", 3)
    units[0] = with_side_data(units[0], [sealed(b"\5" + side_data(units[0])[0][1:-2])])
    with pytest.raises(Failed, match="version 5.*newer mvd"):
        play(units)


def test_side_data_cannot_claim_a_larger_picture(codec):
    units = coded_scene(codec, "frame", 20)
    payload = side_data(units[0])[0]
    # Sets every bit of the width and the height, for two views of 8192x8192.
    sizes = int.from_bytes(payload[2:6], "big") | (2**26 - 1) << 2
    units[0] = with_side_data(units[0], [sealed(payload[:2] + sizes.to_bytes(4, "big")
                                                + payload[6:-2])])
    found, run = play(units)
    assert [frame.size for frame in found] == [(2 * WIDTH, HEIGHT)] * 10
    assert any("16384x4096" in warning for warning in run.warnings)
