"""Starts a command. It uses the standard library alone, since setup has yet to run."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

from . import arguments
from .errors import Failure

COMMANDS = Path(__file__).resolve().parent.parent


def plugin_folder() -> Path:
    """A checkout builds its plugin first."""
    if (COMMANDS / "plugins").exists():
        return (COMMANDS / "plugins").resolve()
    if subprocess.run([COMMANDS.parent / "tools" / "setup"], check=False).returncode != 0:
        raise Failure("tools/setup did not succeed; see above")
    return COMMANDS.parent / "build" / "gst"


def prepare_plugin() -> None:
    paths = [str(plugin_folder()), os.environ.get("GST_PLUGIN_PATH", "")]
    os.environ["GST_PLUGIN_PATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    importlib.invalidate_caches()


def launch(command: str) -> int:
    """Runs `main` of the module that has the command's name, and gives the exit status."""
    options = arguments.PARSERS[command]().parse_args()
    try:
        prepare_plugin()
        importlib.import_module(f"{__package__}.{command}").main(options)
    except (Failure, OSError) as error:
        print(f"{command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
