"""``python -m benchmarks.web``: how long the page keeps a musician waiting, and what it retains.

It drives ``kernscribe serve`` from Chromium, and also takes the picture ``docs/pictures/web.png``.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import soundfile
from playwright.sync_api import Browser, Page, sync_playwright

from kernscribe import KernscribeError
from kernscribe.cleaning import kern_to_score
from kernscribe.io import atomic
from kernscribe.io.process import run
from kernscribe.project.storage.layout import RESULTS
from pipeline.performance.playing import play
from pipeline.synthesis.soundfonts import SynthParams, render

SECONDS = 30
"""The length of the recording that is timed."""
DROPS = 5
"""The time to a score is the median of this many drops, after the first."""
UPLOADS = 100
"""Memory is followed over this many uploads."""
UPLOAD_SECONDS = 10
"""Each of those is this long."""
PICTURE = Path("docs/pictures/web.png")

_RATE = 44100
"""The recording has this many samples a second."""
_LEAD_IN = 0.4
"""It opens with this many seconds of silence."""
_RIGHT_HAND = """
    4dd 8g 8a 8b 8cc | 4dd 4g 4g | 4ee 8cc 8dd 8ee 8ff# | 4gg 4g 4g | 4cc 8dd 8cc 8b 8a
    | 4b 8cc 8b 8a 8g | 4f# 8g 8a 8b 8g | 2.a | 4dd 8g 8a 8b 8cc | 4dd 4g 4g | 4ee 8cc 8dd 8ee 8ff#
    | 4gg 4g 4g | 4cc 8dd 8cc 8b 8a | 4b 8cc 8b 8a 8g | 4a 8b 8a 8g 8f# | 2.g
"""
"""The first half of Christian Petzold's Minuet in G, of about 1725, in ``**kern``'s spelling."""
_LEFT_HAND = """
    2G 4A | 2.B | 2.c | 2.B | 2.A | 2.G | 4d 4B 4G | 4d 8D 8c 8B 8A | 2B 4A | 4G 4B 4G | 2.c
    | 4B 8c 8B 8A 8G | 2A 4F# | 2G 4B | 4c 4d 4D | 2G 4GG
"""
_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_BROWSER_FLAGS = ("--disable-gpu", "--disable-quic", "--mute-audio")


def minuet(path: Path, seconds: float = SECONDS) -> Path:
    """Write a recording of the minuet on FluidSynth's piano."""
    notes = []
    for hand in (_LEFT_HAND, _RIGHT_HAND):
        rows = ["**kern", "*M3/4", "*MM100", *hand.replace("|", "=").split(), "*-"]
        notes += play(kern_to_score("\n".join(rows) + "\n"), tempo_scale=1, fermata=1, seed=0)[0]
    synth = SynthParams(
        sample_rate=_RATE, gain=0.5, reverb=True, chorus=False, interpolation="cubic"
    )
    late = [n._replace(onset=n.onset + _LEAD_IN, offset=n.offset + _LEAD_IN) for n in notes]
    audio = render(sorted(late), SECONDS, (0,), "FluidR3_GM.sf2", synth)
    soundfile.write(path, audio[: round(seconds * _RATE)], _RATE)
    return path


@contextmanager
def serving(**environment: str) -> Iterator[tuple[str, psutil.Process]]:
    """Run ``kernscribe serve`` with these variables set, and give its URL and its process."""
    command = [sys.executable, "-m", "kernscribe", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as server:
        try:
            assert server.stdout
            if not (url := server.stdout.readline().strip()):
                raise KernscribeError("kernscribe serve did not start")
            yield url, psutil.Process(server.pid)
        finally:
            server.terminate()


@contextmanager
def chromium(executable: str, *flags: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=[*_BROWSER_FLAGS, *flags])


def seconds_to_score(page: Page, action: Callable[[], object]) -> float:
    """Return the time from an action until the score that it asks for has been painted."""
    page.evaluate("document.getElementById('score').replaceChildren()")
    started = time.perf_counter()
    action()
    page.locator("#score .note").first.wait_for()
    page.evaluate(_PAINTED)
    return round(time.perf_counter() - started, 2)


def drop(page: Page, recording: Path) -> float:
    seconds = seconds_to_score(page, lambda: page.set_input_files("#file", recording))
    page.locator("#alternatives button").first.wait_for()
    return seconds


def time_corrections(page: Page) -> dict[str, float]:
    """Make each correction, and undo it at once. Alternatives are sought meanwhile, as in use."""

    def type_into(selector: str, text: str) -> None:
        page.fill(selector, text)
        page.press(selector, "Enter")

    actions: dict[str, Callable[[], object]] = {
        "alternative": lambda: page.locator("#alternatives button").last.click(),
        "halve": lambda: page.click("[data-move=halve]"),
        "double": lambda: page.click("[data-move=double]"),
        "barlines": lambda: page.click("[data-move=later]"),
        "meter": lambda: page.select_option("#meter", "6/8"),
        "title": lambda: type_into("#title", "Menuet"),
        "key": lambda: page.select_option("#key", "Em"),
        "instrument": lambda: page.select_option("#instrument", "guitar"),
        "tuning": lambda: page.select_option("#tuning", "415"),
        "transpose": lambda: page.select_option("#transpose", "2"),
        "trim": lambda: type_into("#start", "3.5"),
    }
    seconds, undoing = {}, []
    for name, action in actions.items():
        seconds[name] = seconds_to_score(page, action)
        undoing.append(seconds_to_score(page, lambda: page.click("#undo")))
    return seconds | {"undo": max(undoing)}


def follow_memory(page: Page, server: psutil.Process, recording: Path) -> dict[str, float]:
    """Return the server's resident memory as one page is given file after file."""
    megabytes = []
    for _ in range(UPLOADS):
        drop(page, recording)
        megabytes.append(server.memory_info().rss / 1e6)
    settled = megabytes[UPLOADS // 10 - 1 :]
    return {
        f"after_{UPLOADS // 10}": round(settled[0], 1),
        f"after_{UPLOADS // 2}": round(megabytes[UPLOADS // 2 - 1], 1),
        f"after_{UPLOADS}": round(settled[-1], 1),
        "growth_an_upload": round(float(np.polyfit(range(len(settled)), settled, 1)[0]), 3),
    }


def take_picture(page: Page) -> None:
    """Save the page as it plays the third bar."""
    page.locator("#score .measure").nth(2).locator(".notehead").first.click(force=True)
    page.locator("#score .sounding").first.wait_for()
    page.mouse.move(0, 0)
    atomic.write_bytes(PICTURE, page.screenshot())
    page.click("#play")


def main() -> None:
    from benchmarks.project import machine  # The tests use this module, and need no torch.

    executable = shutil.which("chromium") or shutil.which("google-chrome")
    if not executable:
        raise KernscribeError("this benchmark needs Chromium or Chrome on the PATH")
    with (
        tempfile.TemporaryDirectory() as folder,
        serving() as (url, server),
        chromium(executable) as browser,
    ):
        recording = minuet(Path(folder, "Minuet in G.wav"))
        page = browser.new_page(viewport={"width": 1360, "height": 820})
        page.set_default_timeout(120_000)
        page.goto(url)
        page.locator("#limit:not(:empty)").wait_for()
        first, *later = (drop(page, recording) for _ in range(1 + DROPS))
        take_picture(page)
        corrections = time_corrections(page)
        short = minuet(Path(folder, "short.wav"), UPLOAD_SECONDS)
        results = {
            "seconds_to_score": statistics.median(later),
            "seconds_to_first_score": first,
            "seconds_for_slowest_correction": max(corrections.values()),
            "seconds_for_corrections": corrections,
            "server_megabytes": follow_memory(page, server, short),
            "machine": machine() | {"chromium": browser.version},
        }
    atomic.write_json(RESULTS / "web.json", results)
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    run(main)
