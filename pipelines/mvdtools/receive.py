"""pipelines/receive"""

import json
import sys
import time
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from .description import Words, chain, command_line, element
from .outputs import video_output
from .pipeline import Gst, Pipeline, check_properties
from .sources import refuse_to_overwrite
from .transports import NETWORK_SOURCE, Link, transport_for

# Starts the line that tells a parent process that packets may now be sent, and to which port.
LISTENING = "Listening on port "


class SilenceWatch:
    """True when a source that has given data has given none for `seconds`."""

    def __init__(self, source: Any, seconds: float) -> None:
        self._seconds = seconds
        self._latest: float | None = None
        source.get_static_pad("src").add_probe(Gst.PadProbeType.BUFFER, self._note)

    def _note(self, *_: object) -> Any:
        self._latest = time.monotonic()
        return Gst.PadProbeReturn.OK

    def __call__(self) -> bool:
        return self._latest is not None and time.monotonic() - self._latest > self._seconds


def receiver(link: Link, settings: Mapping[str, str]) -> Words:
    """Ends in restored video."""
    check_properties("mvddec", settings)
    source = transport_for(link.address).source(link)
    return chain(source, element("mvddec", settings, name="receiver"))


def main(options: Namespace) -> None:
    refuse_to_overwrite(options.source, [options.output] if options.output else [])
    link = Link(options.source, options.codec, options.latency)
    words = chain(receiver(link, dict(options.set)), video_output(options.output))
    if options.print:
        print(command_line(words))
        return
    with Pipeline(words) as pipeline:
        network = pipeline.find(NETWORK_SOURCE)
        silence = SilenceWatch(network, options.idle) if network and options.idle else None
        if network:
            print(f"{LISTENING}{network.get_property('port')}", file=sys.stderr, flush=True)
        pipeline.run(silence)
        if options.stats:
            print(json.dumps(pipeline.stats("receiver"), default=str))
