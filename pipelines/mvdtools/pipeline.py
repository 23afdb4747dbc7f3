"""Runs a pipeline description, and turns GStreamer's errors into Failure."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import gi

from .description import Words
from .errors import Failure

gi.require_version("Gst", "1.0")
gi.require_version("GstNet", "1.0")
gi.require_version("GstVideo", "1.0")
from gi.repository import GLib, GObject, Gst, GstNet, GstVideo  # noqa: E402

__all__ = ["GLib", "Gst", "GstNet", "GstVideo", "Pipeline", "check_properties"]

Gst.init(None)

POLL_NS = 50 * Gst.MSECOND
FINISH_SECONDS = 30
# How the X and OpenGL sinks say it. They have no code of their own for this.
WINDOW_CLOSED = ("Output window was closed", "Quit requested")


def check_properties(factory: str, properties: Mapping[str, str]) -> None:
    """Refuses what GStreamer would refuse without saying why, or would pass over with a warning."""
    made = Gst.ElementFactory.make(factory)
    if made is None:
        raise Failure(f"GStreamer cannot find {factory}; add its folder to GST_PLUGIN_PATH")
    for name, value in properties.items():
        spec = made.find_property(name)
        if spec is None:
            raise Failure(f"{factory} has no property '{name}'; see gst-inspect-1.0 {factory}")
        if spec.value_type.is_a(GObject.TYPE_ENUM):
            choices = nicks_of(type(made.get_property(name)))
            if value not in choices:
                raise Failure(f"{name} is '{value}'; it must be one of {', '.join(choices)}")
        elif hasattr(spec, "minimum") and not within(value, spec.minimum, spec.maximum):
            raise Failure(
                f"{name} is '{value}'; it must be a number from {spec.minimum} to {spec.maximum}"
            )


def nicks_of(enumeration: Any) -> list[str]:
    # From PyGObject 3.52 on, it is one of Python's own enumerations.
    members = getattr(enumeration, "__members__", None) or enumeration.__enum_values__
    return [member.value_nick for member in members.values()]


def within(text: str, least: float, most: float) -> bool:
    try:
        return least <= type(least)(text) <= most
    except ValueError:
        return False


def explain(message: Any, error: Any, debug: str | None) -> str:
    # The first line of the debug text is a place in the source code; the rest is the cause.
    cause = " ".join((debug or "").splitlines()[1:])
    return f"{message.src.get_name()}: {error.message}" + (f" ({cause})" if cause else "")


@contextmanager
def counting_interrupts() -> Iterator[list[int]]:
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(n, lambda number, _: received.append(number)) for n in numbers]
    try:
        yield received
    finally:
        for number, handler in zip(numbers, before):
            signal.signal(number, handler)


class Pipeline:
    """Plays inside a `with` block."""

    def __init__(self, words: Words) -> None:
        try:
            self._bin = Gst.parse_launchv_full(words, None, Gst.ParseFlags.FATAL_ERRORS)
        except GLib.Error as error:
            raise Failure(error.message) from None
        except UnicodeError:
            raise Failure("GStreamer needs names and settings to be valid UTF-8") from None
        self._at_end: list[Callable[[], None]] = []

    def open(self, member: Any) -> None:
        """Lets one element take its socket or device before the pipeline plays."""
        if member.set_state(Gst.State.READY) == Gst.StateChangeReturn.FAILURE:
            self.poll(0)
            raise Failure(f"{member.get_name()} did not open")

    def at_end(self, action: Callable[[], None]) -> None:
        """`run` calls it once the stream has ended."""
        self._at_end.append(action)

    def __enter__(self) -> "Pipeline":
        if self._bin.set_state(Gst.State.PLAYING) == Gst.StateChangeReturn.FAILURE:
            try:
                self.poll(0)
                raise Failure("the pipeline did not start")
            finally:
                self.__exit__()
        return self

    def __exit__(self, *_: object) -> None:
        self._bin.set_state(Gst.State.NULL)

    def find(self, name: str) -> Any:
        """The element of that name, or None."""
        return self._bin.get_by_name(name)

    def stats(self, name: str) -> dict[str, object]:
        stats = self.find(name).get_property("stats")
        fields = (stats.nth_field_name(k) for k in range(stats.n_fields()))
        return {field: stats.get_value(field) for field in fields}

    def poll(self, wait_ns: int = POLL_NS) -> bool:
        """Reports errors and warnings. False once the stream has ended."""
        kinds = Gst.MessageType.EOS | Gst.MessageType.ERROR | Gst.MessageType.WARNING
        kinds |= Gst.MessageType.LATENCY
        while message := self._bin.get_bus().timed_pop_filtered(wait_ns, kinds):
            if message.type == Gst.MessageType.EOS:
                return False
            if message.type == Gst.MessageType.ERROR:
                if message.parse_error()[0].message in WINDOW_CLOSED:
                    return False
                raise Failure(explain(message, *message.parse_error()))
            if message.type == Gst.MessageType.LATENCY:
                self._bin.recalculate_latency()
            else:
                print(f"warning: {explain(message, *message.parse_warning())}", file=sys.stderr)
            wait_ns = 0
        return True

    def run(
        self,
        should_finish: Callable[[], bool | None] = lambda: False,
        has_begun: Callable[[], bool] = lambda: True,
        cut_before: str | None = None,
    ) -> None:
        """Plays to the end. Ctrl-C ends the stream, so that files are whole; a second gives up.

        A demuxer that reads a file by itself plays on, so the stream is also ended at the inputs
        of the element named `cut_before`.
        """
        deadline = None
        with counting_interrupts() as interrupts:
            while self.poll():
                if interrupts and not has_begun():
                    raise KeyboardInterrupt  # There is no stream to end.
                if deadline is None and (interrupts or should_finish()):
                    deadline = time.monotonic() + FINISH_SECONDS
                    self._bin.send_event(Gst.Event.new_eos())
                    for pad in self.find(cut_before).sinkpads if cut_before else ():
                        # This waits for the frame in hand, which may never get out.
                        end = [Gst.Event.new_eos()]
                        threading.Thread(target=pad.send_event, args=end, daemon=True).start()
                if len(interrupts) > 1 or (deadline is not None and time.monotonic() > deadline):
                    raise Failure("stopped before the stream had ended; files may be incomplete")
        for action in self._at_end:
            action()


def play_to_end(words: Words) -> None:
    with Pipeline(words) as pipeline:
        while pipeline.poll():
            pass
