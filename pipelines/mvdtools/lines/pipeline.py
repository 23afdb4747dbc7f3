"""Runs a pipeline description, and turns GStreamer's errors into Failure."""

import threading
from typing import Any

from ..command.errors import Failure
from ..command.messages import say, warn
from ..command.secrecy import RTSP_VARIABLE
from .description import Words
from .gstreamer import GLib, Gst

POLL_NS = 50 * Gst.MSECOND
STOP_SECONDS = 4
# How the X and OpenGL sinks say it. They have no code of their own for this.
WINDOW_CLOSED = ("Output window was closed", "Quit requested")
# Their messages are whole sentences, which name the address.
PLAIN_SPOKEN = ("mvdsink", "mvdsrc", "mvdread", "mvdsteady", "mvddepthenc", "mvddepthscale",
                "mvdrawenc", "mvdenc", "mvdrectify", "mvdlook", "mvdsynth")


def factory_of(member: Any) -> str:
    factory = isinstance(member, Gst.Element) and member.get_factory()
    return str(factory.get_name()) if factory else ""


def explain(message: Any, error: Any, debug: str | None) -> str:
    if factory_of(message.src) in PLAIN_SPOKEN or isinstance(message.src, Gst.Pipeline):
        return str(error.message)
    # The first line of the debug text is a place in the source code; the rest is the cause.
    cause = " ".join((debug or "").splitlines()[1:])
    if error.matches(Gst.resource_error_quark(), Gst.ResourceError.NOT_AUTHORIZED):
        cause = f"give the right password, in the address or in {RTSP_VARIABLE}"
    return f"{message.src.get_name()}: {error.message}" + (f" ({cause})" if cause else "")


class Pipeline:
    """Plays inside a `with` block."""

    def __init__(self, words: Words) -> None:
        try:
            self.bin = Gst.parse_launchv_full(words, None, Gst.ParseFlags.FATAL_ERRORS)
        except GLib.Error as error:
            raise Failure(error.message) from None
        except UnicodeError:
            raise Failure("GStreamer needs names and settings to be valid UTF-8") from None
        self.bin.use_clock(Gst.SystemClock.obtain())

    def check(self, member: Any) -> None:
        """Lets one element name its mistakes, with nothing played."""
        has_failed = member.set_state(Gst.State.READY) == Gst.StateChangeReturn.FAILURE
        member.set_state(Gst.State.NULL)
        self.poll(0)
        if has_failed:
            raise Failure(f"{member.get_name()} did not open")

    def fail(self, cause: str) -> None:
        """From any thread: the next `poll` raises it."""
        self.bin.post_message(Gst.Message.new_error(self.bin, GLib.Error(cause), ""))

    def __enter__(self) -> "Pipeline":
        if self.bin.set_state(Gst.State.PLAYING) == Gst.StateChangeReturn.FAILURE:
            try:
                self.poll(0)
                raise Failure("the pipeline did not start")
            finally:
                self.__exit__()
        return self

    def __exit__(self, *_: object) -> None:
        # libav's demuxers never let go of a pipe that has ended.
        stopping = threading.Thread(target=self.bin.set_state, args=[Gst.State.NULL], daemon=True)
        stopping.start()
        stopping.join(STOP_SECONDS)

    def find(self, name: str) -> Any:
        """The element of that name, or None."""
        return self.bin.get_by_name(name)

    def made_by(self, factory: str) -> list[Any]:
        """In the order of the description."""
        return [each for each in reversed(self.bin.children) if factory_of(each) == factory]

    def stats(self, name: str) -> dict[str, Any]:
        stats = self.find(name).get_property("stats")
        fields = (stats.nth_field_name(k) for k in range(stats.n_fields()))
        return {field: stats.get_value(field) for field in fields}

    def poll(self, wait_ns: int = POLL_NS) -> bool:
        """Reports errors, warnings and news. False once the stream has ended."""
        kind = Gst.MessageType
        kinds = kind.EOS | kind.ERROR | kind.WARNING | kind.INFO | kind.LATENCY
        while message := self.bin.get_bus().timed_pop_filtered(wait_ns, kinds):
            is_ours = factory_of(message.src) in PLAIN_SPOKEN
            if message.type == kind.EOS:
                return False
            if message.type == kind.ERROR:
                if message.parse_error()[0].message in WINDOW_CLOSED:
                    return False
                raise Failure(explain(message, *message.parse_error()))
            if message.type == kind.LATENCY:
                self.bin.recalculate_latency()
            elif message.type == kind.WARNING:
                error, debug = message.parse_warning()
                # A destination may fail many times, and the user hears of each.
                is_news = is_ours and error.matches(Gst.resource_error_quark(),
                                                    Gst.ResourceError.FAILED)
                (say if is_news else warn)(explain(message, error, debug))
            elif is_ours:
                say(message.parse_info()[0].message)
            wait_ns = 0
        return True


def play_to_end(words: Words) -> None:
    with Pipeline(words) as pipeline:
        while pipeline.poll():
            pass
