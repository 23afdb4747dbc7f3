"""The views and maps that a command line names: one source with all views, or one for each."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace

from ..command.errors import Failure
from ..command.messages import warn
from ..lines.description import Words, chain, element
from ..lines.properties import check_properties
from .depth import NO_MAP, SEVERAL_VIEWS, count_in, in_step, track_in, with_maps
from .feeders import is_raw
from .media import describe
from .pairing import are_paired_recordings
from .timed import pair_by_time, rate_in
from .video import READER, Source, open_source
from .wish import MOST_VIEWS, Wish


def names_of(options: Namespace) -> list[str]:
    return [options.source, *options.right]


def maps_of(options: Namespace) -> list[str]:
    return [name for name in options.depth if name != NO_MAP]


def rectified(source: Source, wish: Wish, options: Namespace) -> Source:
    settings = dict(options.rectify)
    if options.calibration is None and not settings:
        return source
    if source.is_one_view:
        raise Failure("--calibration and --rectify are for a pair, and with --depth one source is "
                      "one view; give its camera with --intrinsics")
    count = len(source.inputs) if len(source.inputs) > 1 else wish.input_views
    named = len(settings.get("cameras", "").replace(",", " ").split())
    if named and count not in (0, named):
        raise Failure(f"--rectify cameras names {named} cameras, but there are {count} views")
    # MPEG's near and far planes are in the unit of its camera file.
    usual = {"unit": "1"} if options.z_range else {}
    if count > 2:
        usual["cameras"] = ",".join(map(str, range(min(count, MOST_VIEWS))))
    if options.z_range and not named:
        warn(f"the views are taken to be the first {count or 2} cameras of the camera file; "
             "--rectify cameras=1,3,5 names others")
    settings = {**source.arranging, **usual, **settings}
    check_properties("mvdrectify", settings)

    def through(words: Words, view: int, **more: object) -> Words:
        return chain(words, element("mvdrectify", settings, calibration=options.calibration or "",
                                    view=view, **more))

    views = [-1] if len(source.inputs) == 1 else range(count)
    # MPEG's maps line up with the cameras' own pictures, and others with the rectified ones.
    maps = [through(words, view, map=True) if words and options.z_range else words
            for view, words in enumerate(source.maps)]
    return replace(source, arranging={}, maps=maps,
                   inputs=[through(words, view) for words, view in zip(source.inputs, views)])


def views_of(names: list[str], wish: Wish, has_depth: bool) -> Source:
    if len(names) == 1 and (not has_depth or SEVERAL_VIEWS & {*wish.settings}):
        return open_source(names[0], wish)
    if len(names) == 1:
        if wish.swap:
            raise Failure("--swap-eyes is for a pair, and with --depth one source is one view")
        return replace(open_source(names[0], wish, 0), is_one_view=True)
    # The sound is the left source's, unless only others are known to have any.
    has_sound = [bool((media := describe(name)) and media.has_sound) for name in names]
    heard = has_sound.index(True) if any(has_sound) else 0
    views = [open_source(name, wish, view, READER if view == heard else f"other{view}")
             for view, name in enumerate(names)]
    inputs = [view.inputs[0] for view in views]
    return Source(inputs[::-1] if wish.swap else inputs, {}, views[heard].has_sound,
                  settings=views[0].settings)


def check_lengths(names: list[str]) -> None:
    """Each loops by itself, so they would drift apart."""
    counts = {name: count for name in names if not is_raw(name) and (count := count_in(name))}
    rates = {name: track.rate for name in counts if (track := track_in(name)) and track.rate}
    usual = next(iter(rates.values()), 1)
    if len({count / rates.get(name, usual) for name, count in counts.items()}) > 1:
        lengths = " and ".join(f"'{name}' has {count} frames" for name, count in counts.items())
        raise Failure(f"--loop takes files of one length, and {lengths}")


def open_row(wish: Wish, options: Namespace) -> Source:
    names, maps = names_of(options), maps_of(options)
    if len(names) > MOST_VIEWS:
        raise Failure(f"there are {len(names)} sources; the most is {MOST_VIEWS}")
    if 0 < len(options.depth) < len(names) > 2:
        raise Failure(f"--depth is given {len(options.depth)} times, for {len(names)} views; give "
                      f"'{NO_MAP}' for each view that has no map")
    pair_by_time(names, maps)
    if wish.loops and len(names + maps) > 1:
        check_lengths(names + maps)
    if not wish.rate:
        wish = replace(wish, stills_rate=rate_in(names[0]))
    if wish.rate and are_paired_recordings(names, maps, wish):
        wish = replace(wish, is_retimed=True)
    if not maps:
        return rectified(views_of(names, wish, False), wish, options)
    wish = in_step(wish, names + maps)
    from_left = names[::-1] if wish.swap else names
    return rectified(with_maps(views_of(names, wish, True), from_left, wish, options), wish,
                     options)


def check_rig(options: Namespace, source: Source, settings: Mapping[str, str]) -> None:
    """Between views, distance is of use only as disparity."""
    is_known = options.calibration or options.rectify or {"focal-length", "baseline"} <= {*settings}
    is_distance = maps_of(options) and settings["depth-format"] != "disparity"
    if is_distance and not (source.is_one_view or is_known):
        raise Failure(f"{'two' if len(source.inputs) < 3 else 'several'} views with depth need "
                      "--intrinsics and --baseline, or --calibration")
