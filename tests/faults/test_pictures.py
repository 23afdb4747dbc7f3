"""Pictures of every format, size and content."""

import numpy as np
import pytest

from driver import (
    HEIGHT, OUT, WIDTH, Failed, Gst, GstVideo, Item, Run, digests, i420, output_of, play, psnr,
    raw_caps, scene, sender, source, time_of,
)

LAYOUTS = ["full", "rows", "columns", "chessboard", "quarter", "mixed"]


def as_rgb(description):
    frames = output_of(f"{description} ! videoconvert ! video/x-raw,format=RGBx")
    return [np.frombuffer(frame.data, np.uint8).reshape(-1, 4)[:, :3] for frame in frames]


@pytest.mark.parametrize("form", ["I420", "NV12", "YUY2", "UYVY", "RGB", "BGRx", "GRAY8"])
def test_camera_formats_link_straight_in(form):
    camera = f"{scene(2)} ! videoconvert ! video/x-raw,format={form}"
    link = "mvdenc layout=full packing=frame qp=0 ! mvddec"
    # GStreamer's own way from RGB and back already costs a few levels.
    through_yuv = " ! videoconvert ! video/x-raw,format=I420,colorimetry=bt709"
    stock = camera + through_yuv * (form in ("RGB", "BGRx"))
    assert psnr(as_rgb(f"{camera} ! {link}"), as_rgb(stock)) > 38


def test_colorimetry_and_range_come_out_as_they_went_in(codec, packing):
    luma = np.tile(np.linspace(0, 255, 2 * WIDTH).astype(np.uint8), (HEIGHT, 1))
    for colorimetry in ("bt601", "bt709", "bt2020", "1:4:7:1"):
        caps = f"{raw_caps(2 * WIDTH)},colorimetry={colorimetry},pixel-aspect-ratio=4/3"
        given = Item(i420(luma), caps, 0)
        found, = play([given], f"{sender(codec, packing)} ! mvddec")[0]
        assert found.info.colorimetry.to_string() == given.info.colorimetry.to_string()
        assert (found.info.par_n, found.info.par_d) == (4, 3)
        assert found.luma.min() < 4 and found.luma.max() > 251


@pytest.mark.parametrize("width, height, layouts", [
    (16, 16, LAYOUTS), (18, 18, LAYOUTS), (17, 19, LAYOUTS), (641, 375, ["rows", "quarter"]),
    (1278, 718, ["mixed"]), (1282, 1082, ["quarter"]),
], ids=lambda value: str(value) if isinstance(value, int) else "")
def test_any_size_comes_back(codec, packing, width, height, layouts):
    views = [scene(1, f"view={view}", width, height, views=1) for view in (0, 1)]
    originals = [output_of(view)[0] for view in views]
    for layout in layouts:
        with Run(f"{views[0]} ! enc.view_0 {views[1]} ! enc.view_1 "
                 f"{sender(codec, packing, 'speed-preset=ultrafast', layout)} ! mvddec ! "
                 f"mvdsplit name=split split.view_0 ! {OUT} "
                 f"split.view_1 ! {OUT.replace('name=out', 'name=right')}") as run:
            found = run.finish() + run.ready("right")
        assert [view.size for view in found] == [(width, height)] * 2
        for view, original in zip(found, originals):
            assert psnr(view.luma, original.luma) > (20 if width < 20 else 28), layout


@pytest.mark.parametrize("memories", [1, 3])
def test_padded_planes_give_the_same_bytes(memories, packing):
    frames = output_of(scene(3))
    link = f"{sender('h264', packing)} ! mvddec"
    with Run(f"{source()} ! {link} ! {OUT}") as run:
        feed = run.feed()
        feed.announce(frames[0].caps)
        for frame in frames:
            samples = np.frombuffer(frame.data, np.uint8)
            chroma = samples[frame.luma.size:].reshape(2, HEIGHT // 2, WIDTH)
            planes = [np.pad(plane, ((0, 3), (0, more)), constant_values=255)
                      for plane, more in zip((frame.luma, *chroma), (13, 7, 30))]
            parts = [plane.tobytes() for plane in planes]
            buffer = Gst.Buffer()
            for part in parts if memories == 3 else [b"".join(parts)]:
                buffer.append_memory(Item(part, "").buffer().get_memory(0))
            GstVideo.buffer_add_video_meta_full(
                buffer, 0, GstVideo.VideoFormat.I420, 2 * WIDTH, HEIGHT, 3,
                [0, len(parts[0]), len(parts[0]) + len(parts[1]), 0],
                [plane.shape[1] for plane in planes] + [0])
            buffer.pts, buffer.duration = frame.pts, frame.duration
            feed.pad.push(buffer)
        feed.end()
        assert digests(run.finish()) == digests(play(frames, link)[0])


def spoilt(kind, frame, left, right):
    noise = np.random.default_rng(frame).integers(14, 19, left.shape).astype(np.uint8)
    return {"covered lens": (left, noise), "flat wall": (np.full_like(left, 120),) * 2,
            "swapped cameras": (right, left), "unknown depth": (left, right)}[kind]


@pytest.mark.parametrize("fusion", ["wiener", "learned"])
@pytest.mark.parametrize("kind", ["covered lens", "flat wall", "swapped cameras", "unknown depth"])
def test_useless_views_are_no_worse_than_interpolation(kind, fusion, packing):
    # The fault comes between keyframes, when the weights are those of a good scene.
    views = [np.hsplit(frame.luma, 2) for frame in output_of(scene(12, "", 160, 96))]
    views[4:] = [spoilt(kind, frame, *views[frame]) for frame in range(4, 12)]
    depth = f"{source('depth')} ! enc.depth_0" * (kind == "unknown depth")

    def restored(show):
        link = sender("h264", packing, f"fusion={fusion}", key=100)
        with Run(f"{depth} {source()} ! {link} ! mvddec show={show} ! {OUT}") as run:
            feeds = [run.feed()] + ([run.feed("depth")] if depth else [])
            for frame, pair in enumerate(views):
                feeds[0].push(Item(i420(*pair), raw_caps(320, 96), time_of(frame)))
                for feed in feeds[1:]:
                    caps = raw_caps(160, 96, form="GRAY8")
                    feed.push(Item(bytes(160 * 96), caps, time_of(frame)))
            for feed in feeds:
                feed.end()
            frames = [np.hsplit(frame.luma, 2) for frame in run.finish()]
            assert all(abs(float(eta)) < 2 for eta in run.stats("enc")["eta"].split(",") if eta)
            return frames

    fused, plain = restored("views"), restored("interpolated")
    assert len(fused) == 12
    for frame in range(4, 12):
        assert psnr(fused[frame], views[frame]) > psnr(plain[frame], views[frame]) - 0.05, frame
        if kind == "covered lens":
            dark = views[frame][1]
            assert psnr(fused[frame][1], dark) > psnr(plain[frame][1], dark) - 0.05, frame


@pytest.mark.parametrize("caps, cause", [
    ("width=192,height=64,interlace-mode=interleaved", "insert deinterlace"),
    ("width=193,height=64", "193x64.*does not divide"),
    ("width=32,height=8194", "16x8194.*8192x8192"),
])
def test_unusable_pictures_are_named(caps, cause):
    with pytest.raises(Failed, match=cause):
        output_of(f"videotestsrc num-buffers=2 ! video/x-raw,format=I420,{caps} ! {sender()}")


def test_views_of_unequal_size_and_time_are_named():
    with Run(f"{source('left')} ! enc.view_0 {source('right')} ! enc.view_1 "
             f"{sender()} ! {OUT}") as run:
        left, right = run.feed("left"), run.feed("right")
        for frame in range(5):
            left.view(frame, 0, rate=5)
            right.view(frame, 1, time_of(frame, 5) + 60 * Gst.MSECOND, 5, (64, 48))
        left.end(), right.end()
        with pytest.raises(Failed, match="64x48.*96x64"):
            run.finish()


def test_a_short_buffer_is_named():
    with pytest.raises(Failed, match="100 bytes.*192x64"):
        play([Item(bytes(100), raw_caps(2 * WIDTH), 0)], sender())
