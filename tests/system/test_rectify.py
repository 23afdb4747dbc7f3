"""mvdrectify, on the test scene as a crooked rig with distorting lenses would film it."""

import re
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml

from support import (
    HEIGHT, ROOT, WIDTH, command, launch, launch_error, output_of, run, scene, shared_file,
)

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


@pytest.mark.parametrize("name", ["opencv.yml", "opencv_xml", "ros", "kitti_raw.txt", "oak.json"])
def test_rows_align(filmed, name):
    assert rows_apart(filmed) > 1
    assert rows_apart(luma(output_of(f"{FILMED} ! mvdrectify calibration={SAMPLES / name}"))) < 0.3


@pytest.mark.parametrize("settings", ["opencv.yml", "opencv_xml calibration-size=320x240"])
def test_a_calibration_is_scaled_to_the_video(filmed, settings):
    video = output_of(f"{FILMED} ! videoscale ! video/x-raw,width=960,height=360 ! "
                      f"mvdrectify calibration={SAMPLES}/{settings}")
    assert rows_apart(luma(video, 960, 360)) < 0.45


def rectified_by(calibration):
    return output_of(f"{FILMED} ! mvdrectify calibration={calibration}")


@pytest.mark.parametrize("kind", ["gztar", "tar", "zip"])
def test_the_archive_of_ros_is_read_as_it_is(filmed, kind):
    shutil.copytree(SAMPLES / "ros", "inside")
    shutil.copy(SAMPLES / "ost.txt", "inside")
    cv2.imwrite("inside/left-0000.png", filmed)
    archive = Path(shutil.make_archive("calibrationdata", kind, "inside"))
    assert rectified_by(archive) == rectified_by(SAMPLES / "ros")
    archive.write_bytes(archive.read_bytes()[:700])
    assert "cannot be unpacked" in launch_error(
        f"{FILMED} ! mvdrectify calibration={archive} ! fakesink")


def test_yaml_as_pyyaml_writes_it(filmed):
    file = cv2.FileStorage(str(CALIBRATION), cv2.FILE_STORAGE_READ)
    entries = {key: file.getNode(key).mat().tolist() for key in "M1 D1 M2 D2 R T".split()}
    # The second mention of a list becomes an alias.
    Path("block.yml").write_text(yaml.dump(entries | {"A": entries["D2"], "size": (WIDTH, HEIGHT)}))
    assert "D2: *" in Path("block.yml").read_text()
    assert rectified_by("block.yml") == rectified_by(CALIBRATION)


def test_a_real_oak():
    rig = shared_file("data/rigs/oak_d")
    pair = np.hstack([cv2.imread(str(rig / f"{side}.png"), 0) for side in ("left", "right")])
    pair.tofile("pair.gray")
    video = output_of(
        "filesrc location=pair.gray ! rawvideoparse format=gray8 width=2560 height=800 "
        f"! mvdrectify calibration={rig}/calib.json")
    # The maker's calibration of this camera leaves 1.2 of its 12.3 pixels, as the data's README
    # says, and this measure gives 1.31. test_rows_align holds us to 0.3 on exact data.
    assert rows_apart(luma(video, 2560, 800)) < 1.4 < 9 < rows_apart(pair)


def test_stacked_and_swapped_views_give_the_same_pair(filmed):
    np.vstack(np.hsplit(filmed, 2)[::-1]).tofile("stacked.gray")
    video = output_of(f"filesrc location=stacked.gray ! rawvideoparse format=gray8 width={WIDTH} "
                      f"height={2 * HEIGHT} ! mvdrectify calibration={CALIBRATION} "
                      "input-mode=top-bottom swap-views=true")
    assert np.array_equal(luma(video), luma(rectified_by(CALIBRATION)))


@pytest.mark.parametrize("size, settings, said", [
    ((640, 240), "opencv.yml", None),
    ((960, 360), "opencv.yml", "is scaled to 480x360"),
    ((960, 360), "opencv.yml calibration-size=320x240", None),
    ((640, 240), "opencv_xml", "states no size"),
    ((640, 240), "opencv_xml calibration-size=320x240", None),
])
def test_a_size_that_may_be_wrong_brings_a_warning(size, settings, said):
    line = f"{scene('', *size, 1)} ! mvdrectify calibration={SAMPLES}/{settings} ! fakesink"
    output = run("gst-launch-1.0", *line.split()).stdout
    assert said in output if said else "WARNING" not in output


@pytest.mark.parametrize("between", ["videoscale ! video/x-raw,width=320,height=120",
                                     "videoscale ! video/x-raw,width=320,height=240",
                                     "videocrop top=20 bottom=20"])
def test_distance_is_the_same_after_a_scaler(between):
    Path("calib.txt").write_text(
        "cam0=[300 0 160; 0 300 120; 0 0 1]\ncam1=[300 0 160; 0 300 120; 0 0 1]\n"
        "baseline=100\nwidth=320\nheight=240\n")
    wall = cv2.resize(np.random.default_rng(1).integers(0, 255, (60, 84), np.uint8), (336, 240))
    np.hstack([wall[:, :320], wall[:, 16:]]).tofile("filmed.gray")
    depth = output_of(
        f"{FILMED} ! mvdrectify calibration=calib.txt ! {between} ! mvdenc qp=0 ! mvddec "
        "! mvdsplit name=s millimetres=true s.depth_0")
    assert np.median(np.frombuffer(depth, "<u2")) == pytest.approx(300 * 100 / 16, rel=0.04)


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
    (",multiview-mode=checkerboard", f"calibration={CALIBRATION}", ["checkerboard"]),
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
