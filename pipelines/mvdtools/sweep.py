"""pipelines/demo --sweep"""

from argparse import Namespace

import gi

from .arguments import encoder_settings
from .description import chain, element
from .outputs import video_output
from .pipeline import Pipeline, check_properties
from .sources import refuse_to_overwrite, video_source

gi.require_version("GstController", "1.0")
from gi.repository import GstController  # noqa: E402

SECONDS_PER_SWING = 2


def sweep(options: Namespace) -> None:
    settings = encoder_settings(options)
    check_properties("mvdenc", settings)
    path = options.output / "sweep.y4m"
    refuse_to_overwrite(options.video, [str(path)])
    pipeline = Pipeline(chain(
        video_source(options.video, options.size, options.frames),
        element("mvdenc", settings),
        ["mvddec"],
        element("mvdsynth", name="synth"),
        video_output(str(path.absolute())),
    ))
    swing = GstController.LFOControlSource(
        waveform=GstController.LFOWaveform.SINE, frequency=1 / SECONDS_PER_SWING, offset=0.5,
        amplitude=0.5,
    )
    synth = pipeline.find("synth")
    binding = GstController.DirectControlBinding.new_absolute(synth, "position", swing)
    synth.add_control_binding(binding)
    options.output.mkdir(parents=True, exist_ok=True)
    with pipeline:
        pipeline.run()
    print(f"The viewpoint swings from camera to camera and back every {SECONDS_PER_SWING} seconds.")
    print(f"Video     {path}")
