#!/usr/bin/python3
"""Measures the figures of docs/depth.md. Run it in the project's root after a build.

  depth.py rate CLIP FOLDER   16-bit depth error against bitrate. CLIP is side by side, and FOLDER
                              holds its left view's depth in millimetres, as 0.png, 1.png and so on
  depth.py upsampling SCENE...  depth-layout=rows beside bilinear and joint bilateral upsampling.
                              A SCENE is a Middlebury folder with views 1 and 5 and their disparity
  depth.py speed              CPU time of mvdsynth for one 1920x1080 view, beside stock decoding
"""

import argparse
import json
import os
import resource
import shlex
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def run(command: str) -> bytes:
    return subprocess.run(shlex.split(command), stdout=subprocess.PIPE, check=True).stdout


def size_of(path: Path) -> tuple[int, int]:
    stream = json.loads(run(f"ffprobe -v error -show_streams -of json '{path}'"))["streams"][0]
    return stream["width"], stream["height"]


def raw_source(path: Path, name: str, size: tuple[int, int], samples: str, x: int = 0) -> str:
    """Crops the file into a raw one called `name`, and gives a pipeline that reads that."""
    pixels = {"i420": "yuv420p", "gray8": "gray", "gray16-le": "gray16le"}[samples]
    run(f"ffmpeg -v error -y -i '{path}' -vf crop={size[0]}:{size[1]}:{x}:0 -fps_mode passthrough "
        f"-pix_fmt {pixels} -f rawvideo {name}")
    return (f"filesrc location={name} blocksize={size[0] * size[1]} ! rawvideoparse "
            f"format={samples} width={size[0]} height={size[1]} framerate=30/1")


def send(inputs: dict[str, str], settings: str) -> int:
    """Gives the size of the stream in bytes."""
    pads = " ".join(f"{source} ! e.{pad}" for pad, source in inputs.items())
    run(f"gst-launch-1.0 -q {pads} mvdenc name=e speed-preset=fast {settings} "
        "! video/x-h264,stream-format=byte-stream ! filesink location=coded")
    return Path("coded").stat().st_size


def receive(pad: str, samples: str, properties: str = "") -> Array:
    run(f"gst-launch-1.0 -q filesrc location=coded ! h264parse ! mvddec ! mvdsplit name=s "
        f"{properties} s.{pad} ! filesink location=received")
    return np.fromfile("received", samples).astype(float)


def rate(clip: Path, folder: Path, camera: str) -> None:
    width, height = size_of(clip)
    size = (width // 2, height)
    views = {f"view_{k}": raw_source(clip, f"v{k}", size, "i420", k * size[0]) for k in (0, 1)}
    depth = {"depth_0": raw_source(folder / "%d.png", "d", size, "gray16-le")}
    true = np.fromfile("d", "<u2").astype(float)
    kbits_per_byte = 8 * 30 / (true.size / size[0] / size[1]) / 1000

    def report(qp: int, label: str, bytes_more: int, got: Array) -> None:
        both = (true > 0) & (got > 0)
        error = abs(got - true)[both]
        share = 100 * error / true[both]
        print(f"| {qp} | {label} | {bytes_more * kbits_per_byte:.0f} | {np.median(error):.0f} | "
              f"{np.median(share):.2f} | {np.percentile(share, 95):.1f} | "
              f"{100 * np.mean((true > 0) != (got > 0)):.2f} |", flush=True)

    print("| QP | Depth | kbit/s | Median, mm | Median, % | 95th percentile, % | Wrongly known or "
          "unknown, % |")
    for qp in (0, 16, 24, 32, 40):
        settings = f"qp={qp} layout=full packing=frame {camera}"
        alone = send(views, settings)
        estimated = receive("depth_0", "<u2", "millimetres=true")
        report(qp, "estimated (rate of the views)", alone, estimated)
        for layout in ("full", "rows", "quarter"):
            both = send(views | depth, f"{settings} depth-format=millimetres depth-layout={layout}")
            report(qp, layout, both - alone, receive("depth_0", "<u2"))


def upsampled(kept: Array, luma: Array | None) -> Array:
    """From the even rows: bilinear, or with a guide, joint bilateral (Kopf et al., 2007)."""
    height, width = 2 * len(kept), kept.shape[1]
    y, x = np.mgrid[1:height:2, :width]
    total, weights = np.zeros(y.shape), np.full(y.shape, 1e-30)
    for dy in (-1, 1) if luma is None else (-3, -1, 1, 3):
        for dx in (0,) if luma is None else range(-2, 3):
            there = np.clip(y + dy, 0, height - 2), np.clip(x + dx, 0, width - 1)
            value = kept[there[0] // 2, there[1]]
            weight = (value > 0) * np.exp(-(dx * dx + dy * dy) / 2)
            if luma is not None:
                weight *= np.exp(-((luma[there] - luma[y, x]) ** 2) / (2 * 20**2))
            total += weight * value
            weights += weight
    result = kept.repeat(2, axis=0)
    result[1::2] = np.round(total / weights)
    return result


def errors_of(got: Array, true: Array) -> list[float]:
    """PSNR, mean error, and per thousand the samples that lie near no true value around them."""
    known = (true > 0) & (np.roll(true, 1, 0) > 0) & (np.roll(true, -1, 0) > 0)
    known[[0, -1]] = False
    around = [np.roll(true, (dy, dx), (0, 1)) for dy in range(-2, 3) for dx in range(-2, 3)]
    floating = np.min([abs(got - near) for near in around], axis=0) > 5
    error = abs(got - true)[known]
    return [10 * np.log10(255**2 / np.mean(error**2)), error.mean(), 1000 * floating[known].mean()]


def compare_upsampling(scene: Path, qp: int) -> list[list[float]]:
    width, height = (length // 16 * 16 for length in size_of(scene / "view1.png"))
    inputs = {
        f"{pad}_{k}": raw_source(scene / f"{name}{n}.png", f"{name}{k}", (width, height), samples)
        for pad, name, samples in (("view", "view", "i420"), ("depth", "disp", "gray8"))
        for k, n in enumerate((1, 5))
    }
    send(inputs, f"qp={qp} layout=full packing=frame depth-layout=rows disparity-scale=0.5")
    packed = np.frombuffer(run("ffmpeg -v error -f h264 -i coded -f rawvideo -"), np.uint8)
    luma = packed[: packed.size * 2 // 3].reshape(-1, 2 * width)[:, :width].astype(float)
    kept = luma[height: height + height // 2]
    true = np.fromfile("disp0", np.uint8).reshape(height, width).astype(float)
    ours = receive("depth_0", "u1").reshape(height, width)
    return [errors_of(got, true) for got in (upsampled(kept, None), upsampled(kept, luma), ours)]


def upsampling(scenes: list[Path]) -> None:
    print("| QP | Method | PSNR, dB | Mean error | Floating, per thousand |")
    for qp in (0, 26, 38):
        means = np.mean([compare_upsampling(scene, qp) for scene in scenes], axis=0)
        for method, (psnr, error, floating) in zip(("bilinear", "joint bilateral", "ours"), means):
            print(f"| {qp} | {method} | {psnr:.2f} | {error:.2f} | {floating:.1f} |", flush=True)


def speed() -> None:
    frames = 60

    def source(properties: str, width: int, samples: str = "I420") -> str:
        return (f"mvdtestsrc num-buffers={frames} noise=4 {properties} "
                f"! video/x-raw,width={width},height=1080,format={samples}")

    def milliseconds(tail: str) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run(f"gst-launch-1.0 -q filesrc location=coded ! h264parse ! {tail} ! fakesink")
        return (sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before) * 1000 / frames

    def added(tail: str, more: str) -> float:
        return float(np.median([milliseconds(f"{tail} ! {more}") - milliseconds(tail)
                                for _ in range(5)]))

    run(f"gst-launch-1.0 -q {source('', 3840)} ! x264enc speed-preset=veryfast tune=zerolatency "
        "bitrate=4000 ! video/x-h264,stream-format=byte-stream ! filesink location=coded")
    print(f"stock decoding of two views {added('identity', 'avdec_h264'):.1f} ms")
    views = {f"view_{k}": source(f"view={k}", 1920) for k in (0, 1)}
    maps = {f"depth_{k}": source(f"view={k} depth=true disparity-scale=1", 1920, "GRAY8")
            for k in (0, 1)}
    for label, inputs in (("sent", views | maps), ("estimated", views)):
        send(inputs, "bitrate=4000 layout=rows packing=frame speed-preset=veryfast")
        print(f"{label} depth: mvddec {added('identity', 'mvddec'):.1f} ms, "
              f"mvdsynth {added('mvddec', 'mvdsynth'):.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("rate", "upsampling", "speed"))
    parser.add_argument("inputs", nargs="*", type=lambda name: Path(name).absolute())
    parser.add_argument("--camera", default="focal-length=320 baseline=250",
                        help="mvdenc properties for rate (default: %(default)s)")
    options = parser.parse_args()
    if options.what == "rate" and len(options.inputs) != 2:
        parser.error("rate needs a clip and a folder")
    if options.what == "upsampling" and not options.inputs:
        parser.error("upsampling needs a scene")
    os.environ["GST_PLUGIN_PATH"] = str(Path("build/gst").absolute())
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        if options.what == "rate":
            rate(options.inputs[0], options.inputs[1], options.camera)
        elif options.what == "upsampling":
            upsampling(options.inputs)
        else:
            speed()


if __name__ == "__main__":
    main()
