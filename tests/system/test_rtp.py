"""Meta crosses RTP within one process, so only a second process shows that the stream is whole."""

from pathlib import Path

import pytest

from support import (
    CODECS, FRAMES, SIZE, command, digest, finish, listening, output_of, probe, psnr, run, scene,
)

B_FRAMES = {
    "h264": "x264enc pass=quant quantizer=26 bframes=2 b-adapt=false speed-preset=veryfast",
    "h265": "x265enc qp=26 speed-preset=ultrafast option-string=bframes=2:b-adapt=0",
}


@pytest.mark.parametrize("b_frames", [False, True], ids=["live", "b-frames"])
@pytest.mark.parametrize("codec", CODECS)
def test_a_second_process_gives_the_bytes_of_the_recording(codec, b_frames):
    settings = [f"--set=encoder={B_FRAMES[codec]}"] if b_frames else ["--qp=26", "--key-int-max=5"]
    with listening("received.yuv", "--codec", codec, "--idle=2") as (receiver, address):
        run(command("send"), "test", address, f"sent.{codec}", "--codec", codec, "--size", SIZE,
            "--frames", FRAMES, "--layout=rows", "--packing=frame", *settings)
        finish(receiver)
    received = Path("received.yuv").read_bytes()
    recorded = output_of(f"filesrc location=sent.{codec} ! {codec}parse ! mvddec")
    assert digest(received) == digest(recorded)
    assert "Baseline" not in probe(f"sent.{codec}")[0]["profile"]
    assert b_frames == any(frame["pict_type"] == "B" for frame in probe(f"sent.{codec}", "frame"))
    assert psnr(received, output_of(scene())) > 30
