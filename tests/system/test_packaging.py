"""The installed product and its examples, used from elsewhere once the checkout is gone."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from pages import launched_page
from support import ROOT, line_of, output_of, run, started

# One worker of a parallel run takes them all, and so builds once.
pytestmark = pytest.mark.xdist_group("packaging")
SAMPLES = ROOT / "tests" / "camera" / "samples"
BUILD_SECONDS = 900
SHORT = ["--size=320x120", "--frames=5", "--qp=26"]


def build(*words, cwd):
    done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=BUILD_SECONDS)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_sources(folder):
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "packagecache", "node_modules",
                                      "*-[0-9]*.[0-9]*")
    folder.mkdir(parents=True)
    for name in ("docs", "encoders", "gst", "lib", "pipelines", "python", "subprojects", "tools",
                 "web"):
        shutil.copytree(ROOT / name, folder / name, ignore=unwanted)
    for name in ("COPYING", "meson.build", "meson_options.txt", "pyproject.toml"):
        shutil.copy(ROOT / name, folder)


def same_flags():
    """As this checkout's build has, so that ccache has every object already."""
    options = (ROOT / "build" / "meson-private" / "cmd_line.txt").read_text()
    return "-Dwerror=" + ("true" if "werror = true" in options.lower() else "false")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder with `prefix`, as meson installed it, and `deb`, the unpacked package."""
    folder = tmp_path_factory.mktemp("packaging")
    checkout = folder / "checkout"
    copy_sources(checkout)
    package = build("tools/build-deb", same_flags(), cwd=checkout).strip()
    build("dpkg-deb", "--raw-extract", package, "deb", cwd=folder)
    build("meson", "configure", "build-deb", f"--prefix={folder}/prefix", "--libdir=lib",
          cwd=checkout)
    build("meson", "install", "-C", "build-deb", cwd=checkout)
    shutil.rmtree(checkout)
    return folder


@pytest.fixture(autouse=True)
def no_checkout(own_folder, monkeypatch):
    for name in ("GST_PLUGIN_PATH", "PYTHONPATH", "GI_TYPELIB_PATH"):
        monkeypatch.delenv(name)
    # A copy spares scanning the system's plugins again. Entries for other folders are dropped.
    if Path(os.environ["GST_REGISTRY"]).exists():
        shutil.copy(os.environ["GST_REGISTRY"], "registry.bin")
    monkeypatch.setenv("GST_REGISTRY", str(Path("registry.bin").absolute()))


@pytest.fixture
def examples(made, no_checkout, monkeypatch):
    """Sets the environment that docs/embedding.md gives."""
    lib = made / "prefix" / "lib"
    monkeypatch.setenv("GST_PLUGIN_PATH", str(lib / "gstreamer-1.0"))
    monkeypatch.setenv("PKG_CONFIG_PATH", str(lib / "pkgconfig"))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(lib))
    monkeypatch.setenv("PYTHONPATH", str(lib / "python3" / "dist-packages"))
    return made / "prefix" / "share" / "mvd" / "examples"


def compile_and_run(source, *arguments):
    """By the line in the example's opening comment."""
    shutil.copy(source, ".")
    run("sh", "-c", re.search(r" (c(c|\+\+) .*)", source.read_text())[1])
    return run(f"./{source.stem}", *arguments).stdout


def test_the_installed_commands_need_no_settings(made):
    commands = made / "prefix" / "bin"
    calibration = SAMPLES / "opencv.yml"
    run(commands / "mvd-send", "test", "stream.mkv", "--calibration", calibration, *SHORT)
    run(commands / "mvd-receive", "stream.mkv", "out.yuv")
    assert Path("out.yuv").stat().st_size == 5 * 320 * 120 * 3 // 2
    assert "Ours" in run(commands / "mvd-demo", *SHORT).stdout


def test_the_library_is_versioned_and_exports_only_its_api(made):
    lib = made / "prefix" / "lib"
    assert "[libmvd.so.0]" in run("readelf", "-d", lib / "libmvd.so").stdout
    for name, pattern in (("libmvd.so", "mvd::api::|MVD_0$"), ("libgstmvd-1.0.so", "gst_.*mvd_"),
                          ("libmvd-app.so", "mvd_|MVD_APP_0$")):
        names = run("nm", "-DCj", "--defined-only", lib / name).stdout.splitlines()
        assert names and [name for name in names if not re.match(pattern, name)] == []
    assert not re.search("gst|opencv", run("ldd", lib / "libmvd.so").stdout)


@pytest.mark.parametrize("codec", ["h264", "h265"])
def test_the_installed_plugin_finds_the_encoders_and_does_not_link_them(examples, codec):
    line = f"gst-launch-1.0 -v mvdtestsrc num-buffers=1 ! mvdenc codec={codec} ! fakesink"
    said = run(*line.split()).stdout
    assert f"video/x-{codec}" in said and f"GstX{codec[1:]}Enc" not in said
    lib = examples.parents[2] / "lib"
    for binary in ("libmvd.so", "gstreamer-1.0/libgstmvd.so"):
        assert "x26" not in run("ldd", lib / binary).stdout


def test_every_element_is_explained_and_has_a_debug_category(examples):
    listing = "".join(run("gst-inspect-1.0", "--plugin", plugin).stdout
                      for plugin in ("mvd", "mvdio", "mvdrectify", "mvdauto"))
    assert str(examples.parents[2]) in listing
    elements = re.findall(r"^  (?!mvdtype_)(\w+): \w", listing, re.M)
    assert {"mvdenc", "mvddec", "mvdsink", "mvdrectify"} <= set(elements)
    categories = run("gst-inspect-1.0", "--gst-debug-no-color", "--gst-debug-help").stdout
    for element in elements:
        assert re.search(rf"^{element} ", categories, re.M)
        report = run("gst-inspect-1.0", element).stdout.partition("Element Properties:")[2]
        blurbs = re.findall(r"^  [\w-]+ *: (.*)", report, re.M)
        assert blurbs and all(len(blurb) > 10 for blurb in blurbs), report


def test_the_installed_sender_serves_the_page(made, browser):
    with started(made / "prefix" / "bin" / "mvd-send", "test", "http://127.0.0.1:0",
                 "--size=320x120") as sender:
        browser.open(line_of(sender, "Watch at").split()[-1])
        browser.wait_frames(3)


def test_the_installed_plugin_serves_the_page(examples, browser):
    with launched_page(env={"XDG_STATE_HOME": os.getcwd()}) as page:
        browser.open(page)
        browser.wait_frames(3)


def test_the_c_example_reads_the_meta(examples):
    lines = re.findall(r"with (\d+) weights.*disparity ([-\d.]+)",
                       compile_and_run(examples / "read_meta.c"))
    assert len(lines) == 5
    for weights, disparity in lines:
        assert int(weights) > 0 and float(disparity) == pytest.approx(12, abs=0.5)


def test_the_python_example_gives_depth_in_millimetres(made, examples):
    # A wall with a disparity of 12 pixels, and a rig of 300.5 pixels and 120 mm.
    wall = cv2.GaussianBlur(np.random.default_rng(1).normal(128, 150, (240, 332)), (0, 0), 1.5)
    cv2.imwrite("wall.png", np.hstack([wall[:, :320], wall[:, 12:]]))
    run(made / "prefix" / "bin" / "mvd-send", "wall.png", "wall.mkv", "--qp=20", "--calibration",
        SAMPLES / "kitti_odometry.txt")
    output = run(examples / "read_depth.py", "wall.mkv").stdout
    [depth] = re.findall(r"views of \(240, 320, 3\), median depth (\d+) mm", output)
    assert int(depth) == pytest.approx(300.5 * 120 / 12, rel=0.02)
    assert "is no file" in run(examples / "read_depth.py", "absent.mkv", status=1).stderr


def test_the_numpy_example_sends_what_receive_and_the_c_relay_read(made, examples):
    run(examples / "send_numpy.py", "ball.mkv")
    run(made / "prefix" / "bin" / "mvd-receive", "ball.mkv", "--depth", "first.png")
    assert np.median(cv2.imread("first.png", cv2.IMREAD_UNCHANGED)) == pytest.approx(3000, rel=0.02)
    assert len(compile_and_run(examples / "relay.c", "ball.mkv", "small.mkv", "bitrate=500")
               .splitlines()) == 45
    output = run(examples / "read_depth.py", "small.mkv").stdout
    assert int(re.search(r"median depth (\d+) mm", output)[1]) == pytest.approx(3000, rel=0.02)


def check_restore(output):
    figures = dict(re.findall(r"(\w+): ([\d.]+) dB", output))
    assert float(figures["wiener"]) > float(figures["lanczos"]) > 30
    assert int(re.search(r"(\d+) mm", output)[1]) == pytest.approx(3000, rel=0.03)


def test_the_cpp_example_restores_with_libmvd_alone(examples):
    check_restore(compile_and_run(examples / "restore.cpp"))


def test_the_package_holds_the_product_and_names_what_it_needs(made):
    deb = made / "deb"
    needs = re.search(r"^Depends: (.*)", (deb / "DEBIAN" / "control").read_text(), re.M)[1]
    for name in ("libhwy1", "libopencv-calib3d", "gstreamer1.0-plugins-ugly", "python3-gi"):
        assert name in needs
    assert (deb / "usr/bin/mvd-send").readlink() == Path("/usr/share/mvd/send")
    [plugins] = deb.glob("usr/lib/*/gstreamer-1.0")
    video = output_of("mvdtestsrc num-buffers=2 ! mvdenc ! mvddec", {"GST_PLUGIN_PATH": plugins})
    assert len(video) == 2 * 1280 * 480 * 3 // 2


def test_devenv_finds_the_plugin_and_the_commands():
    script = "gst-inspect-1.0 mvdenc; command -v send; pkg-config --cflags mvd gstreamer-mvd-1.0"
    output = run("meson", "devenv", "-C", ROOT / "build", "sh", "-ec", script).stdout
    assert f"{ROOT}/build/gst/libgstmvd.so" in output
    assert f"{ROOT}/pipelines/send" in output


def test_the_examples_build_and_run_in_devenv():
    folder, script = ROOT / "pipelines" / "examples", f"cd {shlex.quote(os.getcwd())}"
    for name in ("relay.c", "read_meta.c"):
        shutil.copy(folder / name, ".")
        script += ";" + re.search(r" (cc .*)", (folder / name).read_text())[1]
    script += f"; ./read_meta; {shlex.quote(str(folder))}/send_numpy.py a.mkv; ./relay a.mkv b.mkv"
    output = run("meson", "devenv", "-C", ROOT / "build", "sh", "-ec", script).stdout
    assert "weights" in output and output.count("320x240, taken at") == 45


def test_pip_installs_a_git_url_with_the_page(browser):
    copy_sources(Path("checkout"))
    build("sh", "-ec", "git init -q; git add .; git -c user.name=a -c user.email=a@b commit -qm a",
          cwd="checkout")
    build(sys.executable, "-m", "venv", "--system-site-packages", "venv", cwd=".")
    build("venv/bin/pip", "install", "--no-index", f"--config-settings=meson={same_flags()}",
          f"git+{Path('checkout').absolute().as_uri()}", cwd=".")
    shutil.rmtree("checkout")
    with started("venv/bin/python", ROOT / "pipelines" / "examples" / "teleop.py",
                 "http://127.0.0.1:0", "episode.mkv") as rig:
        browser.open(line_of(rig, "Watch at").split()[-1])
        browser.wait_frames(3)


def test_use_as_a_subproject():
    copy_sources(Path("subprojects/mvd"))
    shutil.copy(ROOT / "pipelines" / "examples" / "restore.cpp", ".")
    manual = (ROOT / "docs" / "embedding.md").read_text()
    Path("meson.build").write_text(re.search(r"```meson\n(.*?)```", manual, re.S)[1])
    build("meson", "setup", "build", "--buildtype=plain", "--force-fallback-for=mvd", cwd=".")
    build("ninja", "-C", "build", "restore", cwd=".")
    check_restore(run("build/restore").stdout)
