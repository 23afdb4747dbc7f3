"""Starts a command. It uses the standard library alone, since setup has yet to run."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

from . import arguments
from .errors import Failure

COMMANDS = Path(__file__).resolve().parent.parent


def prepare_checkout() -> None:
    """Builds the plugin and lets GStreamer find it. An installed copy needs neither."""
    setup = COMMANDS.parent / "tools" / "setup"
    if not setup.exists():
        return
    if subprocess.run([setup], check=False).returncode != 0:
        raise Failure("tools/setup did not succeed; see above")
    paths = [str(COMMANDS.parent / "build" / "gst"), os.environ.get("GST_PLUGIN_PATH", "")]
    os.environ["GST_PLUGIN_PATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    importlib.invalidate_caches()


def launch(command: str) -> int:
    """Runs `main` of the module that has the command's name, and gives the exit status."""
    options = arguments.PARSERS[command]().parse_args()
    try:
        prepare_checkout()
        importlib.import_module(f"{__package__}.{command}").main(options)
    except (Failure, OSError) as error:
        print(f"{command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
