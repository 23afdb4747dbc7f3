"""pipelines/send"""

import json
import sys
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from ..command import guards, interrupts
from ..command.arguments import depth_settings, encoder_settings, is_page
from ..command.errors import Failure
from ..command.messages import warn
from ..command.progress import Progress, link_of
from ..lines.description import Words, chain, element, fan_out, given
from ..lines.pipeline import Pipeline
from ..lines.playing import Playing
from ..lines.printing import print_line
from ..sources.depth import is_device
from ..sources.feeders import PRINTED_FEEDERS, check_feeders
from ..sources.pairing import pairing_of
from ..sources.row import check_rig, maps_of, names_of, open_row
from ..sources.sound import is_sound_file, sound_source
from ..sources.video import READER, Source, is_camera
from .coding import codec_of, coded, cut_of
from .destinations import for_players, is_network, kind_of, sinks_of, with_time_to_spare
from .inputs import senders_wish, with_panels

OF_ONE_SIZE = (".mkv", ".mp4", ".mov")


def check_files(options: Namespace) -> None:
    inputs = [name for name in (*names_of(options), options.sound, *maps_of(options),
                                *options.panel) if name not in (None, "test")]
    for calibration in (options.calibration, dict(options.rectify).get("calibration")):
        inputs += guards.calibration_files(calibration or "")
    guards.keep_inputs(inputs, options.destinations + [options.sdp] * bool(options.sdp))
    files = [] if options.print else list(filter(None, map(guards.local_path,
                                                           options.destinations)))
    for path in [] if options.overwrite else files + [options.sdp] * bool(options.sdp):
        guards.check_replaceable(path, is_sdp=path == options.sdp)


def needs_pace(options: Namespace) -> bool:
    """A recording must keep to the time of a viewer, a microphone or a depth camera."""
    has_microphone = options.sound not in (None, "none") and not is_sound_file(options.sound)
    follows_device = (any(map(is_device, options.depth + options.panel))
                      and not is_camera(options.source))
    is_endless = options.loop and not options.frames
    return (has_microphone or follows_device or is_endless
            or any(map(is_network, options.destinations)))


def sound_of(options: Namespace, source: Source) -> Words:
    """Ends in raw sound; empty if there can be none."""
    if options.sound is None:
        return [f"{READER}.sound"] if source.has_sound is not False else []
    if options.sound == "none":
        return []
    return chain(sound_source(options.sound, senders_wish(options)), ["queue"])


def line_of(options: Namespace, source: Source, settings: dict[str, str]) -> Words:
    is_paced = needs_pace(options)
    if len(source.inputs) + len(source.maps) + len(source.panels) > 1:
        settings = pairing_of(names_of(options), maps_of(options) + options.panel,
                              senders_wish(options), is_paced) | settings
    has_one_size = any(kind_of(address) in OF_ONE_SIZE for address in options.destinations)
    # Were a file paced only at the sink, a keyframe that is asked for would wait behind the queues.
    pacer = element("mvdpace", given(wait=options.wait)) if is_paced else []
    source = replace(source, inputs=[chain(words, ["mvdsteady"] * has_one_size, pacer)
                                     for words in source.inputs])
    sinks = sinks_of(options)
    words = coded(source, settings, chain([f"video/x-{codec_of(settings)}"],
                                          fan_out(sinks, "copies")))
    if sound := sound_of(options, source):
        words += chain(sound, fan_out([[f"sink{k}.sound"] for k in range(len(sinks))], "sounds"))
    return words


def broadcast(pipeline: Pipeline, source: Source, options: Namespace) -> None:
    progress = Progress(not options.quiet)
    stats: dict[str, Any] = {}

    def watch() -> int:
        links = [link_of(pipeline.stats(f"sink{k}")) for k in range(len(options.destinations))]
        stats.update(pipeline.stats("sender"), links=list(filter(None, links)))
        progress.update(stats["instants"], stats["bytes"], stats["links"])
        if stats["instants"] and source.has_sound and options.sound is None and not (
                pipeline.stats(READER)["has-sound"]):
            warn("GStreamer does not read this file's sound, so it is left out")
        return int(stats["instants"])

    with interrupts.noted(), pipeline:
        Playing(pipeline, watch).to_end(cut_of(pipeline))
    check_feeders()
    if not stats["instants"]:
        raise Failure(f"'{options.source}' has no frames")
    progress.finish(stats["instants"], stats["bytes"])
    if options.stats:
        is_taken = guards.STANDARD_STREAM in options.destinations
        print(json.dumps(stats, default=str), file=sys.stderr if is_taken else sys.stdout)


def main(options: Namespace) -> None:
    settings = depth_settings(options) | encoder_settings(options)
    if options.wait and not any(is_page(each) or kind_of(each) == "rtsp"
                                for each in options.destinations):
        raise Failure("--wait is for the viewers of an https://, http:// or rtsp:// destination")
    check_files(options)
    source = with_panels(open_row(senders_wish(options), options), options)
    settings = {**source.settings, **settings}
    is_pair = not source.maps and len(source.inputs) <= 2
    settings = for_players(options.destinations, settings, is_pair) | settings
    settings = with_time_to_spare(options, settings) | settings
    check_rig(options, source, settings)
    words = line_of(options, source, settings)
    pipeline = Pipeline(words)
    if options.print:
        # The line may be for another machine, with other folders.
        for number, address in enumerate(options.destinations):
            if is_network(address):
                pipeline.check(pipeline.find(f"sink{number}"))
        print_line(words, PRINTED_FEEDERS)
        return
    with ExitStack() as services:
        for service in source.services:
            services.enter_context(service(pipeline))
        broadcast(pipeline, source, options)
