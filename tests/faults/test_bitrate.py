"""The built-in encoder's rate over many seconds, while the scene changes."""

import numpy as np
import pytest

from driver import OUT, Gst, Item, Run, digests, i420, output_of, raw_caps, scene, source, time_of

SIZE = (128, 96)  # Of a view.
RATE = 15
KBIT = 60


def texture(seed):
    chance = np.random.default_rng(seed)
    return sum(np.kron(chance.integers(0, 60, (SIZE[1] // cell, 1024 // cell)),
                       np.ones((cell, cell), int)) for cell in (2, 4, 8, 16)).astype(np.uint8)


def footage(seconds, seed=1, busy=True):
    """When it is busy, the halves of each view slide against each other, and it has noise."""
    whole, chance = texture(seed), np.random.default_rng(seed)
    for frame in range(seconds * RATE):
        shift = 3 * frame * busy
        top, bottom = np.vsplit(whole, 2)
        world = np.vstack([np.roll(top, shift, axis=1), np.roll(bottom, -shift, axis=1)])
        yield i420(*(world[:, 4 * view:4 * view + SIZE[0]]
                     + chance.integers(0, 12 if busy else 1, SIZE[::-1], np.uint8)
                     for view in (0, 1)))


def send(frames, settings, stated_rate=RATE):
    caps = raw_caps(2 * SIZE[0], SIZE[1], stated_rate)
    with Run(f"{source()} ! mvdenc name=enc key-int-max={2 * RATE} n-threads=1 {settings} "
             f"! {OUT}") as run:
        feed = run.feed()
        for number, frame in enumerate(frames):
            feed.push(Item(frame, caps, time_of(number, RATE)))
        feed.end()
        return run.finish()


def shares(units, kbit=KBIT):
    """What each ten seconds took, over what they should."""
    seconds = np.bincount([(unit.pts + Gst.MSECOND) // Gst.SECOND for unit in units],
                          [len(unit.data) for unit in units])
    return np.convolve(seconds, np.ones(10), "valid") * 8 / (10000 * kbit)


@pytest.mark.parametrize("seed", [1, 2], ids=["motion starts", "cut"])
def test_a_still_scene_is_not_paid_back_in_a_flood(codec, seed):
    frames = [*footage(12, busy=False), *footage(12, seed)]
    found = shares(send(frames, f"codec={codec} bitrate={KBIT} layout=full packing=alternate "
                        "eta-mode=fixed"))
    assert found.max() < 1.1
    assert found[-1] == pytest.approx(1, abs=0.05)


def test_the_bitrate_holds_at_an_unknown_frame_rate(codec):
    units = send(footage(16), f"codec={codec} bitrate=150 layout=full packing=frame "
                 "eta-mode=fixed", stated_rate=0)
    assert shares(units, 150)[-1] == pytest.approx(1, abs=0.05)


def test_the_stream_does_not_depend_on_which_thread_is_slower(codec):
    def stream(slow):
        pause = {slow: "identity sleep-time=8000 !"}
        return digests(output_of(
            f"{scene(120, '', 192, 144)} ! {pause.get('source', '')} mvdenc codec={codec} "
            f"bitrate=80 speed-preset=superfast ! {pause.get('sink', '')} identity"))

    assert stream("source") == stream("sink")
