"""Changes the frame rate of recordings that are paired, so that each keeps the same frames.

videorate chooses by times, which containers round and move, each in its own way.
"""

import math
from fractions import Fraction
from typing import Any

from .pipeline import Gst, Pipeline
from .sources import RETIMER

ALL_BUT_TIMES = Gst.BufferCopyFlags.FLAGS | Gst.BufferCopyFlags.META | Gst.BufferCopyFlags.MEMORY


class Retimer:
    def __init__(self, rate: Fraction) -> None:
        self._rate = rate
        self._first_ns: int | None = None
        self._given = 0

    def take(self, pad: Any, probed: Any) -> Any:
        """Gives the frame for each new time that comes before the next frame's."""
        buffer = probed.get_buffer()
        if buffer.pts == Gst.CLOCK_TIME_NONE:
            return Gst.PadProbeReturn.OK
        self._first_ns = buffer.pts if self._first_ns is None else self._first_ns
        _, frames, seconds = pad.get_current_caps().get_structure(0).get_fraction("framerate")
        own = Fraction(frames, seconds) if frames else self._rate
        number = round((buffer.pts - self._first_ns) * own / Gst.SECOND)
        while self._given < math.ceil((number + 1) * self._rate / own):
            copy = buffer.copy_region(ALL_BUT_TIMES, 0, buffer.get_size())
            copy.pts = self._first_ns + int(self._given * Gst.SECOND / self._rate)
            copy.duration = int(Gst.SECOND / self._rate)
            self._given += 1
            if pad.get_peer().chain(copy) != Gst.FlowReturn.OK:
                return Gst.PadProbeReturn.OK  # So that the source is refused too.
        return Gst.PadProbeReturn.DROP


def start_retimers(pipeline: Pipeline, rate: Fraction) -> None:
    for member in pipeline.members():
        if member.get_name().startswith(RETIMER):
            member.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, Retimer(rate).take)
