"""Short stereo clips of one size, cut from stills, from videos and from mvdtestsrc."""

import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import cv2
import numpy as np

Image = np.ndarray[Any, np.dtype[Any]]
Clip = list[bytes]  # Side-by-side I420 frames.

WIDTH, HEIGHT, FRAMES = 320, 192, 6
BUILD = Path(__file__).resolve().parents[2] / "build"


class TrainingError(Exception):
    """Its text is for the user."""


def run(*words: object) -> str:
    plugins = {"GST_PLUGIN_PATH": str(BUILD / "gst")}
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True,
                          env=os.environ | plugins)
    if done.returncode != 0:
        raise TrainingError(f"{words[0]} failed: {done.stderr.strip()}")
    return done.stdout


def to_i420(left: Image, right: Image) -> bytes:
    pair = np.clip(np.rint(np.hstack([left, right])), 0, 255).astype(np.uint8)
    return bytes(cv2.cvtColor(pair, cv2.COLOR_BGR2YUV_I420).tobytes())


def film_still(views: list[Image], random: np.random.Generator) -> Clip:
    """A rig that pans and zooms over a pair of stills, with the faults of real cameras."""
    height, width = views[0].shape[:2]
    scale = max(random.uniform(0.5, 1.15), 1.2 * WIDTH / width, 1.2 * HEIGHT / height)
    # A shrink that lets some aliasing through stands for a sharp lens.
    blur = max(random.uniform(0.2, 0.5) / scale, 0.1)
    views = [cv2.GaussianBlur(view, (0, 0), blur) for view in views]
    corner = random.uniform(0, 1, 2) * [width * scale - WIDTH, height * scale - HEIGHT]
    speed = 0 if random.random() < 0.25 else random.uniform(0.2, 1)
    pan, zoom = random.normal(0, 4, 2) * speed, random.normal(0, 0.02) * speed
    offsets = [np.zeros(2), np.array([-random.uniform(0, 30) * scale, random.normal(0, 0.3)])]
    contrast = random.uniform(0.8, 1.9)
    exposures = [1, random.normal(1, 0.04)]
    noise = random.uniform(0.3, 2.5)
    flipped, grey = random.random() < 0.5, random.random() < 0.1
    centre = np.array([WIDTH, HEIGHT]) / 2
    clip = []
    for frame in range(FRAMES):
        size = (1 + zoom) ** frame
        shots = []
        for view, offset, exposure in zip(views, offsets, exposures):
            shift = centre - size * (corner + centre + offset) - pan * frame
            matrix = np.array([[scale * size, 0, shift[0]], [0, scale * size, shift[1]]])
            shot = cv2.warpAffine(view, matrix, (WIDTH, HEIGHT), flags=cv2.INTER_CUBIC,
                                  borderMode=cv2.BORDER_REFLECT).astype(np.float32)
            if grey:
                shot[:] = shot.mean(axis=2, keepdims=True)
            shot = ((shot - 110) * contrast + 110) * exposure
            shot += noise * random.standard_normal((HEIGHT, WIDTH, 1), np.float32)
            shots.append(shot[::-1] if flipped else shot)
        clip.append(to_i420(shots[0], shots[1]))
    return clip


def cut_video(path: Path, random: np.random.Generator) -> Clip:
    video = cv2.VideoCapture(str(path))
    length = int(video.get(cv2.CAP_PROP_FRAME_COUNT))
    video.set(cv2.CAP_PROP_POS_FRAMES, int(random.integers(max(length - FRAMES, 1))))
    frames = [video.read()[1] for _ in range(FRAMES)]
    video.release()
    if any(frame is None for frame in frames):
        raise TrainingError(f"cannot read {FRAMES} frames of video from {path}")
    height, width = frames[0].shape[0], frames[0].shape[1] // 2
    if width < WIDTH or height < HEIGHT:
        raise TrainingError(f"the views of {path} are {width}x{height}; "
                            f"they must be {WIDTH}x{HEIGHT} at least")
    x, y = random.integers(width - WIDTH + 1), random.integers(height - HEIGHT + 1)
    return [to_i420(frame[y:y + HEIGHT, x:x + WIDTH],
                    frame[y:y + HEIGHT, width + x:width + x + WIDTH]) for frame in frames]


def render(random: np.random.Generator) -> Clip:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "scene"
        run("gst-launch-1.0", "-q", "mvdtestsrc", f"num-buffers={FRAMES}",
            f"seed={random.integers(1000, 10**6)}", f"noise={random.uniform(0, 2):.2f}",
            f"motion={random.uniform(0, 3):.2f}", "!",
            f"video/x-raw,width={2 * WIDTH},height={HEIGHT}", "!", "filesink", f"location={path}")
        frames = np.fromfile(path, np.uint8).reshape(FRAMES, -1)
    return [frame.tobytes() for frame in frames]


def find_sources(paths: list[Path]) -> list[Path | list[Image]]:
    """Video files, and the pairs view1.png and view5.png of folders at any depth."""
    sources: list[Path | list[Image]] = []
    for path in paths:
        if path.is_file():
            sources.append(path)
            continue
        lefts = sorted(path.rglob("view1.png"))
        if not lefts:
            raise TrainingError(f"{path} is no video, and no folder with view1.png and view5.png")
        for left in lefts:
            views = [cv2.imread(str(left.with_name(name))) for name in ("view1.png", "view5.png")]
            if any(view is None for view in views) or views[0].shape != views[1].shape:
                raise TrainingError(f"{left.parent} needs view1.png and view5.png of one size")
            sources.append(views)
    return sources


def make_clips(paths: list[Path], count: int, random: np.random.Generator) -> list[Clip]:
    """One clip in eight is rendered; all are, where there is no footage."""
    sources = find_sources(paths)
    clips = []
    for index in range(count):
        if not sources or index % 8 == 7:
            clips.append(render(random))
            continue
        source = sources[random.integers(len(sources))]
        cut = cut_video(source, random) if isinstance(source, Path) else film_still(source, random)
        clips.append(cut)
    return clips
