"""pipelines/send"""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from . import guards, interrupts
from .arguments import depth_settings, encoder_settings, is_page, wish_of
from .depth.sources import SEVERAL_VIEWS, in_step, is_device, with_maps
from .description import Words, chain, command_line, element, fan_out
from .errors import Failure
from .feed import Consumer, Feed
from .inlets import Piece
from .media import describe
from .messages import warn
from .outlet import Manner, Outlet
from .pairing import are_paired_recordings, pairing_of
from .passwords import srtp_key
from .pipeline import Cut, Pipeline, check_properties, default_of
from .progress import Progress
from .retiming import start_retimers
from .sound import as_raw, is_sound_file, sound_source
from .sources import ARRANGING, Source, Wish, is_camera, open_source
from .steady import keep_steady, steady
from .taps import sound_tap, video_tap
from .transports import Link, transport_for
from .transports.link import parser
from .transports.rtp import RTP, takes_sound_ports
from .transports.rtsp import RTSP
from .transports.sdp import write_sdp
from .transports.srt import SRT, is_listener

# Pictures that may wait for a destination of a live stream.
NETWORK_BACKLOG, FILE_BACKLOG = 120, 3600


def codec_of(settings: Mapping[str, str]) -> str:
    return settings.get("codec", "h264")


def coded(source: Source, settings: Mapping[str, str], rest: Words) -> Words:
    own = {name: value for name, value in settings.items() if name not in ARRANGING}
    check_properties("mvdenc", {**own, **source.arranging})
    encoder = element("mvdenc", {**own, **source.arranging}, name="sender")
    return source.into(chain(encoder, ["queue"], rest), "sender")


def cut_of(pipeline: Pipeline) -> Cut:
    """For a `coded` stream. A demuxer plays on when its source is told to end, and the last views
    still need their maps.
    """
    pads = pipeline.find("sender").sinkpads
    maps = [pad for pad in pads if pad.get_name().startswith("depth")]
    return Cut([pad for pad in pads if pad not in maps], maps)


def sender(source: Source, settings: Mapping[str, str], file: str) -> Words:
    return coded(source, settings, transport_for(file).sink(Link(file, codec_of(settings))).video)


def rectified(source: Source, options: Namespace) -> Source:
    settings = dict(options.rectify)
    if options.calibration is None and not settings:
        return source
    if source.is_one_view:
        raise Failure("--calibration and --rectify are for a pair, and with --depth one source is "
                      "one view; give its camera with --intrinsics")
    settings = {**source.arranging, **settings}
    check_properties("mvdrectify", settings)
    views = [-1] if len(source.inputs) == 1 else [0, 1]
    return replace(
        source, arranging={}, inputs=[
            chain(words,
                  element("mvdrectify", settings, calibration=options.calibration or "", view=view))
            for words, view in zip(source.inputs, views)
        ])


def views_of(names: list[str], wish: Wish, has_depth: bool) -> Source:
    if len(names) == 1 and (not has_depth or SEVERAL_VIEWS & {*wish.settings}):
        return open_source(names[0], wish)
    if len(names) == 1:
        if wish.swap:
            raise Failure("--swap-eyes is for a pair, and with --depth one source is one view")
        return replace(open_source(names[0], wish, 0), is_one_view=True)
    # The sound is the left source's, unless only the right is known to have any.
    has_sound = [bool((media := describe(name)) and media.has_sound) for name in names]
    heard = int(has_sound == [False, True])
    views = [open_source(name, wish, view, "demux" if view == heard else "other")
             for view, name in enumerate(names)]
    inputs = views[0].inputs + views[1].inputs
    return Source(inputs[::-1] if wish.swap else inputs, {}, views[heard].has_sound)


def source_of(options: Namespace) -> Source:
    wish = replace(wish_of(options, encoder_settings(options)), is_printed=options.print)
    names = [name for name in (options.source, options.right) if name is not None]
    if wish.rate and are_paired_recordings(names, options.depth, wish):
        wish = replace(wish, is_retimed=not options.print)
        if options.print:
            warn("with --fps, this line may pair frames that are one apart; the command does not")
    if not options.depth:
        return views_of(names, wish, False)
    wish = in_step(wish, names + options.depth)
    from_left = names[::-1] if wish.swap else names
    return with_maps(views_of(names, wish, True), from_left, wish, options)


def check_rig(options: Namespace, source: Source, settings: Mapping[str, str]) -> None:
    """Between views, distance is of use only as disparity."""
    is_known = options.calibration or options.rectify or {"focal-length", "baseline"} <= {*settings}
    in_millimetres = source.maps and settings["depth-format"] == "millimetres"
    if in_millimetres and not (source.is_one_view or is_known):
        raise Failure("two views with depth need --intrinsics and --baseline, or --calibration")


def links_of(options: Namespace, settings: Mapping[str, str]) -> list[Link]:
    adapts = not options.no_adapt and "encoder" not in settings and settings.get("qp", "-1") == "-1"
    check_properties("mvdenc", {name: settings[name] for name in ("bitrate",) if name in settings})
    most_kbit = int(settings.get("bitrate", default_of("mvdenc", "bitrate"))) if adapts else 0
    links = [Link(address, codec_of(settings), options.latency, options.fec, number, options.print,
                  most_kbit=most_kbit, least_kbit=options.min_bitrate or 0,
                  key=srtp_key(options.srtp_key))
             for number, address in enumerate(options.destinations)]
    by_rtp = [link for link in links if transport_for(link.address, is_sending=True) == RTP]
    if not by_rtp and (options.sdp or options.retransmit or options.fec or options.srtp_key):
        raise Failure("--sdp, --retransmit, --fec and --srtp-key are for an rtp:// destination")
    crowded = [link for link in by_rtp if any(takes_sound_ports(link, other) for other in by_rtp)]
    return [replace(link, sound_kbit=0) if link in crowded else link for link in links]


def for_outlets(links: list[Link]) -> dict[str, str]:
    """What mvdenc would find out by itself, were its destinations in its own pipeline."""
    transports = [transport_for(link.address) for link in links]
    settings = {}
    if any(transport.has_fixed_headers for transport in transports):
        settings["fixed-headers"] = "true"
    if RTP in transports:
        settings["links"] = str(sum("://" in link.address for link in links))
    if any(transport != RTP for transport in transports):
        settings["key-int-max"] = str(default_of("mvdenc", "key-int-max"))
    return settings


def for_players(links: list[Link], settings: Mapping[str, str], has_depth: bool) -> dict[str, str]:
    """Unless the user has asked for something that stock players cannot show."""
    settings = {name.replace("_", "-"): value for name, value in settings.items()}
    is_plain = (not has_depth and settings.get("packing") != "alternate"
                and settings.get("layout", "auto") in ("auto", "full", "columns")
                and settings.get("fusion") not in ("paper", "wfip")
                and settings.get("input-views", "2") in ("0", "1", "2")
                and "max-pixel-rate" not in settings)
    is_wanted = any(transport_for(link.address).meets_players for link in links)
    return {"compatible": "true"} if is_plain and is_wanted else {}


def check_files(options: Namespace) -> None:
    inputs = [name for name in (options.source, options.right, options.sound, *options.depth)
              if name not in (None, "test")]
    for calibration in (options.calibration, dict(options.rectify).get("calibration")):
        inputs += guards.calibration_files(calibration or "")
    guards.keep_inputs(inputs, options.destinations + [options.sdp] * bool(options.sdp))
    files = [] if options.print else list(filter(None, map(guards.local_path,
                                                           options.destinations)))
    for path in files + [options.sdp] * bool(options.sdp):
        guards.check_writable(path)
        if not options.overwrite:
            guards.check_replaceable(path, is_sdp=path == options.sdp)


def page_server(link: Link, options: Namespace) -> Consumer:
    try:
        from .web.server import Server
    except (ImportError, ValueError) as error:
        raise Failure(f"{error}; the page needs python3-aiohttp, python3-cryptography, "
                      "python3-qrcode, gir1.2-gst-plugins-bad-1.0 and gstreamer1.0-nice") from None
    return Server(link, options)


def consumer(link: Link, is_live: bool, options: Namespace) -> Consumer:
    transport = transport_for(link.address)
    if is_page(link.address):
        return page_server(link, options)
    if transport == RTSP:
        # Only a sender that serves needs the server's library.
        from .transports.rtsp_server import Server

        return Server(link)
    if "://" in link.address:
        manner = Manner(NETWORK_BACKLOG, reconnects=True,
                        is_patient=transport == SRT and not is_listener(link))
    else:
        manner = Manner(FILE_BACKLOG) if is_live else Manner(holds_source=True)
    return Outlet(link.address, transport.sink(link), manner,
                  lambda pipeline: transport.while_sending(pipeline, link))


class Announcer(Consumer):
    """Writes the SDP file again, from the stream as it turns out."""

    def __init__(self, path: Path, link: Link) -> None:
        self._write = partial(write_sdp, path, link)
        self._has_sound: bool | None = None

    def take_video(self, piece: Piece, feed: Feed) -> None:
        if piece.is_keyframe and self._has_sound != feed.has_sound:
            self._has_sound = feed.has_sound
            self._write(feed.has_sound, piece.buffer.extract_dup(0, piece.buffer.get_size()))


def printed(source: Source, settings: Mapping[str, str], links: list[Link], sound: Words) -> Words:
    sinks = [transport_for(link.address).sink(link) for link in links]
    framing = [f"video/x-{codec_of(settings)},stream-format=byte-stream"]
    words = coded(source, settings, chain(framing, fan_out([sink.video for sink in sinks])))
    branches = [sink.sound for sink in sinks if sink.sound]
    if not sound or not branches:
        return words
    return words + chain(sound, as_raw(), ["queue"], fan_out(branches, "sounds"))


def broadcast(pipeline: Pipeline, feed: Feed, links: list[Link], options: Namespace) -> None:
    outlets = [each for each in feed.consumers if isinstance(each, Outlet)]
    serves = len(outlets) < len(options.destinations)
    stats: dict[str, object] = {}

    def link_stats() -> list[dict[str, object]]:
        found = [transport_for(link.address).sender_stats(each.attempt.pipeline, link)
                 for link, each in zip(links, feed.consumers)
                 if isinstance(each, Outlet) and each.attempt is not None]
        return [
            *filter(None, found), *(one for each in feed.consumers for one in each.link_stats())
        ]

    progress = Progress(feed, lambda: stats or pipeline.stats("sender"), link_stats,
                        not options.quiet)

    def is_over() -> bool:
        if interrupts.came() and not feed.has_begun():
            raise KeyboardInterrupt  # There is no stream to end.
        feed.tend()
        progress.update()
        return feed.is_over() or not serves and all(
            each.has_given_up() or each.is_mistaken() for each in outlets)

    with interrupts.noted(), pipeline:
        try:
            pipeline.run(feed.is_stuck, is_over, cut_of(pipeline), feed.is_flowing)
        finally:
            stats.update(pipeline.stats("sender"), links=link_stats())
            feed.end()
            while not feed.is_done():
                feed.tend()
                time.sleep(0.01)
    if not feed.has_begun():
        raise Failure(f"'{options.source}' has no frames")
    progress.finish()
    if options.stats:
        is_taken = guards.STANDARD_STREAM in options.destinations
        print(json.dumps(stats, default=str), file=sys.stderr if is_taken else sys.stdout)
    if failed := [each.name for each in outlets if each.has_failed()]:
        raise Failure(f"the stream did not all reach {', '.join(map(repr, failed))}")


def main(options: Namespace) -> None:
    settings = depth_settings(options) | encoder_settings(options)
    links = links_of(options, settings)
    settings = for_players(links, settings, bool(options.depth)) | settings
    transports = [transport_for(link.address) for link in links]
    check_files(options)
    source = rectified(source_of(options), options)
    check_rig(options, source, settings)
    own_sound = sound_source(options.sound) if options.sound not in (None, "none") else []
    has_sound = source.has_sound if options.sound is None else bool(own_sound)
    has_microphone = bool(own_sound) and not is_sound_file(options.sound)
    # A recording that goes with a depth camera must keep to that camera's time.
    follows_device = any(map(is_device, options.depth)) and not is_camera(options.source)
    is_paced = has_microphone or follows_device or any("://" in address
                                                       for address in options.destinations)
    names = [name for name in (options.source, options.right) if name]
    if len(source.inputs) + len(source.maps) > 1:
        settings = pairing_of(names, options.depth, wish_of(options, settings), is_paced) | settings
    fixed = any(transport.has_fixed_headers for transport in transports) and not options.print
    # Were a file paced only at the sink, a keyframe that is asked for would wait behind the queues.
    pace = element("clocksync", sync_to_first=True) if is_paced else []
    source = replace(source, inputs=[chain(words, steady(f"steady{k}") if fixed else [],
                                           pace and [*pace, f"name=pace{k}"])
                                     for k, words in enumerate(source.inputs)])
    if options.sdp:
        write_sdp(options.sdp, links[transports.index(RTP)], bool(has_sound))
    if options.print:
        sound = own_sound or (chain(["demux."], ["audio/x-raw"], ["queue"]) if has_sound else [])
        print(command_line(printed(source, settings, links, sound and chain(sound, pace))))
        return
    codec = codec_of(settings)
    tap = chain(parser(codec), video_tap(f"video/x-{codec},stream-format=byte-stream,alignment=au"))
    words = coded(source, for_outlets(links) | settings, tap)
    pipeline = Pipeline(words + (chain(own_sound, sound_tap()) if own_sound else []))
    for k in range(len(source.inputs) if fixed else 0):
        keep_steady(pipeline, f"steady{k}")
    if options.fps:
        start_retimers(pipeline, options.fps)
    consumers = [consumer(link, is_paced or is_camera(options.source), options)
                 for link in links]
    if options.sdp:
        consumers.append(Announcer(options.sdp, links[transports.index(RTP)]))
    feed = Feed(consumers, is_sender=True, paces_sound=not has_microphone)
    feed.attach(pipeline, has_sound)
    with ExitStack() as services:
        for service in source.services:
            services.enter_context(service(pipeline))
        broadcast(pipeline, feed, links, options)
