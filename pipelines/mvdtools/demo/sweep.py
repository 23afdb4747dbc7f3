"""pipelines/demo --sweep"""

from argparse import Namespace

import gi

from ..command import interrupts
from ..command.arguments import encoder_settings, wish_of
from ..command.guards import keep_inputs
from ..lines.description import chain, element
from ..lines.pipeline import Pipeline
from ..lines.playing import Playing
from ..receive.outputs import raw_encoder
from ..send.coding import coded, cut_of
from ..sources.video import open_source

gi.require_version("GstController", "1.0")
from gi.repository import GstController  # noqa: E402

SECONDS_PER_SWING = 2


def sweep(options: Namespace) -> None:
    settings = encoder_settings(options)
    path = options.output / "sweep.y4m"
    keep_inputs([options.video], [path])
    source = open_source(options.video, wish_of(options, settings))
    rendering = chain(["mvddec"], element("mvdsynth", name="synth"), raw_encoder(str(path)),
                      element("filesink", location=path))
    pipeline = Pipeline(coded(source, settings, rendering))
    swing = GstController.LFOControlSource(
        waveform=GstController.LFOWaveform.SINE, frequency=1 / SECONDS_PER_SWING, offset=0.5,
        amplitude=0.5,
    )
    synth = pipeline.find("synth")
    binding = GstController.DirectControlBinding.new_absolute(synth, "position", swing)
    synth.add_control_binding(binding)
    options.output.mkdir(parents=True, exist_ok=True)
    with interrupts.noted(), pipeline:
        Playing(pipeline, lambda: int(pipeline.stats("sender")["instants"])).to_end(
            cut_of(pipeline))
    print(f"The viewpoint swings from camera to camera and back every {SECONDS_PER_SWING} seconds.")
    print(f"Video     {path}")
