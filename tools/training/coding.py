"""Codes clips with the real encoders, and reads them back as the receiver sees them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .footage import BUILD, FRAMES, HEIGHT, WIDTH, Clip, Image, run

LAYOUTS = ["full", "rows", "columns", "chessboard", "quarter", "mixed"]
KINDS = ["full", "rows", "columns", "chessboard", "quarter", "base", "small"]
INPUTS = 44
KEPT_FRAMES = [[0, 3], [2, 5], [1, 4], [3, 5]]  # Clips take turns; keyframes are one in eight.
QPS = [20, 24, 27, 30, 33, 36, 39, 43]
PREFILTERS = {"full": [0.0], "mixed": [0.75, 1.0]}
USUAL_PREFILTERS = [0.75, 0.5, 0.75, 1.0, 0.75]


@dataclass
class Samples:
    """By view. Blocks of 2x2 samples stand where pixels would, with their values last."""

    inputs: Image  # Signed bytes, in network units.
    wanted: Image  # Corrections, in codes.
    gains: Image  # Network units for each code.


def encoder_and_decoder(index: int, qp: int) -> list[str]:
    common = ["tune=zerolatency", f"key-int-max={FRAMES}"]
    if index % 4 == 3:
        options = "option-string=info=0:scenecut=0:open-gop=0:pools=none:log-level=error"
        return ["x265enc", f"qp={qp}", "speed-preset=veryfast", options, *common,
                "!", "h265parse", "!", "avdec_h265"]
    effort = ["speed-preset=veryfast"] if index % 4 == 1 else ["speed-preset=fast", "psy-tune=psnr"]
    return ["x264enc", "pass=quant", f"quantizer={qp}", "threads=1", *effort, *common,
            "!", "avdec_h264"]


def code(clips: list[Clip], layout: str, index: int, folder: Path) -> list[object]:
    """One run of one encoder. Gives the arguments of mvd-samples for it."""
    qp = QPS[index // 4 % len(QPS)] + index % 3 - (0 if layout == "full" else 1)
    alternate = (index + index // 4) % 2
    prefilters = PREFILTERS.get(layout, USUAL_PREFILTERS)
    prefilter = prefilters[index // 3 % len(prefilters)]
    originals, decoded = folder / f"originals{index}", folder / f"decoded{index}"
    originals.write_bytes(b"".join(b"".join(clip) for clip in clips))
    run("gst-launch-1.0", "-q", "filesrc", f"location={originals}", "blocksize=1000000", "!",
        "rawvideoparse", f"width={2 * WIDTH}", f"height={HEIGHT}", "!", "mvdcompdown",
        f"layout={layout}", f"packing={'alternate' if alternate else 'frame'}", "n-threads=1",
        f"prefilter={prefilter}", "!", *encoder_and_decoder(index, qp), "!", "filesink",
        f"location={decoded}")
    kept = [FRAMES * k + frame for k in range(len(clips)) for frame in KEPT_FRAMES[k % 4]]
    for path in (originals, decoded):
        np.fromfile(path, np.uint8).reshape(FRAMES * len(clips), -1)[kept].tofile(path)
    return [alternate, prefilter, originals, decoded]


def sample(clips: list[Clip], layout: str, folder: Path) -> tuple[dict[str, Samples], list[int]]:
    """The samples of each kind of view in the layout, and the classed filters that fit them."""
    runs = min(4 * len(QPS), len(clips))
    arguments = [word for k in range(runs) for word in code(clips[k::runs], layout, k, folder)]
    path = folder / "records"
    filters = run(BUILD / "tools/training/mvd-samples", LAYOUTS.index(layout), WIDTH, HEIGHT, path,
                  *arguments)
    rows, columns = HEIGHT // 2, WIDTH // 2
    records = np.fromfile(path, np.dtype([
        ("kind", np.int32), ("gain", np.int32),
        ("inputs", np.uint8, (rows, INPUTS // 2, columns, 2)),
        ("wanted", np.int8, (rows, 2, columns, 2)),
    ]))
    path.unlink()
    found = {}
    for kind in np.unique(records["kind"]):
        some = records[records["kind"] == kind]
        inputs, wanted = (
            some[field].transpose(0, 1, 3, 2, 4).reshape(len(some), rows, columns, -1)
            for field in ("inputs", "wanted")
        )
        found[KINDS[kind]] = Samples((inputs ^ 128).view(np.int8), wanted, some["gain"] / 16)
    return found, [int(word) for word in filters.split()]
