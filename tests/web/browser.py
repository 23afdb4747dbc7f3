"""Real Chromium, driven by Playwright in another process."""

import base64
import json
import os
import shutil
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

SITE = Path(__file__).resolve().parents[2] / "build" / "web"


class Browser:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self.process = process

    def run(self, code: str) -> Any:
        """In Node.js, where `page` is the last one opened."""
        assert self.process.stdin and self.process.stdout
        print(json.dumps(code), file=self.process.stdin, flush=True)
        answer = json.loads(self.process.stdout.readline())
        if "error" in answer:
            raise RuntimeError(answer["error"])
        return answer["value"]

    def open(self, url: str, **options: object) -> int:
        return int(self.run(f"return open({json.dumps(url)}, {json.dumps(options)})"))

    def value(self, expression: str, page: int = -1) -> Any:
        return self.run(f"return pages.at({page}).evaluate({json.dumps(expression)})")

    def wait(self, condition: str, page: int = -1) -> None:
        self.run(f"""
            for (const end = Date.now() + 60000; Date.now() < end;) {{
              if (await pages.at({page}).evaluate({json.dumps(condition)})) return;
              await new Promise((resolve) => setTimeout(resolve, 100));
            }}
            throw new Error(await pages.at({page}).innerText('body'));""")

    def wait_frames(self, count: int, page: int = -1) -> None:
        before = self.value("window.mvd?.stats.instants ?? 0", page)
        self.wait(f"window.mvd?.stats.instants >= {before + count}", page)


@contextmanager
def chromium() -> Iterator[Browser]:
    program = os.environ.get("MVD_CHROMIUM") or shutil.which("chromium") or "chromium"
    with subprocess.Popen(["node", Path(__file__).with_name("drive.mjs"), program], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield Browser(process)


class Files(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def served(folder: Path = SITE, handler: type[Files] = Files) -> Iterator[str]:
    """As by any web server. Gives its address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def access_units(stream: Path) -> list[bytes]:
    sizes = subprocess.check_output(["ffprobe", "-v", "error", "-f", "h264", "-show_entries",
                                     "packet=size", "-of", "csv=p=0", stream], text=True).split()
    with stream.open("rb") as file:
        return [file.read(int(size.strip(","))) for size in sizes]


def as_script(units: list[bytes]) -> str:
    """An array of Uint8Array."""
    texts = json.dumps([base64.b64encode(unit).decode() for unit in units])
    return f"{texts}.map((text) => Uint8Array.from(atob(text), (each) => each.charCodeAt(0)))"
