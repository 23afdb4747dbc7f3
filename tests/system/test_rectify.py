"""mvdrectify, on the test scene as a crooked rig with distorting lenses would film it."""

import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from support import HEIGHT, ROOT, WIDTH, command, launch, launch_error, output_of, run, scene

SAMPLES = ROOT / "tests" / "camera" / "samples"
CALIBRATION = SAMPLES / "opencv.yml"
RAW = f"rawvideoparse format=gray8 height={HEIGHT}"
FILMED = f"filesrc location=filmed.gray ! {RAW} width={2 * WIDTH}"


def luma(video, width=2 * WIDTH, height=HEIGHT):
    return np.frombuffer(video, np.uint8, width * height).reshape(height, width)


def rows_apart(pair):
    """The median vertical distance between matched features, in pixels."""
    sift = cv2.SIFT_create(contrastThreshold=0.02)
    (left, left_marks), (right, right_marks) = (
        sift.detectAndCompute(view, None) for view in np.hsplit(pair, 2))
    matches = [best for best, second in cv2.BFMatcher().knnMatch(left_marks, right_marks, 2)
               if best.distance < 0.7 * second.distance]
    assert len(matches) > 30
    return np.median([abs(left[m.queryIdx].pt[1] - right[m.trainIdx].pt[1]) for m in matches])


@pytest.fixture
def filmed():
    file = cv2.FileStorage(str(CALIBRATION), cv2.FILE_STORAGE_READ)
    m1, d1, m2, d2, r, t = (file.getNode(key).mat() for key in "M1 D1 M2 D2 R T".split())
    r1, r2, p1, p2, *_ = cv2.stereoRectify(m1, d1, m2, d2, (WIDTH, HEIGHT), r, t)
    pixels = np.dstack(np.meshgrid(range(WIDTH), range(HEIGHT))).astype(np.float32)
    views = []
    for view, *camera in zip(np.hsplit(luma(output_of(scene(frames=1))), 2),
                             (m1, m2), (d1, d2), (None, None), (r1, r2), (p1, p2)):
        places = cv2.undistortPoints(pixels.reshape(-1, 1, 2), *camera).reshape(pixels.shape)
        views.append(cv2.remap(view, places, None, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT))
    Path("filmed.gray").write_bytes(np.hstack(views).tobytes() * 12)
    return np.hstack(views)


@pytest.mark.parametrize("name", ["opencv.yml", "opencv_xml", "ros", "kitti_raw.txt"])
def test_rows_align(filmed, name):
    assert rows_apart(filmed) > 1
    assert rows_apart(luma(output_of(f"{FILMED} ! mvdrectify calibration={SAMPLES / name}"))) < 0.3


@pytest.mark.parametrize("settings", ["opencv.yml", "opencv_xml calibration-size=320x240"])
def test_a_calibration_is_scaled_to_the_video(filmed, settings):
    video = output_of(f"{FILMED} ! videoscale ! video/x-raw,width=960,height=360 ! "
                      f"mvdrectify calibration={SAMPLES}/{settings}")
    assert rows_apart(luma(video, 960, 360)) < 0.45


def test_a_camera_alone_gives_its_half_of_the_pair(filmed):
    pair = luma(output_of(f"{FILMED} ! mvdrectify calibration={CALIBRATION}"))
    for view in (0, 1):
        half = output_of(f"{FILMED} ! videocrop left={view * WIDTH} right={(1 - view) * WIDTH} ! "
                         f"mvdrectify view={view} calibration={CALIBRATION}")
        assert np.array_equal(luma(half, WIDTH), np.hsplit(pair, 2)[view])


def test_two_sources_give_the_stream_of_one_pair():
    options = ["--calibration", CALIBRATION, "--frames=4", "--qp=26", "--layout=rows"]
    run(command("send"), "test", "pair.h264", f"--size={2 * WIDTH}x{HEIGHT}", *options)
    run(command("send"), "test", "two.h264", "--right=test", f"--size={WIDTH}x{HEIGHT}", *options)
    assert Path("two.h264").read_bytes() == Path("pair.h264").read_bytes()


def test_the_sender_warns_once_of_video_that_is_not_rectified(filmed):
    def warnings(video):
        result = run("gst-launch-1.0", *f"{video} ! mvdenc ! fakesink".split())
        return re.findall(r"WARNING.*rectif.*", result.stdout + result.stderr)

    [warning] = warnings(scene("vertical-offset=9", frames=40))
    assert float(re.search(r"([\d.]+) pixels", warning)[1]) == pytest.approx(9, abs=1)
    assert not warnings(f"{FILMED} ! mvdrectify calibration={CALIBRATION}")


def test_a_baseline_of_unclear_unit_brings_a_warning_unless_it_is_given():
    Path("squares.yml").write_text(CALIBRATION.read_text().replace("-120.", "-12."))
    for setting, warns in (("", True), ("baseline=120", False)):
        line = f"{scene(frames=1)} ! mvdrectify calibration=squares.yml {setting} ! fakesink"
        result = run("gst-launch-1.0", *line.split())
        assert ("set baseline" in result.stdout + result.stderr) == warns


@pytest.mark.parametrize("caps, settings, causes", [
    ("", "", ["Set calibration"]),
    ("", "calibration=absent.yml", ["absent.yml"]),
    ("", "calibration=broken.yml", ["broken.yml", "M2"]),
    ("", f"calibration={CALIBRATION} cameras=left", ["cameras is 'left'"]),
    (",width=640,height=180", f"calibration={CALIBRATION}", ["320x240", "320x180"]),
    (",width=641", f"calibration={CALIBRATION}", ["641 wide"]),
    (",multiview-mode=top-bottom", f"calibration={CALIBRATION}", ["top-bottom"]),
    (",interlace-mode=interleaved", f"calibration={CALIBRATION}", ["deinterlace"]),
])
def test_mistakes_are_named(caps, settings, causes):
    Path("broken.yml").write_text(CALIBRATION.read_text().replace("M2", "X2"))
    errors = launch_error(f"videotestsrc num-buffers=1 ! capssetter caps=video/x-raw{caps} ! "
                          f"mvdrectify {settings} ! fakesink")
    assert all(cause in errors for cause in causes), errors


def test_only_the_rectifier_loads_opencv():
    launch(f"{scene(frames=1)} ! mvdrectify calibration={CALIBRATION} ! fakesink")
    assert "opencv" in run("ldd", ROOT / "build" / "gst" / "libgstmvdrectify.so").stdout
    assert "opencv" not in run("ldd", ROOT / "build" / "gst" / "libgstmvd.so").stdout
