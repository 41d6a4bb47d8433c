"""Measures pages as Chromium draws them, all in one run of it."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
SCREENS = {"desktop": (1200, "light"), "phone": (375, "dark")}

_QUIET = "gpu", "quic", "sync", "background-networking", "component-update"


def measured(pages, folder):
    """What `measure_page.js` finds, by the page's name and the screen's."""
    frames = [
        f'<iframe name="{name} {screen}" width="{width}" height="900" '
        f'style="color-scheme: {scheme}" srcdoc="{html.escape(page)}"></iframe>'
        for name, page in pages.items()
        for screen, (width, scheme) in SCREENS.items()
    ]
    script = Path(__file__).with_name("measure_page.js").read_text("utf-8")
    host = folder / "frames.html"
    host.write_text(f"<meta charset=utf-8><script>{script}</script>{''.join(frames)}", "utf-8")

    command = [BROWSER, "--headless", "--no-first-run", "--hide-scrollbars"]
    command += [f"--user-data-dir={folder / 'profile'}", *(f"--disable-{each}" for each in _QUIET)]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    done = subprocess.run(
        [*command, "--dump-dom", host.as_uri()], capture_output=True, timeout=120, check=True
    )
    body = re.search(r"<body>(.*)</body>", done.stdout.decode(), re.S)[1]
    return {tuple(key.split()): each for key, each in json.loads(html.unescape(body)).items()}
