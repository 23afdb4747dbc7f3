"""What only the sender asks of its sources."""

from argparse import Namespace
from dataclasses import replace

from ..command.arguments import encoder_settings, wish_of
from ..command.errors import Failure
from ..sources.video import Source, is_camera, open_source
from ..sources.wish import Wish

MOST_PANELS = 4


def senders_wish(options: Namespace) -> Wish:
    return replace(wish_of(options, encoder_settings(options)), is_printed=options.print,
                   is_live=options.live, retry_seconds=options.retry, loops=options.loop)


def with_panels(source: Source, options: Namespace) -> Source:
    """Each keeps its own size and rate."""
    if len(options.panel) > MOST_PANELS:
        raise Failure(f"--panel is given {len(options.panel)} times; the most is {MOST_PANELS}")
    wish = Wish(is_printed=options.print, retry_seconds=options.retry)
    return replace(source, panels=[
        open_source(name, replace(wish, loops=options.loop and not is_camera(name)), 0,
                    f"panel{number}").inputs[0] for number, name in enumerate(options.panel)])
