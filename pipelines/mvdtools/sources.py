"""Where raw stereo video comes from."""

from pathlib import Path

from .description import Words, chain, element
from .errors import Failure


def existing_file(name: str) -> Path:
    path = Path(name).absolute()
    if not path.exists():
        raise Failure(f"there is no file '{name}'")
    if path.is_dir():
        raise Failure(f"'{name}' is a folder, not a file")
    return path


def refuse_to_overwrite(source: str, outputs: list[str]) -> None:
    for output in outputs:
        if Path(source).exists() and Path(output).exists() and Path(source).samefile(output):
            raise Failure(f"'{output}' is the source; give the output another name")


def is_camera(source: str) -> bool:
    return source.startswith(("/dev/video", "/dev/v4l/"))


def first_frames(count: int) -> Words:
    # identity refuses one buffer only. The queue then refuses the rest, except one that was
    # already waiting to get in, which is what the second identity is for.
    stop = element("identity", eos_after=count + 1)
    return chain(element("queue", max_size_buffers=2), stop, stop)


def video_source(
    source: str, size: tuple[int, int] | None, frames: int | None, view: int | None = None
) -> Words:
    """Ends in raw video, in any format that the next element asks for. `view` is for the scene."""
    dimensions = f",width={size[0]},height={size[1]}" if size else ""
    sized = [f"video/x-raw{dimensions}"] if size else []
    count = {"num-buffers": frames} if frames else {}
    if source == "test":
        return chain(element("mvdtestsrc", count | ({} if view is None else {"view": view})), sized)
    if is_camera(source):
        # Many stereo cameras reach their full size and rate only in JPEG.
        return chain(
            element("v4l2src", count, device=existing_file(source)),
            [f"image/jpeg{dimensions};video/x-raw{dimensions}"],
            ["decodebin"],
            ["videoconvert"],
            element("queue", max_size_buffers=2, leaky="downstream"),
        )
    uri = source if "://" in source else existing_file(source).as_uri()
    return chain(
        element("uridecodebin", uri=uri),
        ["videoconvert"],
        first_frames(frames) if frames else [],
        chain(["videoscale"], sized) if size else [],
    )
