"""Builds the wheel for pip (PEP 517), by Meson.

meson-python has no place for plugins and a page that are found beside a library, and it would have
to be fetched. This needs the standard library alone.

    pip install --config-settings meson="-Dweb=disabled" .
"""

import base64
import hashlib
import os
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build-wheel"
VERSION = (ROOT / "pipelines/mvdtools/version.txt").read_text().strip()
INFO = f"mvd-{VERSION}.dist-info"
OPTIONS = ["--prefix=/", "--libdir=mvd/lib", "--datadir=mvd/share", "-Dpython_dir=",
           "-Dweb=enabled", "-Dencoders=enabled", "-Drectify=disabled", "-Dintrospection=disabled"]
# A wheel holds no links, so each library is there under the name by which it is loaded.
CONTENT = ["mvd/*.*", "mvd/library-folders", "mvd/lib/libmvd-app.so.0",
           "mvd/lib/libgstmvd-1.0.so.0", "mvd/lib/gstreamer-1.0/*", "mvd/lib/mvd/*",
           "mvd/share/mvd/web/*"]
METADATA = f"""\
Metadata-Version: 2.1
Name: mvd
Version: {VERSION}
Summary: Live stereo, multiview and depth video over a thin link
License: LGPL-2.1-or-later AND GPL-2.0-or-later
Requires-Python: >=3.10
Requires-Dist: numpy>=1.21
"""
Settings = dict[str, str] | None


class UnsupportedOperation(Exception):
    """By this name, pip knows to build the wheel from the checkout itself."""


def meson_environment() -> dict[str, str] | None:
    """One in which Meson 1.0 runs. pip's own shows a Meson that it fetched, but hides Debian's."""
    for each in ({name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
                 dict(os.environ)):
        found = subprocess.run("meson --version", shell=True, env=each, capture_output=True)
        if found.returncode == 0 and not found.stdout.startswith(b"0."):
            return each
    return None


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    # Behind pip's spinner, nobody would see sudo ask for a password.
    if os.geteuid() == 0:
        has_page = "-Dweb=disabled" not in (config_settings or {}).get("meson", "")
        subprocess.run([ROOT / "tools/setup", "--no-build", *["web"] * has_page], check=False)
    return ["meson>=1.0"] * (not meson_environment()) + ["ninja"] * (not shutil.which("ninja"))


def prepare_metadata_for_build_wheel(metadata_directory: str,
                                     config_settings: Settings = None) -> str:
    Path(metadata_directory, INFO).mkdir()
    Path(metadata_directory, INFO, "METADATA").write_text(METADATA)
    return INFO


def install(stage: str, options: list[str]) -> None:
    again = ["--reconfigure"] * (BUILD / "build.ninja").exists()
    env = meson_environment()
    try:
        subprocess.run(["meson", "setup", *again, *OPTIONS, *options, BUILD, ROOT], check=True,
                       env=env)
    except subprocess.CalledProcessError:
        raise SystemExit(
            "mvd cannot be built here; Meson says why above. On Debian, `tools/setup --no-build "
            "web` in a checkout installs all that it needs. To do without the page, give pip "
            "--config-settings meson=-Dweb=disabled") from None
    subprocess.run(["meson", "install", "-C", BUILD, "--strip", "--quiet", "--destdir", stage],
                   check=True, env=env)


def members(stage: Path, tag: str) -> Iterator[tuple[str, bytes]]:
    for pattern in CONTENT:
        for path in sorted(stage.glob(pattern)):
            yield str(path.relative_to(stage)), path.read_bytes()
    yield f"{INFO}/COPYING", (ROOT / "COPYING").read_bytes()
    yield f"{INFO}/METADATA", METADATA.encode()
    yield f"{INFO}/WHEEL", f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()


def build_wheel(wheel_directory: str, config_settings: Settings = None,
                metadata_directory: str | None = None) -> str:
    tag = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
    name = f"mvd-{VERSION}-{tag}.whl"
    with tempfile.TemporaryDirectory() as stage:
        install(stage, shlex.split((config_settings or {}).get("meson", "")))
        with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED) as wheel:
            record = f"{INFO}/RECORD,,\n"
            for member, content in members(Path(stage), tag):
                digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode()
                record += f"{member},sha256={digest.rstrip('=')},{len(content)}\n"
                wheel.writestr(member, content)
            wheel.writestr(f"{INFO}/RECORD", record)
    return name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    raise UnsupportedOperation("mvd is installed from a checkout, or from its git URL")
