"""Recorded streams still decode to the bytes that they gave. See tests/recorded/record."""

import shutil

import pytest

from support import ROOT, digest, output_of

FOLDER = ROOT / "tests" / "recorded"
CHECKSUMS = dict(line.split()[::-1] for line in (FOLDER / "checksums").read_text().splitlines())
FRAME_BYTES = 256 * 96 * 3 // 2


@pytest.mark.parametrize("name", CHECKSUMS)
def test_a_recorded_stream_gives_its_checksum(name):
    shutil.copy(FOLDER / name, "stream")
    reader = f"filesrc location=stream ! {name[-4:]}parse ! mvddec"
    expected = (4 * FRAME_BYTES, CHECKSUMS[name])
    assert digest(output_of(f"{reader} n-threads=3")) == expected
    assert digest(output_of(f"{reader} n-threads=1", {"MVD_PLAIN_KERNELS": "1"})) == expected
