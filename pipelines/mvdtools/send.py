"""pipelines/send"""

import json
from argparse import Namespace
from collections.abc import Mapping
from contextlib import ExitStack

from .arguments import encoder_settings
from .description import Words, chain, command_line, element, fan_out
from .errors import Failure
from .pipeline import Pipeline, check_properties
from .progress import Progress
from .sources import refuse_to_overwrite, video_source
from .transports import Link, transport_for
from .transports.rtp import RTP
from .transports.rtsp import RTSP
from .transports.sdp import write_sdp


def codec_of(settings: Mapping[str, str]) -> str:
    return settings.get("codec", "h264")


def encoder(settings: Mapping[str, str], links: list[Link]) -> Words:
    check_properties("mvdenc", settings)
    sinks = [transport_for(link.address).sink(link) for link in links]
    return chain(element("mvdenc", settings, name="sender"), ["queue"], fan_out(sinks))


def sender(video: Words, settings: Mapping[str, str], files: list[str]) -> Words:
    return chain(video, encoder(settings, [Link(name, codec_of(settings)) for name in files]))


def rectifier(options: Namespace, view: int) -> Words:
    settings = dict(options.rectify)
    if options.calibration is None and not settings:
        return []
    check_properties("mvdrectify", settings)
    return element("mvdrectify", settings, calibration=options.calibration or "", view=view)


def feeding(options: Namespace, coding: Words) -> Words:
    """Puts the one source, or the two, before `coding`."""
    # Were a file paced only at the sink, a keyframe that is asked for would wait behind the queues.
    is_live = any("://" in address for address in options.destinations)
    pace = element("clocksync", sync_to_first=True) if is_live else []
    if options.right is None:
        video = video_source(options.source, options.size, options.frames)
        return chain(video, rectifier(options, -1), pace, coding)
    words = list(coding)
    for view, source in enumerate([options.source, options.right]):
        video = video_source(source, options.size, options.frames, view)
        words += chain(video, rectifier(options, view), pace, [f"sender.view_{view}"])
    return words


def main(options: Namespace) -> None:
    written = options.destinations + ([str(options.sdp)] if options.sdp else [])
    for source in (options.source, options.right, options.calibration):
        if source is not None:
            refuse_to_overwrite(source, written)
    settings = encoder_settings(options)
    links = [
        Link(address, codec_of(settings), options.latency, options.retransmit, options.fec, number)
        for number, address in enumerate(options.destinations)
    ]
    transports = [transport_for(link.address) for link in links]
    if RTP not in transports and (options.sdp or options.retransmit or options.fec):
        raise Failure("--sdp, --retransmit and --fec are for an rtp:// destination")
    words = feeding(options, encoder(settings, links))
    if options.sdp:
        write_sdp(options.sdp, links[transports.index(RTP)])
    if options.print:
        if RTSP in transports:
            raise Failure("no gst-launch line can serve RTSP; print one for another destination")
        print(command_line(words))
        return
    pipeline = Pipeline(words)
    progress = Progress(pipeline, "sender", "src", shown=not options.quiet)
    with ExitStack() as services:
        for transport, link in zip(transports, links):
            services.enter_context(transport.while_sending(pipeline, link))
        with pipeline:
            pipeline.run(progress.update, cut_before="sender")
            progress.finish()
            if options.stats:
                print(json.dumps(pipeline.stats("sender"), default=str))
