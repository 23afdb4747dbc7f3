"""pipelines/receive"""

import json
import math
import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

from . import guards, interrupts
from .depth.tap import DepthTap
from .depth.writers import writer_for
from .description import Words, chain, command_line, element
from .errors import Failure
from .feed import Feed
from .lag import Lag
from .media import describe
from .messages import say, warn
from .outlet import Manner, Outlet
from .outputs import Output, check_display, output_for
from .passwords import srtp_key
from .pipeline import Gst, Pipeline, check_properties
from .progress import Progress
from .sound import as_raw
from .sources import is_camera
from .taps import video_tap
from .transports import Link, transport_for
from .transports.rtp import RTP
from .transports.sdp import read_sdp

# In the order in which mvddec asks for them.
CODED_CAPS = ";".join(f"video/x-{codec}{fields}"
                      for fields in (",alignment=au,stream-format=byte-stream", ",alignment=au", "")
                      for codec in ("h264", "h265"))
# A connection that gives no picture for this long is made again.
SILENT_SECONDS, CONNECT_SECONDS = 4, 12
RETRY_SECONDS = 0.5
# For which a recording waits, once the sender has said that the stream is over.
RETURN_SECONDS = 30


def decoder(settings: Mapping[str, str]) -> Words:
    check_properties("mvddec", settings)
    return element("mvddec", settings, name="receiver")


def receiver(link: Link, settings: Mapping[str, str]) -> Words:
    """Ends in restored video."""
    return chain(transport_for(link.address).source(link), decoder(settings))


def printed(link: Link, settings: Mapping[str, str], output: Output) -> Words:
    source = transport_for(link.address).source(link)
    media = describe(link.address)
    if not (output.sink.sound and (link.sound_port or (media and media.has_sound))):
        return chain(source, decoder(settings), output.sink.video)
    queue = element("queue", max_size_buffers=0, max_size_time=0)
    return chain(source, ["video/x-h264;video/x-h265"], queue,
                 decoder(settings), output.sink.video) + chain(["demux."], queue, ["decodebin"],
                                                               as_raw(), output.sink.sound)


class Reception:
    """The source has a pipeline for each connection, and the output one for all."""

    def __init__(self, link: Link, output: Output, options: Namespace) -> None:
        self._link, self._options, self._output = link, options, output
        self._transport = transport_for(link.address)
        sink = replace(output.sink, video=chain(decoder(dict(options.set)), output.sink.video))
        self._outlet = Outlet(options.output or "the window", sink,
                              Manner(holds_source=True, keeps_time=output.keeps_time),
                              self._serve)
        self._outlet.is_reported = False
        self._lag = Lag(output.keeps_time)
        self._feed = Feed([self._lag, self._outlet])
        media = describe(link.address)
        self._has_sound = False if options.sound == "none" else media.has_sound if media else None
        self._progress = Progress(self._feed, self._stats, lambda: [self._link_stats],
                                  not options.quiet)
        self._link_stats: dict[str, object] = {}
        self._heard: tuple[object, float] = None, 0

    def _serve(self, pipeline: Pipeline) -> AbstractContextManager[None]:
        def decode_at_once(_top: Any, _bin: Any, member: Any) -> None:
            # A decoder that is not told that its input is live holds a picture for each thread.
            if self._feed.timing and member.get_name().startswith("avdec_h26"):
                Gst.util_set_object_arg(member, "thread-type", "slice")

        if "decoder" not in dict(self._options.set):
            pipeline.find("receiver").connect("deep-element-added", decode_at_once)
        self._lag.watch(pipeline.find("receiver"))
        return self._output.service(pipeline)

    def _stats(self) -> dict[str, object]:
        attempt = self._outlet.attempt
        return {} if attempt is None else attempt.stats or attempt.pipeline.stats("receiver")

    def _should_finish(self) -> bool:
        if interrupts.came() and not self._feed.has_begun():
            raise KeyboardInterrupt  # There is no stream to end.
        self._feed.tend()
        self._progress.update()
        # Pictures that are held back are no silence.
        packets = self._link_stats.get("packets")
        if packets != self._heard[0]:
            self._heard = packets, time.monotonic()
        silence = min(self._feed.silent_seconds(),
                      time.monotonic() - self._heard[1] if packets else math.inf)
        is_idle = bool(self._options.idle) and silence > self._options.idle
        return is_idle or interrupts.came() or self._outlet.has_given_up()

    def _connect(self, is_again: bool) -> bool:
        """Plays until the connection ends. True if the sender ended it."""
        pipeline = Pipeline(chain(self._transport.source(self._link), video_tap(CODED_CAPS)))
        pipeline.shows_warnings = not is_again
        began, bytes_before, is_lost = time.monotonic(), self._feed.bytes, False

        def is_over() -> bool:
            nonlocal is_lost
            has_video = self._feed.bytes > bytes_before
            if has_video and not pipeline.shows_warnings:
                pipeline.shows_warnings = True
                say("The sender is back")
            if self._transport.is_connection:
                is_lost = (self._feed.silent_seconds() > SILENT_SECONDS if has_video
                           else is_again and time.monotonic() - began > CONNECT_SECONDS)
            self._link_stats = self._transport.receiver_stats(pipeline,
                                                              self._link) or self._link_stats
            if self._transport == RTP:
                pipeline.find("demux").set_property("output-delay", self._lag.milliseconds)
                is_open = self._has_sound is None and not self._feed.has_sound
                if is_open and self._link_stats["has-sound"]:
                    self._feed.announce_sound()
            is_cut = self._should_finish() and not (self._transport.drains and has_video)
            return is_lost or is_cut or self._feed.is_over()

        self._feed.attach(pipeline, self._has_sound)
        with self._transport.while_receiving(pipeline, self._link), pipeline:
            try:
                pipeline.run(self._should_finish, is_over)
            finally:
                self._feed.detach()
        return not is_lost and time.monotonic() - pipeline.warned_at > SILENT_SECONDS

    def _follow(self) -> None:
        """Over every restart of the sender."""
        is_playlist = ".m3u8" in self._link.address.lower()
        is_again, give_up_at = False, None
        while True:
            bytes_before, cause = self._feed.bytes, "The connection is lost"
            try:
                was_ended = self._connect(is_again)
                if not self._transport.is_connection or not self._feed.has_begun():
                    return
            except Failure as error:
                if not (self._transport.is_connection or is_playlist) or not self._feed.has_begun():
                    raise
                was_ended, cause = False, str(error)
            if self._should_finish():
                return
            if self._feed.bytes > bytes_before:
                is_limited = was_ended and self._output.is_recording and not self._options.idle
                give_up_at = time.monotonic() + RETURN_SECONDS if is_limited else None
                say(f"{'The sender has ended' if was_ended else cause}; waiting "
                    f"{f'{RETURN_SECONDS} seconds ' if is_limited else ''}for it to come back")
            if give_up_at is not None and time.monotonic() > give_up_at:
                return
            is_again = True
            time.sleep(RETRY_SECONDS)

    def run(self) -> None:
        with interrupts.noted():
            try:
                self._follow()
            finally:
                self._feed.end()
                while not self._feed.is_done():
                    if interrupts.came() and self._output.keeps_time and not self._options.depth:
                        break
                    if interrupts.came() and not self._feed.timing:
                        self._outlet.skip_backlog()
                    self._feed.tend()
                    self._progress.update()
                    time.sleep(0.01)
        if self._outlet.failure:
            raise Failure(self._outlet.failure)
        if not self._feed.has_begun():
            raise Failure(f"no H.264 or H.265 video came from '{self._options.source}'")
        self._progress.finish()
        if self._options.stats:
            is_taken = self._options.output == guards.STANDARD_STREAM
            print(json.dumps(self._stats() | {"link": self._link_stats}, default=str),
                  file=sys.stderr if is_taken else sys.stdout)


def with_depth(output: Output, options: Namespace) -> Output:
    is_window = options.output is None
    paints = None if is_window and options.show is None else options.show == "depth"
    if options.print and (options.depth or paints):
        raise Failure("no gst-launch line writes or colours depth as this command does; "
                      "docs/depth.md has lines with mvdsplit")
    if options.print and paints is None:
        warn("this line shows the views alone, without any depth that the stream has")
    if options.print or (paints is False and not options.depth):
        return output
    has_other_use = options.output != "null" or not options.depth
    tap = DepthTap(list(map(writer_for, options.depth)), options.depth_view, paints, has_other_use)

    @contextmanager
    def service(pipeline: Pipeline) -> Iterator[None]:
        with tap.serving(pipeline), output.service(pipeline):
            yield

    return replace(output, sink=replace(output.sink, video=tap.before(output.sink.video)),
                   service=service, is_recording=output.is_recording or options.output == "null")


def main(options: Namespace) -> None:
    guards.keep_inputs([options.source], filter(None, [options.output, *options.depth]))
    if (options.output or "").lower().endswith(".ply"):
        options.output, options.depth = None, [options.output, *options.depth]
    if options.depth and options.output is None and options.show is None:
        options.output = "null"
    link = Link(options.source, options.codec, options.latency, options.fec,
                is_printed=options.print, key=srtp_key(options.srtp_key), hold=options.hold)
    if link.address.lower().endswith(".sdp") and "://" not in link.address:
        link = read_sdp(link)
    transport_for(link.address).source(link)
    if transport_for(link.address) != RTP:
        if options.srtp_key:
            raise Failure("--srtp-key is for an rtp:// source")
        options.set = [("hold", "true")] * (options.hold == "on") + options.set
    output = output_for(options.output, options.show or "side-by-side", options.print)
    is_file = output.is_recording or is_camera(options.output or "")
    output = with_depth(output, options)
    if options.print:
        print(command_line(printed(link, dict(options.set), output)))
        return
    if options.output is None:
        check_display()
    elif is_file and guards.local_path(options.output):
        guards.prepare_output(options.output)
    for name in options.depth:
        guards.prepare_output(name)
    Reception(link, output, options).run()
