"""The comparison picture: a column for each version, with its left view above zoomed crops."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from .frames import Frame, Samples

COLUMN = 512
GAP = 8
LABEL = 34
CROP_COLOURS = ("#ffd54a", "#4adfff")
Box = tuple[int, int, int, int]


def detailed_boxes(luma: Samples) -> list[Box]:
    """The crop with the most vertical detail in each half of the view.

    The choice looks at the original alone, so it favours neither method.
    """
    height, width = luma.shape
    crop_width = min(COLUMN // 4, width // 2)
    crop_height = min(crop_width * 9 // 16, height)
    detail = np.abs(np.diff(luma.astype(np.int32), n=2, axis=0))

    def richest(left: int, right: int) -> Box:
        boxes = [
            (x, y, x + crop_width, y + crop_height)
            for y in range(0, height - crop_height + 1, 16)
            for x in range(left, right - crop_width + 1, 16)
        ]
        return max(boxes, key=lambda box: int(detail[box[1]:box[3], box[0]:box[2]].sum()))

    return [richest(0, width // 2), richest(width // 2, width)]


def panels(frame: Frame, boxes: list[Box]) -> list[Any]:
    view = Image.fromarray(np.ascontiguousarray(frame.rgb()[:, : frame.luma.shape[1] // 2]))

    def fitted(image: Any, method: int) -> Any:
        return image.resize((COLUMN, max(1, image.height * COLUMN // image.width)), method)

    overview = fitted(view, Image.LANCZOS)
    crops = [fitted(view.crop(box), Image.NEAREST) for box in boxes]
    for box, crop, colour in zip(boxes, crops, CROP_COLOURS):
        outline = [edge * COLUMN // view.width for edge in box]
        ImageDraw.Draw(overview).rectangle(outline, outline=colour, width=2)
        ImageDraw.Draw(crop).rectangle((0, 0, COLUMN - 1, crop.height - 1), outline=colour, width=2)
    return [overview, *crops]


def label_font() -> Any:
    try:
        return ImageFont.truetype("DejaVuSans.ttf", 18)
    except OSError:
        return ImageFont.load_default()


def write_comparison(path: Path, versions: dict[str, Frame]) -> None:
    """`versions` maps labels to side-by-side frames. The first is the original."""
    original = next(iter(versions.values())).luma
    boxes = detailed_boxes(original[:, : original.shape[1] // 2])
    columns = [panels(frame, boxes) for frame in versions.values()]
    height = LABEL + sum(panel.height + GAP for panel in columns[0])
    sheet = Image.new("RGB", (GAP + len(columns) * (COLUMN + GAP), height), "#181818")
    for index, (label, column) in enumerate(zip(versions, columns)):
        x, y = GAP + index * (COLUMN + GAP), LABEL
        ImageDraw.Draw(sheet).text((x, 7), label, fill="white", font=label_font())
        for panel in column:
            sheet.paste(panel, (x, y))
            y += panel.height + GAP
    sheet.save(path)
