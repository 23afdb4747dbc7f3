"""tools/setup and the commands on systems that lack things, and the fallbacks in subprojects/."""

import shutil
import sys
from configparser import ConfigParser
from pathlib import Path

import pytest

from support import ROOT, command, run

# All that the scripts may count on, besides Bash.
BASE_SYSTEM = ["cat", "dirname", "env", "flock", "grep", "readlink"]


@pytest.fixture
def bare():
    """Copies the scripts, and gives the environment of a system with no Python and no apt."""
    for name in ("tools", "pipelines"):
        shutil.copytree(ROOT / name, name)
    Path("bin").mkdir()
    for name in BASE_SYSTEM:
        Path("bin", name).symlink_to(shutil.which(name))
    return {"PATH": Path("bin").absolute(), "MVD_PYTHON": Path("bin/python3").absolute()}


def add_program(name, script):
    path = Path("bin", name)
    path.write_text(f"#!/bin/bash\n{script}\n")
    path.chmod(0o755)


def add_apt(python):
    """It notes its arguments, and of all that it is asked for installs only Python."""
    add_program("dpkg-query", "exit 1")
    add_program("sudo", 'exec "$@"')
    add_program("apt-get", f'echo "$*" >>apt.log; [[ $1 != install ]] || '
                           f'{shutil.which("ln")} -s {sys.executable} {python}')


@pytest.mark.parametrize("name", ["demo", "send", "receive", "compare"])
def test_a_command_installs_the_python_that_it_runs_on(bare, name):
    add_apt(bare["MVD_PYTHON"])
    assert run(f"pipelines/{name}", "--help", env=bare).stdout.startswith(f"usage: {name}")
    update, install = Path("apt.log").read_text().splitlines()
    assert update.startswith("update") and {"meson", "python3-gi"} <= set(install.split())


@pytest.mark.parametrize("name", ["demo", "send", "receive", "compare"])
def test_a_command_also_runs_as_a_python_script(name):
    assert run(sys.executable, command(name), "--help").stdout.startswith(f"usage: {name}")


@pytest.mark.parametrize("script", ["tools/setup", "pipelines/demo"])
def test_without_apt_it_says_what_to_install(bare, script):
    add_program("c++", "true")
    errors = run(script, env=bare, status=1).stderr
    for name in ("program meson", "python3", "headers of gstreamer-1.0", "x264enc", "module gi"):
        assert name in errors.partition("On Debian")[0]
    assert "libhwy-dev" in errors
    assert "program c++" not in errors and "not found" not in errors


def test_without_apt_it_goes_on_when_nothing_is_missing(bare):
    for name in ("c++", "meson", "ninja", "pkg-config", "gst-inspect-1.0"):
        Path("bin", name).symlink_to(shutil.which(name))
    env = bare | {"MVD_PYTHON": sys.executable}
    assert run("tools/setup", "--no-build", env=env).stderr == ""
    assert "program clang-tidy" in run("tools/setup", "lint", env=env, status=1).stderr


def test_an_installed_command_says_that_python_is_missing(bare):
    Path("pipelines/plugins").mkdir()
    assert "install Python 3" in run("pipelines/send", env=bare, status=1).stderr


@pytest.mark.parametrize("wrap", ["highway", "eigen", "gtest"])
def test_a_wrap_is_used_only_where_the_system_lacks_the_library(wrap):
    settings = ConfigParser()
    settings.read(ROOT / "subprojects" / f"{wrap}.wrap")
    source = settings["wrap-file"]
    assert len(source["source_hash"]) == 64
    Path("subprojects", source["directory"]).mkdir(parents=True)
    shutil.copy(ROOT / "subprojects" / f"{wrap}.wrap", "subprojects")
    overlay = ROOT / "subprojects" / "packagefiles" / source["patch_directory"] / "meson.build"
    shutil.copy(overlay, Path("subprojects", source["directory"]))
    # Configuring asks only that the files which the overlay names exist.
    for name in overlay.read_text().split("'"):
        path = Path("subprojects", source["directory"], name)
        if name.endswith("/include"):
            path.mkdir(parents=True)
        elif name.endswith(".cc"):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
    Path("meson.build").write_text("project('user', 'cpp')\n" + "".join(
        f"message('from', dependency('{name}', method: 'pkg-config').type_name())\n"
        for name in settings["provide"]))

    def origins(folder, env):
        output = run("meson", "setup", "--wrap-mode=nodownload", folder, env=env).stdout
        return {line.split()[-1] for line in output.splitlines() if "Message: from" in line}

    assert origins("with", {}) == {"pkgconfig"}
    assert origins("without", {"PKG_CONFIG_LIBDIR": "absent"}) == {"internal"}
