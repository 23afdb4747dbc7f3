"""A receiver that is short of CPU. The clock is simulated, so real load does not matter."""

import pytest

from driver import Gst, Item, Run, digests, play, source, time_of
from streams import coded_numbers

FRAMES = 240


def watch(units, codec, cost, settings=""):
    """A sink for which an instant takes `cost(frame, fused)` frame times. Gives, by frame, what was
    shown, whether it was fused, and how many frames late it was."""
    shown, now = {}, 0

    def show(sink):
        nonlocal now
        item = Item.of(sink.emit("pull-sample"))
        frame = item.numbers()[0][0]
        fused = run.stats("warp")["qos-interpolated"] == sum(not s[1] for s in shown.values())
        now = max(now, frame - 1) + cost(frame, fused)
        shown[frame] = item, fused, now - frame
        lateness = max(int((now - frame) * time_of(1)), -item.pts)
        sink.get_static_pad("sink").push_event(
            Gst.Event.new_qos(Gst.QOSType.UNDERFLOW, 1.0, lateness, item.pts))
        return Gst.FlowReturn.OK

    with Run(f"{source()} ! {codec}parse ! etaparse ! avdec_{codec} ! mvdwarp name=warp {settings} "
             "! ddfufuse ! appsink name=out sync=false async=false emit-signals=true") as run:
        run["out"].connect("new-sample", show)
        feed = run.feed()
        for unit in units:
            feed.push(unit)
        feed.end()
        run.wait()
        assert run.stats("warp")["qos-dropped"] == run.dropped == FRAMES - len(shown)
    assert all(item.numbers() == [(k, 0), (k, 1)] for k, (item, _, _) in shown.items())
    return shown


def test_fusion_goes_first_and_comes_back(codec, packing):
    units = coded_numbers(codec, packing, FRAMES, "eta-mode=first-frame")
    shown = watch(units, codec, lambda frame, fused: 1.5 if fused and 20 <= frame < 100 else 0.5)
    assert list(shown) == list(range(FRAMES))
    assert max(late for _, _, late in shown.values()) <= 1
    fused = [shown[k][1] for k in range(FRAMES)]
    assert all(fused[:20]) and sum(fused[20:100]) < 8 and all(fused[130:])
    full, plain = (digests(play(units, f"mvddec show={s}")[0]) for s in ("views", "interpolated"))
    assert full != plain
    assert digests([item for item, _, _ in shown.values()]) == \
        [(full if fused[k] else plain)[k] for k in range(FRAMES)]


@pytest.mark.parametrize("cheap", [1.3, 4])
def test_then_whole_instants_go_and_the_delay_is_bounded(packing, cheap):
    units = coded_numbers("h264", packing, FRAMES, "eta-mode=fixed")
    shown = watch(units, "h264", lambda _, fused: 2 * cheap if fused else cheap)
    assert max(late for _, _, late in shown.values()) < 3 * cheap
    assert FRAMES > len(shown) > 0.8 * FRAMES / cheap
    first_drop = min(set(range(FRAMES)) - set(shown))
    assert not shown[first_drop - 1][1]


def test_a_hopeless_receiver_still_moves():
    units = coded_numbers("h264", "frame", FRAMES, "eta-mode=fixed")
    frames = list(watch(units, "h264", lambda *_: 100))
    assert max(b - a for a, b in zip(frames, frames[1:] + [FRAMES])) <= 16


def test_qos_can_be_turned_off():
    units = coded_numbers("h264", "frame", FRAMES, "eta-mode=fixed")
    shown = watch(units, "h264", lambda *_: 3, "qos=false")
    assert [fused for _, fused, _ in shown.values()] == [True] * FRAMES
