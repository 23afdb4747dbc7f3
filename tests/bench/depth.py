#!/usr/bin/python3
"""Measures the manual's figures of depth. Run it in the project's root after a build.

  depth.py sensor FOLDER      CPU time at both ends for one depth camera, beside stock coding of its
                              colour alone. FOLDER has colour/ and depth/, with PNGs or JPEGs
  depth.py upsampling SCENE...  depth-layout=rows beside bilinear and joint bilateral upsampling.
                              A SCENE is a Middlebury folder with views 1 and 5 and their disparity
  depth.py speed              CPU time to restore two 1920x1080 maps and to render one view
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


def raw_source(path: Path, name: str, size: tuple[int, int], samples: str) -> str:
    """Crops the file into a raw one called `name`, and gives a pipeline that reads that."""
    pixels = {"i420": "yuv420p", "gray8": "gray", "gray16-le": "gray16le"}[samples]
    run(f"ffmpeg -v error -y -i '{path}' -vf crop={size[0]}:{size[1]}:0:0 -fps_mode passthrough "
        f"-pix_fmt {pixels} -f rawvideo {name}")
    return (f"filesrc location={name} blocksize={size[0] * size[1]} ! rawvideoparse "
            f"format={samples} width={size[0]} height={size[1]} framerate=30/1")


def send(inputs: dict[str, str], settings: str) -> int:
    """Gives the size of the stream in bytes."""
    pads = " ".join(f"{source} ! e.{pad}" for pad, source in inputs.items())
    run(f"gst-launch-1.0 -q {pads} mvdenc name=e speed-preset=fast {settings} "
        "! video/x-h264,stream-format=byte-stream ! filesink location=coded")
    return Path("coded").stat().st_size


def receive(pad: str, samples: str) -> Array:
    run(f"gst-launch-1.0 -q filesrc location=coded ! h264parse ! mvddec ! mvdsplit name=s "
        f"s.{pad} ! filesink location=received")
    return np.fromfile("received", samples).astype(float)


def cpu_seconds(pipeline: str) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    run(f"gst-launch-1.0 -q {pipeline}")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def sensor_source(folder: Path, size: tuple[int, int], frames: int) -> str:
    """The pictures forwards and backwards. Distances are scaled by the nearest sample."""
    is_depth = folder.name == "depth"
    pictures = b"".join(
        run(f"ffmpeg -v error -i '{path}' -s {size[0]}x{size[1]} -f rawvideo "
            + ("-sws_flags neighbor -pix_fmt gray16le -" if is_depth else "-pix_fmt yuv420p -"))
        for path in sorted(folder.iterdir()))
    once = np.frombuffer(pictures, np.uint8).reshape(len(list(folder.iterdir())), -1)
    both_ways = np.concatenate([once, once[-2:0:-1]])
    both_ways[np.arange(frames) % len(both_ways)].tofile(folder.name)
    return (f"filesrc location={folder.name} blocksize={once.shape[1]} ! rawvideoparse "
            f"format={'gray16-le' if is_depth else 'i420'} width={size[0]} height={size[1]} "
            "framerate=30/1")


def sensor(folder: Path) -> None:
    frames = 300
    print("| Size, kbit/s | Cores to send | Stock | Cores to receive | Stock |")
    for size, kbits in (((640, 480), 1500), ((1280, 720), 4000)):
        colour, depth = (sensor_source(folder / name, size, frames) for name in ("colour", "depth"))
        save = "video/x-h264,stream-format=byte-stream ! filesink location"
        cores = [min(cpu_seconds(pipeline) for _ in range(3)) * 30 / frames for pipeline in (
            f"mvdenc name=e bitrate={kbits} depth-format=millimetres ! {save}=coded "
            f"{colour} ! e.view_0 {depth} ! e.depth_0",
            f"{colour} ! x264enc speed-preset=veryfast tune=zerolatency bitrate={kbits} "
            f"! {save}=stock",
            "filesrc location=coded ! h264parse ! mvddec ! mvdsplit name=s "
            "s.view_0 ! queue ! fakesink s.depth_0 ! queue ! fakesink",
            "filesrc location=stock ! h264parse ! avdec_h264 ! fakesink")]
        print(f"| {size[0]}x{size[1]}, {kbits} |", *(f"{each:.2f} |" for each in cores), flush=True)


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
    true = np.fromfile("disp0", np.uint8).reshape(height, width).astype(float)
    rows = []
    for version in (2, 3):
        size = send(inputs, f"qp={qp} layout=full packing=frame depth-layout=rows "
                    f"disparity-scale=0.5 format-version={version}")
        if version == 2:
            packed = np.frombuffer(run("ffmpeg -v error -f h264 -i coded -f rawvideo -"), np.uint8)
            luma = packed[: packed.size * 2 // 3].reshape(-1, 2 * width)[:, :width].astype(float)
            kept = luma[height: height + height // 2]
            rows += [[size, *errors_of(upsampled(kept, guide), true)] for guide in (None, luma)]
        rows.append([size, *errors_of(receive("depth_0", "u1").reshape(height, width), true)])
    return rows


def upsampling(scenes: list[Path]) -> None:
    print("| QP | Method | Stream, kB | PSNR, dB | Mean error | Floating, per thousand |")
    methods = ("bilinear", "joint bilateral", "ours, format 2", "ours")
    for qp in (0, 26, 38):
        means = np.mean([compare_upsampling(scene, qp) for scene in scenes], axis=0)
        for method, (size, psnr, error, floating) in zip(methods, means):
            print(f"| {qp} | {method} | {size / 1000:.1f} | {psnr:.1f} | {error:.2f} | "
                  f"{floating:.1f} |", flush=True)


def speed() -> None:
    frames = 60

    def source(properties: str, width: int, samples: str = "I420") -> str:
        return (f"mvdtestsrc num-buffers={frames} noise=4 {properties} "
                f"! video/x-raw,width={width},height=1080,format={samples}")

    def milliseconds(tail: str) -> float:
        pipeline = f"filesrc location=coded ! h264parse ! {tail} ! fakesink"
        return cpu_seconds(pipeline) * 1000 / frames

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
    parser.add_argument("what", choices=("sensor", "upsampling", "speed"))
    parser.add_argument("inputs", nargs="*", type=lambda name: Path(name).absolute())
    options = parser.parse_args()
    if options.what == "sensor" and len(options.inputs) != 1:
        parser.error("sensor needs a folder")
    if options.what == "upsampling" and not options.inputs:
        parser.error("upsampling needs a scene")
    os.environ["GST_PLUGIN_PATH"] = str(Path("build/gst").absolute())
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        if options.what == "sensor":
            sensor(options.inputs[0])
        elif options.what == "upsampling":
            upsampling(options.inputs)
        else:
            speed()


if __name__ == "__main__":
    main()
