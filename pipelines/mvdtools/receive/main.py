"""pipelines/receive"""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..command import guards, interrupts
from ..command.arguments import is_rtp
from ..command.errors import Failure
from ..command.progress import Progress, link_of
from ..lines.description import Words, chain, element, fan_out, given
from ..lines.pipeline import Pipeline
from ..lines.playing import Playing
from ..lines.printing import print_line
from ..lines.properties import check_properties
from .outputs import (CONTAINERS, Output, check_display, depth_output, is_one_instant, looker,
                      output_for, parts_output, renderer, times_output)

# For which a recording waits, once the sender has said that the stream is over.
RETURN_SECONDS = 30


def comes_by_rtp(source: str) -> bool:
    return is_rtp(source) or (source.lower().endswith(".sdp") and "://" not in source)


def further_files(options: Namespace) -> list[str]:
    """Besides the output."""
    return [*options.depth, *options.view, *options.panel, *filter(None, [options.times])]


def source_of(options: Namespace, output: Output) -> Words:
    if options.srtp_key and not comes_by_rtp(options.source):
        raise Failure("--srtp-key is for an rtp:// source")
    is_recording = further_files(options) or not (output.keeps_time or options.output == "null")
    settings = given(latency=options.latency, fec=options.fec, key=options.srtp_key,
                     hold={"on": "true", "off": "false"}.get(options.hold), idle=options.idle,
                     token=options.token, tls_cert=options.tls_cert,
                     linger=is_recording and not options.idle and RETURN_SECONDS)
    return element("mvdsrc", settings, name="source", uri=options.source)


def decoder_of(options: Namespace) -> Words:
    settings = {}
    if options.hold == "on" and not comes_by_rtp(options.source):
        settings["hold"] = "true"
    if options.view or options.panel or options.times or not all(map(is_one_instant,
                                                                     options.depth)):
        # It would leave out instants for a slow window, and so for the files too.
        settings["qos"] = "false"
    settings |= dict(options.set)
    check_properties("mvddec", settings)
    return element("mvddec", settings, name="receiver")


def branches_of(options: Namespace, output: Output) -> list[Words]:
    """What follows the decoder."""
    branches = [depth_output(name, options.depth_view, options.overwrite) for name in options.depth]
    if options.view or options.panel:
        branches.append(parts_output(options.view, options.panel, options.overwrite, options.print))
    if options.times:
        branches.append(times_output(options.times, options.overwrite))
    is_window = options.output is None and not options.quilt
    viewer = (looker(options.show or "side-by-side", options.viewpoint) if is_window else
              renderer(options.viewpoint, options.quilt))
    painter: Words = []
    if options.show == "depth" or (is_window and options.show is None):
        painter = element("mvddepthenc", given(view=options.depth_view),
                          form="picture" if options.show else "picture-if-sent")
    # With nothing else to wait for, the command ends once its depth files are full.
    if options.output != "null" or not branches:
        # A window must be the first, since nothing plays until it has a picture.
        branches.insert(0, chain(viewer, painter, output.video))
    return branches


def line_of(options: Namespace, output: Output) -> Words:
    words = chain(source_of(options, output), decoder_of(options),
                  fan_out(branches_of(options, output), "restored"))
    if output.sound and options.sound != "none":
        words += chain(["source.sound"], output.sound)
    return words


def receive(pipeline: Pipeline, output: Output, options: Namespace) -> None:
    progress = Progress(not options.quiet)
    stats: dict[str, Any] = {}
    count = 0

    def watch() -> int:
        nonlocal count
        source = pipeline.stats("source")
        count = source["bytes"]
        stats.update(pipeline.stats("receiver"), link=link_of(source))
        progress.update(stats["instants"], count, [stats["link"]])
        return int(count + stats["instants"])

    with interrupts.noted(), pipeline:
        Playing(pipeline, watch).to_end(
            is_worth_finishing=bool(further_files(options)) or not output.keeps_time)
    progress.finish(stats["instants"], count)
    # Beside a window, an mvdsink that fails only warns.
    for sink in pipeline.made_by("mvdsink"):
        if pipeline.stats(sink.get_name())["failure"]:
            raise Failure(f"the stream did not all reach '{sink.get_property('uri')}'")
    if options.stats:
        is_taken = options.output == guards.STANDARD_STREAM
        print(json.dumps(stats, default=str), file=sys.stderr if is_taken else sys.stdout)


def main(options: Namespace) -> None:
    guards.keep_inputs([options.source], filter(None, [options.output, *further_files(options)]))
    if (options.output or "").lower().endswith(".ply"):
        options.output, options.depth = None, [options.output, *options.depth]
    is_rendered = options.quilt or options.viewpoint is not None
    if is_rendered and options.show and (options.quilt or options.show == "depth"
                                         or options.show.isdecimal()):
        raise Failure(f"--show {options.show} does not go with "
                      f"--{'quilt' if options.quilt else 'viewpoint'}")
    if further_files(options) and not (options.output or options.show or is_rendered):
        options.output = "null"
    if options.segment and Path(options.output or "").suffix.lower() not in CONTAINERS:
        raise Failure(f"--segment is for an output that ends in one of {' '.join(CONTAINERS)}")
    output = output_for(options.output, options.show or "side-by-side",
                        given(overwrite=options.overwrite, segment=options.segment), options.print)
    words = line_of(options, output)
    pipeline = Pipeline(words)
    pipeline.check(pipeline.find("source"))
    if options.print:
        print_line(words)
        return
    if options.output is None:
        check_display()
    receive(pipeline, output, options)
