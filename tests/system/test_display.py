"""What a real window shows, told by views that differ in brightness."""

import re
import shlex

import numpy as np
import pytest
from PIL import Image, ImageGrab

from screen import hands, x_server
from support import ROOT, bounded, command, interrupt, launch, output_of, run, started, wait_until

WIDTH, HEIGHT = 160, 120
BRIGHT, DARK = 220, 70


def left_and_right():
    left, right = (np.full((HEIGHT, WIDTH, 3), shade) for shade in (BRIGHT, DARK))
    # A mark on each tells up from down, and left from right.
    left[:40, :40] = right[:40, :40] = 140
    return left, right


def window_of(display):
    """The screen's background is black."""
    screen = ImageGrab.grab(xdisplay=display)
    return np.asarray(screen.crop(screen.getbbox()), float) if screen.getbbox() else None


def dubois(left, right):
    """For grey views, red comes from the left alone, and green and blue from the right."""
    return np.dstack([left[:, :, 0], right[:, :, 1], right[:, :, 2]])


def write_stream():
    Image.fromarray(np.hstack(left_and_right()).astype(np.uint8)).save("pair.png")
    launch("filesrc location=pair.png ! pngdec ! imagefreeze num-buffers=200 ! "
           "video/x-raw,framerate=2/1 ! mvdenc layout=full packing=frame qp=10 ! "
           "h264parse ! matroskamux ! filesink location=stream.mkv")


def wait_for_picture(process, display, expected, error=30):
    def is_shown():
        assert process.poll() is None, process.stderr.read()
        window = window_of(display)
        return (window is not None and window.shape == expected.shape
                and np.percentile(np.abs(window - expected), 97) < error)

    wait_until(is_shown)


@pytest.mark.parametrize("show, arrange", [
    ("side-by-side", lambda left, right: np.hstack([left, right])),
    ("top-bottom", lambda left, right: np.vstack([left, right])),
    ("anaglyph", dubois),
    ("left", lambda left, right: left),
    ("right", lambda left, right: right),
])
def test_the_window_shows(show, arrange, monkeypatch):
    write_stream()
    with x_server() as display:
        monkeypatch.setenv("DISPLAY", display)
        with bounded("receive", "stream.mkv", "--show", show) as receiver:
            wait_for_picture(receiver, display, arrange(*left_and_right()))
            interrupt(receiver)


def printed_windows():
    """From the converter to the sink, of each line in the manual and in the elements' comments."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("gst/**/*.cpp")]
    text = re.sub(r"\\\n(//)?\s*", "", "".join(page.read_text() for page in pages))
    sink = r"(?:autovideo|\w+image|wayland|gtk\w*)sink(?: [\w-]+=\S+)*"
    windows = set(re.findall(rf"(?:videoconvert\w* ! )?(?<=! ){sink}", text))
    assert windows
    return sorted(windows)


@pytest.mark.parametrize("window", printed_windows())
def test_a_printed_window_shows_both_views_on_a_display_without_xv(window):
    write_stream()
    line = f"gst-launch-1.0 -q filesrc location=stream.mkv ! matroskademux ! mvddec ! {window}"
    with x_server() as display, started(*shlex.split(line), env={"DISPLAY": display}) as player:
        wait_for_picture(player, display, np.hstack(left_and_right()))


@pytest.mark.parametrize("variable", ["DISPLAY", "WAYLAND_DISPLAY"])
def test_a_stale_display_is_named(variable, tmp_path):
    write_stream()
    # No server takes so high a number by itself.
    name = "unix:59000" if variable == "DISPLAY" else tmp_path / "gone"
    errors = run(command("receive"), "stream.mkv", env={variable: name}, status=1).stderr
    assert f"no display answers at {variable}={name}" in errors


def rendered(position):
    rgb = output_of(f"mvdtestsrc num-buffers=1 motion=0 view=0 position={position} ! video/x-raw,"
                    f"width={WIDTH},height={HEIGHT} ! videoconvert ! video/x-raw,format=RGB")
    return np.frombuffer(rgb, np.uint8).reshape(HEIGHT, WIDTH, 3)


def test_the_windows_viewer_picks_a_view_and_moves_by_keys_and_dragging(monkeypatch):
    launch(f"mvdtestsrc num-buffers=600 views=3 motion=0 ! video/x-raw,width={3 * WIDTH},"
           f"height={HEIGHT},framerate=5/1 ! mvdenc input-views=3 qp=12 ! mvdsink uri=three.ts")
    with x_server() as display:
        monkeypatch.setenv("DISPLAY", display)
        with bounded("receive", "three.ts", "--show", "2") as receiver, hands(display) as user:
            wait_for_picture(receiver, display, rendered(2), 12)
            user.point(20, 20)
            user.press(*["Left"] * 5)
            wait_for_picture(receiver, display, rendered(1.5), 16)
            user.drag(20, 20 + WIDTH // 5, 20)
            wait_for_picture(receiver, display, rendered(0.5), 16)
            user.press("0")
            wait_for_picture(receiver, display, rendered(0), 12)
            interrupt(receiver)
