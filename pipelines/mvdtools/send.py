"""pipelines/send"""

import json
from argparse import Namespace
from collections.abc import Mapping

from .arguments import encoder_settings
from .description import Words, chain, command_line, element, fan_out
from .pipeline import Pipeline, check_properties
from .sources import refuse_to_overwrite, video_source
from .transports import Link, transport_for


def codec_of(settings: Mapping[str, str]) -> str:
    return settings.get("codec", "h264")


def sender(video: Words, settings: Mapping[str, str], destinations: list[str]) -> Words:
    check_properties("mvdenc", settings)
    sinks = [transport_for(name).sink(Link(name, codec_of(settings))) for name in destinations]
    return chain(video, element("mvdenc", settings, name="sender"), ["queue"], fan_out(sinks))


def main(options: Namespace) -> None:
    refuse_to_overwrite(options.source, options.destinations)
    video = video_source(options.source, options.size, options.frames)
    words = sender(video, encoder_settings(options), options.destinations)
    if options.print:
        print(command_line(words))
        return
    with Pipeline(words) as pipeline:
        pipeline.run()
        if options.stats:
            print(json.dumps(pipeline.stats("sender"), default=str))
