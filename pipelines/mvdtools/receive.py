"""pipelines/receive"""

import json
from argparse import Namespace
from collections.abc import Mapping

from .description import Words, chain, command_line, element
from .errors import Failure
from .outputs import check_display, video_output
from .pipeline import Pipeline, check_properties
from .progress import Progress
from .sources import refuse_to_overwrite
from .transports import Link, transport_for
from .transports.sdp import read_sdp


def receiver(link: Link, settings: Mapping[str, str]) -> Words:
    """Ends in restored video."""
    check_properties("mvddec", settings)
    source = transport_for(link.address).source(link)
    return chain(source, element("mvddec", settings, name="receiver"))


def main(options: Namespace) -> None:
    refuse_to_overwrite(options.source, [options.output] if options.output else [])
    link = Link(options.source, options.codec, options.latency, options.retransmit, options.fec)
    if link.address.lower().endswith(".sdp") and "://" not in link.address:
        link = read_sdp(link)
    words = chain(receiver(link, dict(options.set)), video_output(options.output, options.show))
    if options.print:
        print(command_line(words))
        return
    if options.output is None:
        check_display()
    pipeline = Pipeline(words)
    progress = Progress(pipeline, "receiver", "sink", shown=not options.quiet)

    def is_idle() -> bool:
        progress.update()
        return bool(options.idle) and progress.silent_seconds() > options.idle

    transport = transport_for(link.address)
    with transport.while_receiving(pipeline, link), pipeline:
        pipeline.run(is_idle, progress.has_begun, None if transport.drains else "receiver")
        if not progress.has_begun():
            raise Failure(f"no H.264 or H.265 video came from '{options.source}'")
        progress.finish()
        if options.stats:
            print(json.dumps(pipeline.stats("receiver"), default=str))
