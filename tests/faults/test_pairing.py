"""Cameras that disagree about time, skip frames and die."""

import random
import threading
from fractions import Fraction

import pytest

from driver import (
    OUT, Gst, Item, Run, i420, numbered, raw_caps, sender, source, time_of, wait_until,
)

SMALL = (32, 32)
PACKER = "mvdcompdown name=enc layout=full packing=frame n-threads=1"


def cameras(link=PACKER, live=True, pads=("view_0", "view_1")):
    return Run(" ".join(f"{source(pad, live)} ! enc.{pad}" for pad in pads) + f" {link} ! {OUT}")


def frames_in(items):
    """The frame numbers of both views, which must be in their own places."""
    numbers = [item.numbers() for item in items]
    assert all(left[1] == 0 and right[1] == 1 for left, right in numbers)
    return [(left[0], right[0]) for left, right in numbers]


def pair(times, rates=(30, 30), link=PACKER, live=True):
    """`times` maps each camera's frame numbers to their timestamps."""
    with cameras(link, live) as run:
        feeds = [run.feed("view_0"), run.feed("view_1")]
        shots = sorted((pts, view, frame) for view in (0, 1) for frame, pts in times[view].items())
        for pts, view, frame in shots:
            feeds[view].view(frame, view, pts, rates[view], SMALL)
        for feed in feeds:
            feed.end()
        items = run.finish()
        assert run.warnings == []
        return items


def steady(count, rate=30, offset=0):
    return {frame: Gst.SECOND + time_of(frame, rate) + offset for frame in range(count)}


@pytest.mark.parametrize("live", [True, False], ids=["live", "recorded"])
def test_an_offset_does_not_change_the_pairs(live):
    for offset in (Gst.USECOND, Gst.MSECOND, time_of(Fraction(2, 5))):
        for sign in (1, -1):
            items = pair([steady(20), steady(20, offset=sign * offset)], live=live)
            assert frames_in(items) == [(k, k) for k in range(20)], sign * offset
            assert [item.pts for item in items] == list(steady(20).values())


@pytest.mark.parametrize("rates", [(30, Fraction(30000, 1001)), (Fraction(30000, 1001), 30)])
def test_rates_that_drift_leave_no_offset(rates):
    seconds = 10000 / Fraction(rates[0])
    times = [steady(round(seconds * rate), rate) for rate in rates]
    pairs = frames_in(pair(times, rates))
    assert [left for left, _ in pairs] == list(range(10000))
    gap = max(abs(times[0][left] - times[1][right]) for left, right in pairs)
    assert gap <= time_of(Fraction(1, 2), rates[1]) + 1


def test_single_drops_leave_no_offset(codec, packing):
    times = [steady(20), steady(20, offset=Gst.MSECOND)]
    del times[0][5], times[1][12]
    pairs = frames_in(pair(times, link=f"{sender(codec, packing)} ! mvddec"))
    assert pairs == [(k, 11 if k == 12 else k) for k in range(20) if k != 5]


def test_a_variable_rate_keeps_its_timestamps(codec, packing):
    chance = random.Random(1)
    left = {0: Gst.SECOND}
    for frame in range(1, 30):
        left[frame] = left[frame - 1] + chance.choice([8, 17, 33, 150]) * Gst.MSECOND
    right = {frame: pts + chance.randint(-2, 2) * Gst.MSECOND for frame, pts in left.items()}
    items = pair([left, right], (0, 0), f"{sender(codec, packing)} ! mvddec")
    assert frames_in(items) == [(k, k) for k in range(30)]
    assert [item.pts for item in items] == list(left.values())


@pytest.mark.parametrize("sign", [1, -1])
def test_a_slow_unknown_rate_is_learned(sign):
    items = pair([steady(20, 6), steady(20, 6, sign * 60 * Gst.MSECOND)], (0, 0), live=False)
    assert frames_in(items[-18:]) == [(k, k) for k in range(2, 20)]


@pytest.mark.parametrize("live", [True, False], ids=["live", "recorded"])
def test_depth_that_is_three_frames_late_meets_its_own_frame(live):
    with cameras(PACKER + " depth-layout=full", live, ("view_0", "view_1", "depth_0")) as run:
        feeds = [run.feed(name) for name in ("view_0", "view_1", "depth_0")]
        for frame in range(23):
            for view in (0, 1) if frame < 20 else ():
                feeds[view].view(frame, view, size=SMALL)
            if frame >= 3:
                feeds[2].push(Item(bytes([10 * (frame - 2)]) * 1024, raw_caps(*SMALL, form="GRAY8"),
                                   time_of(frame - 3)))
        for feed in feeds:
            feed.end()
        items = run.finish()
    assert frames_in(items) == [(k, k) for k in range(20)]
    assert [item.luma[48, 16] for item in items] == [10 * (k + 1) for k in range(20)]
    assert run.warnings == []


def test_one_thread_may_give_late_depth_at_a_slow_unknown_rate():
    """So what may wait is counted in frames, and not in time."""
    with cameras(PACKER + " depth-layout=full", False, ("view_0", "view_1", "depth_0")) as run:
        feeds = [run.feed(name) for name in ("view_0", "view_1", "depth_0")]
        for frame in range(13):
            for view in (0, 1) if frame < 10 else ():
                feeds[view].view(frame, view, time_of(frame, 5), 0, SMALL)
            if frame >= 3:
                feeds[2].push(Item(bytes([10 * (frame - 2)]) * 1024, raw_caps(*SMALL, 0, "GRAY8"),
                                   time_of(frame - 3, 5)))
        for feed in feeds:
            feed.end()
        items = run.finish()
    assert [item.luma[48, 16] for item in items] == [10 * (k + 1) for k in range(10)]


@pytest.mark.parametrize("rule, partners", [("start", [0, 1, 2, 6]), ("order", [0, 1, 2, 3])])
def test_recordings_can_be_paired_from_their_starts_or_in_order(rule, partners):
    left = {frame: time_of(slot + 3) for frame, slot in enumerate([0, 1, 2, 6])}
    right = {frame: time_of(frame) for frame in range(partners[-1] + 1)}
    items = pair([left, right], link=f"{PACKER} pairing={rule}", live=False)
    assert frames_in(items) == list(enumerate(partners))
    assert [item.pts for item in items] == list(left.values())


FAR_AHEAD = 1000 * Gst.SECOND


def give_map(feed, frame, start=FAR_AHEAD):
    feed.push(
        Item(
            bytes([40 + 2 * frame]) * 1024, raw_caps(*SMALL, form="GRAY8"), start + time_of(frame)))


def give_pair(feed, frame):
    pair = i420(*(numbered(frame, view, *SMALL) for view in (0, 1)))
    feed.push(Item(pair, raw_caps(2 * SMALL[0], SMALL[1]), FAR_AHEAD + time_of(frame)))


def test_maps_that_keep_time_are_not_held_up_by_a_camera_that_stalls():
    with Run(f"{source('depth')} ! enc.depth_0 {source(live=True)} ! {PACKER} depth-layout=full "
             f"! {OUT} async=false") as run:
        views, maps = run.feed(), run.feed("depth")
        for frame in range(20):
            give_map(maps, frame, 0)
        views.stereo(19, SMALL)
        assert run.take(1)[0].luma[48, 16] == 40 + 2 * 19


@pytest.mark.parametrize("early, late, deadline", [("depth", "in", 200), ("in", "depth", -1)],
                         ids=["recorded maps", "live views with no deadline"])
def test_an_input_with_a_head_start_is_held_back(early, late, deadline):
    give, begun = {"depth": give_map, "in": give_pair}, []

    def give_all():
        for frame in range(90):
            begun.append(frame)
            give[early](feeds[early], frame)
        feeds[early].end()

    with Run(f"{source('depth')} ! enc.depth_0 {source(live=True)} ! {PACKER} depth-layout=full "
             f"deadline={deadline} ! {OUT}") as run:
        feeds = {name: run.feed(name) for name in give}
        thread = threading.Thread(target=give_all)
        thread.start()
        wait_until(lambda: len(begun) >= 6)
        thread.join(0.3)
        assert len(begun) == 6
        items = []
        for frame in range(90):
            give[late](feeds[late], frame)
            items += run.take(1)
        feeds[late].end()
        assert run.finish() == [] and run.warnings == []
    assert frames_in(items) == [(k, k) for k in range(90)]
    assert [item.luma[48, 16] for item in items] == [40 + 2 * k for k in range(90)]


def life_of(run):
    return [(note.get_value("pad"), note.get_value("alive"))
            for note in run.notes if note.has_name("mvd-input")]


@pytest.mark.parametrize("dead", [0, 1])
def test_a_camera_dies_and_returns(codec, packing, dead):
    with cameras(f"{sender(codec, packing)} ! mvddec") as run:
        feeds = [run.feed("view_0"), run.feed("view_1")]
        items = []
        for frame in range(50):
            for view in (0, 1):
                if view != dead or not 10 <= frame < 35:
                    feeds[view].view(frame, view, size=SMALL)
            if frame == 30:
                items += run.take(28)  # The stream goes on while the camera is away.
        for feed in feeds:
            feed.end()
        items += run.finish()
    assert [item.pts for item in items] == [time_of(k) for k in range(50)]
    assert frames_in(items[:10] + items[36:]) == [(k, k) for k in range(50) if not 10 <= k < 36]
    assert [item.numbers() for item in items[11:35]] == [[(k, 1 - dead)] * 2 for k in range(11, 35)]
    assert life_of(run) == [(f"view_{dead}", False), (f"view_{dead}", True)]
    assert any(f"view_{dead}" in warning for warning in run.warnings)


@pytest.mark.parametrize("dead", [0, 1])
def test_a_camera_that_never_starts_holds_nothing_up(dead):
    with cameras() as run:
        feed = run.feed(f"view_{1 - dead}")
        for frame in range(20):
            feed.view(frame, 1 - dead, size=SMALL)
        feed.end()
        assert [item.numbers() for item in run.finish()] == [[(k, 1 - dead)] * 2 for k in range(20)]
        assert life_of(run) == [(f"view_{dead}", False)]


@pytest.mark.parametrize("dead", [0, 1])
def test_the_stream_ends_though_a_camera_has_just_died(dead):
    with cameras() as run:
        feeds = [run.feed("view_0"), run.feed("view_1")]
        for frame in range(10):
            for view in (0, 1) if frame < 8 else (1 - dead,):
                feeds[view].view(frame, view, size=SMALL)
        feeds[1 - dead].end()
        assert [item.pts for item in run.finish()] == [time_of(k) for k in range(10)]


@pytest.mark.parametrize("live", [True, False], ids=["live", "recorded"])
@pytest.mark.parametrize("first", [0, 1])
def test_the_stream_lasts_until_every_view_has_ended(first, live):
    with cameras(live=live) as run:
        feeds = [run.feed("view_0"), run.feed("view_1")]
        for frame in range(20):
            for view in (0, 1) if frame < 10 else (1 - first,):
                feeds[view].view(frame, view, size=SMALL)
            if frame == 9:
                feeds[first].end()
        feeds[1 - first].end()
        items = run.finish()
    assert frames_in(items[:10]) == [(k, k) for k in range(10)]
    assert [item.numbers()[1 - first] for item in items] == [(k, 1 - first) for k in range(20)]
    assert life_of(run) == [(f"view_{first}", False)]


@pytest.mark.parametrize("encoder", ["", "encoder=x264enc"], ids=["live", "default-x264enc"])
def test_a_pool_of_four_buffers_is_enough(encoder, packing):
    def shoot(feed, view):
        pool = Gst.BufferPool()
        config = pool.get_config()
        Gst.BufferPool.config_set_params(config, None, 32 * 48, 4, 4)
        pool.set_config(config)
        pool.set_active(True)
        feed.announce(raw_caps(*SMALL))
        for frame in range(90 if view == 0 else 30):
            buffer = pool.acquire_buffer(None)[1]
            buffer.fill(0, i420(numbered(frame, view, *SMALL)))
            buffer.pts = time_of(frame)
            feed.pad.push(buffer)
            del buffer
        pool.set_active(False)

    # One camera is a second ahead and stops early, so that the frames of each have to wait.
    with cameras(f"{sender('h264', packing, encoder + ' deadline=1500')} ! mvddec") as run:
        feeds = [run.feed("view_0"), run.feed("view_1")]
        for view in (1, 0):
            shoot(feeds[view], view)
        for feed in feeds:
            feed.end()
        items = run.finish()
    assert len(items) == 90
    assert frames_in(items[:30]) == [(k, k) for k in range(30)]
