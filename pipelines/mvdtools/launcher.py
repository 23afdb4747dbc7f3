"""Starts a command. It uses the standard library alone, since setup has yet to run."""

import importlib
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from .command import arguments, interrupts, option_file
from .command.errors import Failure
from .command.messages import say
from .command.receive_parser import receive_parser
from .command.scratch import FOLDERS
from .command.secrecy import keep_secrets_of
from .command.send_parser import send_parser
from .command.tool_parsers import compare_parser, demo_parser

COMMANDS = Path(__file__).resolve().parent.parent
PARSERS = {"compare": compare_parser, "demo": demo_parser, "receive": receive_parser,
           "send": send_parser}


def plugin_folder(groups: list[str]) -> Path:
    """A checkout builds its plugin first."""
    if (COMMANDS / "plugins").exists():
        return (COMMANDS / "plugins").resolve()
    if subprocess.run([COMMANDS.parent / "tools" / "setup", *groups], check=False).returncode:
        raise Failure("tools/setup did not succeed; see above")
    return COMMANDS.parent / "build" / "gst"


def prepare_plugin(groups: list[str]) -> None:
    paths = [str(plugin_folder(groups)), os.environ.get("GST_PLUGIN_PATH", "")]
    os.environ["GST_PLUGIN_PATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    importlib.invalidate_caches()


def status_of(command: str) -> int:
    keep_secrets_of(sys.argv[1:])
    options = option_file.parse(PARSERS[command](), sys.argv[1:])
    try:
        needs_web = arguments.is_whep(getattr(options, "source", None) or "") or any(
            arguments.is_page(each) or arguments.is_whip(each)
            for each in getattr(options, "destinations", ()))
        prepare_plugin(["web"] if needs_web or getattr(options, "metrics", None) else [])
        interrupts.give_up_in_time(command)
        importlib.import_module(f"{__package__}.{command}.main").main(options)
    except (Failure, OSError) as error:
        say(f"{command}: {error}")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def launch(command: str) -> int:
    """Runs `main` of the package that has the command's name, and gives the exit status."""
    with FOLDERS:
        status = status_of(command)
    # A thread that is stuck in GStreamer could crash Python while it shuts down.
    if threading.active_count() > 2:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    return status
