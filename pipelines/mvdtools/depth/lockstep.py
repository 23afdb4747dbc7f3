"""Holds each recorded picture back until its map has been read.

A paced recording counts as live, and mvdenc does not wait long for a live input.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .. import interrupts
from ..pipeline import Gst, Pipeline

MOST_WAIT_SECONDS = 5
SLACK_NS = 2 * Gst.MSECOND  # Matroska rounds times.


class Lockstep:
    def __init__(self, maps: list[Any]) -> None:
        self._moved = threading.Condition()
        self._reached_ns = dict.fromkeys(maps, -Gst.SECOND)
        self._ended: set[Any] = set()

    def note_map(self, pad: Any, probed: Any) -> Any:
        with self._moved:
            if probed.type & Gst.PadProbeType.BUFFER:
                self._reached_ns[pad] = probed.get_buffer().pts + SLACK_NS
            elif probed.get_event().type == Gst.EventType.EOS:
                self._ended.add(pad)
            self._moved.notify_all()
        return Gst.PadProbeReturn.OK

    def hold_view(self, _pad: Any, probed: Any) -> Any:
        time_ns = probed.get_buffer().pts

        def behind() -> set[Any]:
            return {pad for pad, reached_ns in self._reached_ns.items() if reached_ns < time_ns}

        with self._moved:
            self._moved.wait_for(lambda: behind() <= self._ended, MOST_WAIT_SECONDS)
            is_cut = bool(behind()) and interrupts.came()
        return Gst.PadProbeReturn.DROP if is_cut else Gst.PadProbeReturn.OK


@contextmanager
def in_lockstep(pipeline: Pipeline) -> Iterator[None]:
    pads = pipeline.find("sender").sinkpads
    maps = [pad for pad in pads if pad.get_name().startswith("depth")]
    lockstep = Lockstep(maps)
    for pad in pads:
        if pad in maps:
            pad.add_probe(Gst.PadProbeType.BUFFER | Gst.PadProbeType.EVENT_DOWNSTREAM,
                          lockstep.note_map)
        else:
            pad.add_probe(Gst.PadProbeType.BUFFER, lockstep.hold_view)
    yield
