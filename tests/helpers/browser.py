"""Open a page in headless Chromium, and ask it what loaded."""

import html
import json
import os
import re
import subprocess

# The page itself may run no script, so this one frames it and looks in.
PROBE = """<iframe src="%s" width="1200" height="900"></iframe><pre id="answer"></pre><script>
document.querySelector("iframe").onload = (event) => {
  const page = event.target.contentDocument, sounds = [];
  for (const audio of page.querySelectorAll("audio")) {
    const playable = audio.canPlayType(audio.src.slice(5).split(";")[0]);
    sounds.push({playable, error: !!audio.error, seconds: audio.duration});
  }
  document.getElementById("answer").textContent = JSON.stringify({
    title: page.title, text: page.body.innerText, sounds, scripts: page.scripts.length,
    images: [...page.images].map((image) => image.naturalWidth),
    sources: [...page.querySelectorAll("[src],[href]")].map(e => (e.src || e.href).split(":")[0]),
    overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
  });
};
</script>"""


def open_page(chromium, path, scratch):
    (scratch / "probe.html").write_text(PROBE % path.resolve().as_uri())
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--allow-file-access-from-files", f"--user-data-dir={scratch / 'profile'}", "--dump-dom"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    done = subprocess.run(
        [chromium, *flags, (scratch / "probe.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    )
    return json.loads(
        html.unescape(re.search(r'<pre id="answer">(.*?)</pre>', done.stdout, re.S)[1])
    )
