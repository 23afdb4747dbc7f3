"""Runs a pipeline description, and turns GStreamer's errors into Failure."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import interrupts
from .description import Words
from .errors import Failure
from .gstreamer import GLib, GObject, Gst, GstVideo, on_caps
from .messages import warn
from .passwords import VARIABLE
from .quirks import mend_quirks, pacers_held

__all__ = ["GLib", "Gst", "GstVideo", "Pipeline", "check_properties", "default_of", "on_caps"]

POLL_NS = 50 * Gst.MSECOND
FINISH_SECONDS = 3
STALLED_SECONDS = 1
DRAIN_SECONDS = 1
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
        elif spec.value_type.is_a(Gst.Element.__gtype__):
            check_element(name, value)
        elif hasattr(spec, "minimum") and not within(value, spec.minimum, spec.maximum):
            raise Failure(
                f"{name} is '{value}'; it must be a number from {spec.minimum} to {spec.maximum}"
            )


def default_of(factory: str, name: str) -> Any:
    return Gst.ElementFactory.make(factory).get_property(name)


def check_element(name: str, description: str) -> None:
    try:
        Gst.parse_launch_full(description, None, Gst.ParseFlags.FATAL_ERRORS)
    except GLib.Error as error:
        missing = error.matches(Gst.parse_error_quark(), Gst.ParseError.NO_SUCH_ELEMENT)
        hint = "; it is not installed, or has no device here" if missing else ""
        raise Failure(f"{name}: {error.message}{hint}") from None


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
    if error.matches(Gst.resource_error_quark(), Gst.ResourceError.NOT_AUTHORIZED):
        cause = f"give the right password, in the address or in {VARIABLE}"
    return f"{message.src.get_name()}: {error.message}" + (f" ({cause})" if cause else "")


@dataclass(frozen=True)
class Cut:
    """The pads at which a stream is cut short, before its sources are told to end."""

    first: Sequence[Any] = ()
    later: Sequence[Any] = ()  # With the sources, if the stream stalls or takes too long.


def send_ends(targets: Sequence[Any]) -> None:
    for target in targets:
        # This waits for the frame in hand, which may never get out.
        threading.Thread(target=target.send_event, args=[Gst.Event.new_eos()], daemon=True).start()


class Pipeline:
    """Plays inside a `with` block."""

    def __init__(self, words: Words) -> None:
        try:
            self._bin = Gst.parse_launchv_full(words, None, Gst.ParseFlags.FATAL_ERRORS)
        except GLib.Error as error:
            raise Failure(error.message) from None
        except UnicodeError:
            raise Failure("GStreamer needs names and settings to be valid UTF-8") from None
        self._bin.use_clock(Gst.SystemClock.obtain())
        mend_quirks(self._bin)
        self._at_end: list[Callable[[], None]] = []
        self._optional: dict[Any, str] = {}
        self.warned_at = 0.0
        self.shows_warnings = True
        self.unheeded: str | None = None  # Warnings that hold this are not shown.

    def open(self, member: Any) -> None:
        """Lets one element take its socket or device before the pipeline plays."""
        if member.set_state(Gst.State.READY) == Gst.StateChangeReturn.FAILURE:
            self.poll(0)
            raise Failure(f"{member.get_name()} did not open")

    def at_end(self, action: Callable[[], None]) -> None:
        """It is called once the stream has ended."""
        self._at_end.append(action)

    def conclude(self) -> None:
        for action in self._at_end:
            action()

    def fail(self, cause: str) -> None:
        """From any thread: the next `poll` raises it."""
        self._bin.post_message(Gst.Message.new_error(self._bin, GLib.Error(cause), ""))

    def cut_short(self) -> None:
        """From any thread: the next `poll` finds that the stream has ended."""
        self._bin.get_bus().post(Gst.Message.new_eos(self._bin))

    def add(self, words: Words, pad: Any, optional: str = "") -> Any:
        """Makes a bin follow `pad`. An error in an `optional` one is a warning of that loss."""
        branch = Gst.parse_bin_from_description(" ".join(words), False)
        first = next(m for m in reversed(branch.children) if m.sinkpads)
        branch.add_pad(Gst.GhostPad.new("sink", first.sinkpads[0]))
        if optional:
            self._optional[branch] = optional
        # Else the pipeline waits for a decoder in it, whose demuxer waits for the pipeline to play.
        branch.set_property("async-handling", True)
        self._bin.add(branch)
        branch.sync_state_with_parent()
        pad.link(branch.get_static_pad("sink"))
        return branch

    def start_at(self, clock_ns: int) -> None:
        """Before it plays: the clock's time at running time zero."""
        self._bin.set_start_time(Gst.CLOCK_TIME_NONE)
        self._bin.set_base_time(clock_ns)

    def __enter__(self) -> "Pipeline":
        with pacers_held(self._bin):
            outcome = self._bin.set_state(Gst.State.PLAYING)
        if outcome == Gst.StateChangeReturn.FAILURE:
            try:
                self.poll(0)
                raise Failure("the pipeline did not start")
            finally:
                self.__exit__()
        return self

    def __exit__(self, *_: object) -> None:
        # libav's demuxers never let go of a pipe that has ended.
        stopping = threading.Thread(target=self._bin.set_state, args=[Gst.State.NULL], daemon=True)
        stopping.start()
        stopping.join(FINISH_SECONDS)

    def find(self, name: str) -> Any:
        """The element of that name, or None."""
        return self._bin.get_by_name(name)

    def members(self) -> list[Any]:
        return list(self._bin.children)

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
                self._fail(message)
            elif message.type == Gst.MessageType.LATENCY:
                self._bin.recalculate_latency()
            else:
                self.warned_at = time.monotonic()
                text = explain(message, *message.parse_warning())
                if self.shows_warnings and not (self.unheeded and self.unheeded in text):
                    warn(text)
            wait_ns = 0
        return True

    def _fail(self, message: Any) -> None:
        if message.src == self._bin:
            raise Failure(message.parse_error()[0].message)
        cause = explain(message, *message.parse_error())
        for branch, loss in list(self._optional.items()):
            if message.src.has_as_ancestor(branch):
                warn(f"{loss}: {cause}")
                return
        raise Failure(cause)

    def _poll_and_drain(self, is_over: Callable[[], bool], is_flowing: Callable[[], bool]) -> bool:
        """A source that fails ends its stream, and what it gave before is still on its way."""
        try:
            return self.poll()
        except Failure:
            failed_at = time.monotonic()
            while not is_over() and time.monotonic() - failed_at < (FINISH_SECONDS if is_flowing()
                                                                    else DRAIN_SECONDS):
                time.sleep(0.01)
            raise

    def run(
        self,
        should_finish: Callable[[], bool | None] = lambda: False,
        is_over: Callable[[], bool] = lambda: False,
        cut: Cut = Cut(),
        is_flowing: Callable[[], bool] = lambda: False,
    ) -> None:
        """Plays to the end. Ctrl-C ends the stream, so that what is on its way comes out."""
        cut_at = ended_at = None
        with interrupts.noted():
            while self._poll_and_drain(is_over, is_flowing) and not is_over():
                now = time.monotonic()
                if (should_finish() or interrupts.came()) and cut_at is None:
                    cut_at = flowed_at = now
                    send_ends(cut.first)
                if ended_at is not None and now - ended_at > FINISH_SECONDS:
                    break
                if cut_at is None or ended_at is not None:
                    continue
                flowed_at = now if is_flowing() else flowed_at
                is_slow = now - flowed_at > STALLED_SECONDS or now - cut_at > FINISH_SECONDS
                if is_slow or not cut.first:
                    ended_at = now
                    send_ends([*cut.later, self._bin])
        self.conclude()


def play_to_end(words: Words) -> None:
    with Pipeline(words) as pipeline:
        while pipeline.poll():
            pass
