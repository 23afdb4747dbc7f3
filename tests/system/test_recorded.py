"""Recorded streams still decode to the bytes that they gave. See tests/recorded/record."""

import shutil

import pytest

from programs import mvd, number_of
from support import ROOT, digest, output_of

FOLDER = ROOT / "tests" / "recorded"
CHECKSUMS, OF_MAPS = (dict(line.split()[::-1] for line in (FOLDER / name).read_text().splitlines())
                      for name in ("checksums", "depth-checksums"))


@pytest.mark.parametrize("name", CHECKSUMS)
def test_a_recorded_stream_gives_its_checksum(name):
    shutil.copy(FOLDER / name, "stream")
    reader = f"filesrc location=stream ! {name[-4:]}parse ! mvddec"
    expected = ((3200 * 960 if "large" in name else 4 * 256 * 96) * 3 // 2, CHECKSUMS[name])
    assert digest(output_of(f"{reader} n-threads=3")) == expected
    assert digest(output_of(f"{reader} n-threads=1", {"MVD_PLAIN_KERNELS": "1"})) == expected
    if "depth" in name:
        assert digest(output_of(f"{reader} ! mvdsplit name=s s.depth_1"))[1] == OF_MAPS[name]


def test_recorded_times_data_and_panels_come_back():
    assert list(map(number_of, mvd.Receiver(FOLDER / "attachments.h264"))) == [0, 1, 2]
