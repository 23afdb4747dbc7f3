"""Real Firefox, which runs one script beside the built player."""

import json
import os
import queue
import signal
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from browser import SITE, Files, served

# It can look up no name, and so stays on loopback.
PREFERENCES = {"network.dns.disabled": True, "network.captive-portal-service.enabled": False,
               "network.connectivity-service.enabled": False}


def in_firefox(script: str, timeout: float, display: str = "") -> Any:
    """`script` is the body of an async function. Gives what that returns. Only with a display has
    Firefox WebGL.
    """
    answers: "queue.Queue[bytes]" = queue.Queue()
    page = f"""<script type=module>
        const answer = await (async () => {{ {script} }})().then(
          (value) => ({{ value }}), (error) => ({{ error: String(error) }}));
        fetch('/', {{ method: 'POST', body: JSON.stringify(answer) }});</script>"""

    class Site(Files):
        def do_GET(self) -> None:
            if self.path != "/script.html":
                return super().do_GET()
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(page.encode())

        def do_POST(self) -> None:
            answers.put(self.rfile.read(int(self.headers["Content-Length"])))

    with served(SITE, Site) as site, TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        Path(profile, "user.js").write_text("".join(
            f'user_pref("{name}", {json.dumps(value)});\n' for name, value in PREFERENCES.items()))
        with subprocess.Popen(
            ["firefox-esr", *["--headless"] * (not display), "--no-remote", "--profile", profile,
             f"{site}/script.html"],
            env=os.environ | {"HOME": profile, "DISPLAY": display}, stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL, start_new_session=True,
        ) as process:
            try:
                answer = json.loads(answers.get(timeout=timeout))
            finally:
                os.killpg(process.pid, signal.SIGKILL)
    if "error" in answer:
        raise RuntimeError(answer["error"])
    return answer["value"]
