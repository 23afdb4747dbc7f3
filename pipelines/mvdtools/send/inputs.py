"""The views and maps that the command line names."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace

from ..command.arguments import encoder_settings, wish_of
from ..command.errors import Failure
from ..lines.description import chain, element
from ..lines.properties import check_properties
from ..sources.depth import SEVERAL_VIEWS, count_in, in_step, track_in, with_maps
from ..sources.media import describe
from ..sources.pairing import are_paired_recordings
from ..sources.timed import pair_by_time, rate_in
from ..sources.video import READER, Source, is_camera, open_source
from ..sources.wish import Wish

MOST_PANELS = 4


def names_of(options: Namespace) -> list[str]:
    return [name for name in (options.source, options.right) if name is not None]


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
    views = [open_source(name, wish, view, READER if view == heard else "other")
             for view, name in enumerate(names)]
    inputs = views[0].inputs + views[1].inputs
    return Source(inputs[::-1] if wish.swap else inputs, {}, views[heard].has_sound,
                  settings=views[0].settings)


def senders_wish(options: Namespace) -> Wish:
    return replace(wish_of(options, encoder_settings(options)), is_printed=options.print,
                   is_live=options.live, retry_seconds=options.retry, loops=options.loop)


def check_lengths(names: list[str]) -> None:
    """Each loops by itself, so they would drift apart."""
    counts = {name: count for name in names if (count := count_in(name))}
    rates = {name: track.rate for name in counts if (track := track_in(name)) and track.rate}
    usual = next(iter(rates.values()), 1)
    if len({count / rates.get(name, usual) for name, count in counts.items()}) > 1:
        lengths = " and ".join(f"'{name}' has {count} frames" for name, count in counts.items())
        raise Failure(f"--loop takes files of one length, and {lengths}")


def source_of(options: Namespace) -> Source:
    wish, names = senders_wish(options), names_of(options)
    pair_by_time(names, options.depth)
    if wish.loops and len(names + options.depth) > 1:
        check_lengths(names + options.depth)
    if not wish.rate:
        wish = replace(wish, stills_rate=rate_in(names[0]))
    if wish.rate and are_paired_recordings(names, options.depth, wish):
        wish = replace(wish, is_retimed=True)
    if not options.depth:
        return views_of(names, wish, False)
    wish = in_step(wish, names + options.depth)
    from_left = names[::-1] if wish.swap else names
    return with_maps(views_of(names, wish, True), from_left, wish, options)


def with_panels(source: Source, options: Namespace) -> Source:
    """Each keeps its own size and rate."""
    if len(options.panel) > MOST_PANELS:
        raise Failure(f"--panel is given {len(options.panel)} times; the most is {MOST_PANELS}")
    wish = Wish(is_printed=options.print, retry_seconds=options.retry)
    return replace(source, panels=[
        open_source(name, replace(wish, loops=options.loop and not is_camera(name)), 0,
                    f"panel{number}").inputs[0] for number, name in enumerate(options.panel)])


def check_rig(options: Namespace, source: Source, settings: Mapping[str, str]) -> None:
    """Between views, distance is of use only as disparity."""
    is_known = options.calibration or options.rectify or {"focal-length", "baseline"} <= {*settings}
    in_millimetres = options.depth and settings["depth-format"] == "millimetres"
    if in_millimetres and not (source.is_one_view or is_known):
        raise Failure("two views with depth need --intrinsics and --baseline, or --calibration")
