"""Each release of Highway adds targets, and the kernels must compile for those too."""

import re
import shutil
from pathlib import Path

from support import ROOT, run


def test_the_kernels_name_no_vector_target():
    """They choose by HWY_MAX_BYTES or by architecture. `HWY_TARGET <= X` means X or any better."""
    named = {target for source in [*ROOT.glob("lib/**/*simd.cpp"), *ROOT.glob("lib/**/*-inl.h")]
             for target in re.findall(r"HWY_TARGET [!=]= (\w+)", source.read_text())}
    assert named == {"HWY_SCALAR"}


def test_the_shared_operations_compile_for_a_target_of_unknown_name():
    includes = run("pkg-config", "--variable=includedir", "libhwy").stdout.strip()
    shutil.copytree(Path(includes, "hwy"), "hwy")
    for header in Path("hwy").rglob("*.h"):
        header.write_text(re.sub(r"\bHWY_AVX([23])(?![0-9_])", r"HWY_NEXT\1", header.read_text()))
    disabled = re.search(r"-DHWY_DISABLED_TARGETS=[^']*", (ROOT / "lib/meson.build").read_text())[0]
    done = run("c++", "-std=c++20", "-fsyntax-only", "-Wall", "-Wundef", "-isystem", ".", disabled,
               "-I", ROOT / "lib",
               *(ROOT / "lib" / part / "kernels_simd.cpp" for part in ("image", "pixels/depth")))
    assert done.stderr == ""
