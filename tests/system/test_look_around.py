"""Viewpoints on the page and in the emulated headset, against the rendered scene's own."""

from contextlib import contextmanager

import numpy as np
import pytest

from pages import canvas_of, enter_headset, seen_in_headset
from support import TIMEOUT, interrupt, output_of, started, wait_until

pytestmark = pytest.mark.xdist_group("browser")
WIDTH, HEIGHT, FOCAL_LENGTH, BASELINE = 320, 240, 300, 63
CAPS = f"video/x-raw,width={WIDTH},height={HEIGHT},framerate=5/1"
CAMERA = f"focal-length={FOCAL_LENGTH} baseline={BASELINE}"


@contextmanager
def still_scene(positions, has_depth, camera=CAMERA):
    """Serves cameras that stand there, and gives the page's address."""
    line = (f"mvdenc name=enc qp=16 speed-preset=ultrafast disparity-scale=0.25 {camera} ! "
            "mvdsink uri=http://127.0.0.1:0")
    for view, position in enumerate(positions):
        source = f"mvdtestsrc is-live=true motion=0 view=0 position={position}"
        line += f" {source} ! {CAPS} ! enc.view_{view}"
        line += f" {source} depth=true ! {CAPS} ! enc.depth_{view}" * has_depth
    with started("timeout", "--foreground", TIMEOUT, "gst-launch-1.0", *line.split()) as sender:
        yield next(said for said in sender.stdout if "Watch at" in said).split()[-1]
        interrupt(sender)


def own_view(position):
    rgb = output_of(f"mvdtestsrc num-buffers=1 motion=0 view=0 position={position} ! {CAPS} ! "
                    "videoconvert ! video/x-raw,format=RGB")
    return np.frombuffer(rgb, np.uint8).reshape(HEIGHT, WIDTH, 3)


def psnr(picture, truth):
    return 10 * np.log10(255**2 / np.mean((picture - truth.astype(float)) ** 2))


def headset_at(browser, page, headset=True):
    """Each eye then sees one pixel for each of the stream's."""
    browser.open(page, headset=headset, viewport={"width": 2 * 400, "height": 300})
    # With the page's clock stopped, a busy machine cannot make it dim the picture.
    browser.value("void (performance.now = () => 1)")
    browser.value(f"headset.fovy = {2 * np.arctan(150 / FOCAL_LENGTH)}")
    browser.wait_frames(2)
    browser.value("""void mvd.addEventListener('frame',
        ({ detail }) => { window.hasDepth = !!(detail.packed ?? detail.disparities); })""")
    enter_headset(browser)
    browser.wait("window.hasDepth")


def eyes_after(browser, move="null"):
    browser.value(f"void ({move})")
    browser.wait_frames(2)
    return [eye[30:270, 40:360] for eye in np.split(seen_in_headset(browser), 2, axis=1)]


@pytest.mark.parametrize("query, has_depth, least", [("", True, 30), ("", False, 30),
                                                     ("?path=gpu", True, 30),
                                                     ("?path=gpu", False, 27)])
def test_leaning_by_half_the_baseline_shows_the_scene_from_there(browser, query, has_depth, least):
    with still_scene([0, 1], has_depth) as page:
        headset_at(browser, page + query)
        unmoved = eyes_after(browser)
        moved = eyes_after(browser, f"headset.position.x += {BASELINE / 2000}")
        far = eyes_after(browser, "headset.position.x += 1")
    figures = [[round(psnr(eye, own_view(place + step)), 1) for place, eye in enumerate(eyes)]
               for eyes, step in ((unmoved, 0), (moved, 0.5), (unmoved, 0.5), (far, 1))]
    print("Left and right eye: unmoved, moved, unmoved against moved, far off:", figures)
    assert min(figures[0]) > 34
    assert min(figures[1]) > least
    assert all(after > before + 6 for after, before in zip(figures[1], figures[2]))
    # The parallax has faded out, one spacing from where the head rested.
    assert figures[3][0] > 34


def test_one_depth_camera_is_seen_in_stereo_and_wide_cameras_at_their_true_distance(browser):
    for cameras, camera, eyes in (([0], f"focal-length={FOCAL_LENGTH}", [-0.5, 0.5]),
                                  ([0, 1], CAMERA + " baseline=126", [0.25, 0.75])):
        with still_scene(cameras, True, camera) as page:
            headset_at(browser, page)
            for eye, position in zip(eyes_after(browser), eyes):
                assert psnr(eye, own_view(position)) > 27
            browser.run("await pages.pop().close()")


def test_a_layer_shows_what_the_eyes_buffer_does(browser):
    seen = []
    with still_scene([0, 1], True) as page:
        for headset in (True, "layers"):
            browser.run("await pages.pop()?.close()")
            headset_at(browser, page, headset)
            seen.append(eyes_after(browser, "headset.position.x += 0.02, "
                                   "headset.quaternion.set(0, 0.02, 0, 1)"))
        assert browser.value("headset.activeSession.renderState.layers.length") == 2
    for plain, layered in zip(*seen):
        assert psnr(layered[8:-8, 24:-8], plain[8:-8, 24:-8]) > 28


def wait_for_view(browser, steps, position, least):
    truth = own_view(position)
    browser.run(steps)
    wait_until(lambda: (shown := canvas_of(browser)).shape == truth.shape
               and psnr(shown, truth) > least)


def test_keys_dragging_and_the_rail_move_along_a_row(browser):
    with still_scene([0, 1, 2], False) as page:
        browser.open(page)
        browser.wait_frames(2)
        keys = "for (const _ of 'abcde') await page.keyboard.press('ArrowRight')"
        wait_for_view(browser, keys, 0.5, 28)
        drag = """const { x, y, width } = await page.locator('#view').boundingBox();
            await page.mouse.move(x + width / 2, y + 50);
            await page.mouse.down();
            await page.mouse.move(x + width / 2 - width / 5, y + 50);
            await page.mouse.up();"""
        wait_for_view(browser, drag, 1.5, 28)
        pick = "await page.getByRole('button', { name: 'View 2' }).click()"
        wait_for_view(browser, pick, 2, 34)
        wait_for_view(browser, "await page.keyboard.press('Home')", 0, 34)
