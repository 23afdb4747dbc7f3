"""Plays a command's pipeline to its end. Ctrl-C ends the stream, and loses none of it."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..command import interrupts
from ..command.errors import Failure
from .gstreamer import Gst
from .pipeline import Pipeline

# After Ctrl-C: for a file that takes nothing, for the stream to be cut, and for the rest to end.
FILE_SECONDS, CUT_SECONDS, FINISH_SECONDS = 3, 2, 5
STALLED_SECONDS = 1


@dataclass(frozen=True)
class Cut:
    """The pads at which a stream is cut short, before its sources are told to end."""

    first: Sequence[Any] = ()
    later: Sequence[Any] = ()  # With the sources, if the stream stalls or takes too long.


def send_ends(targets: Sequence[Any]) -> None:
    for target in targets:
        # This waits for the frame in hand, which may never get out.
        threading.Thread(target=target.send_event, args=[Gst.Event.new_eos()], daemon=True).start()


class Playing:
    def __init__(self, pipeline: Pipeline, progress: Callable[[], int]) -> None:
        """`progress` is called often, and gives a count that rises while the stream flows."""
        self._pipeline, self._progress = pipeline, progress
        self._count, self._flowed_at = 0, time.monotonic()

    def _goes_on(self) -> bool:
        goes_on = self._pipeline.poll()
        if (count := self._progress()) != self._count:
            self._count, self._flowed_at = count, time.monotonic()
        return goes_on

    def _is_flowing(self) -> bool:
        return time.monotonic() - self._flowed_at < STALLED_SECONDS

    def _goes_on_for(self, seconds: float, condition: Callable[[], bool] = lambda: True) -> bool:
        began = time.monotonic()
        while condition() and time.monotonic() - began < seconds:
            if not self._goes_on():
                return False
        return True

    def _finish(self, cut: Cut) -> None:
        for sink in self._pipeline.made_by("mvdsink"):
            sink.set_property("stall-timeout", FILE_SECONDS)
        send_ends(cut.first)
        self._flowed_at = time.monotonic()
        if cut.first and not self._goes_on_for(CUT_SECONDS, self._is_flowing):
            return
        send_ends([*cut.later, self._pipeline.bin])
        if self._goes_on_for(FINISH_SECONDS):
            # What still flows is not thrown away in silence: `interrupts` says when it gives up.
            self._goes_on_for(math.inf, self._is_flowing)

    def to_end(self, cut: Cut = Cut(), is_worth_finishing: bool = True) -> None:
        try:
            while not interrupts.came():
                if not self._goes_on():
                    return
            if not self._count:
                raise KeyboardInterrupt  # There is no stream to end.
            if is_worth_finishing:
                self._finish(cut)
        except Failure:
            # A source that fails ends its stream, and what it gave before is still on its way.
            self._flowed_at = failed_at = time.monotonic()
            while self._is_flowing() and time.monotonic() - failed_at < FINISH_SECONDS:
                with suppress(Failure):  # One fault gives several errors.
                    if not self._goes_on():
                        break
            raise
