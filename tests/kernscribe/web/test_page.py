"""The page, used in Chromium as a musician would use it, on one real ``kernscribe serve``."""

import base64
import re
import shlex
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from benchmarks import web
from kernscribe.io.midi.reader import read_midi
from tests.helpers.commands import run_command

WALTZ = Path(__file__).parents[2] / "fixtures/faults/daw-waltz.mid"
PATIENCE = 90_000
"""In milliseconds. It only bounds a failure, even on a busy machine."""
LISTEN = """
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  (window.tones ??= []).push([this.frequency.value, when]);
  document.body.dataset.tones = "|".repeat(tones.length);
  start.call(this, when);
};
"""
"""Notes each tone that the synthesiser starts."""
CARRY = """(encoded) => {
  const carried = new DataTransfer();
  carried.items.add(new File([Uint8Array.from(atob(encoded), (c) => c.charCodeAt())], "take.w64"));
  return carried;
}"""


@pytest.fixture(scope="module")
def site(chromium, tmp_path_factory):
    stored, audio = tmp_path_factory.mktemp("server"), tmp_path_factory.mktemp("audio")
    take = web.minuet(audio / "take.wav", 8)
    flags = (
        "--use-fake-device-for-media-stream",
        "--use-fake-ui-for-media-stream",
        f"--use-file-for-fake-audio-capture={take}",
        "--host-resolver-rules=MAP other.example 127.0.0.1",
        "--no-proxy-server",
    )
    expect.set_options(timeout=PATIENCE)
    with (
        web.serving(TMPDIR=str(stored)) as (url, server),
        web.chromium(chromium, *flags) as browser,
    ):
        context = browser.new_context(viewport={"width": 1200, "height": 800})
        context.set_default_timeout(PATIENCE)
        context.add_init_script(LISTEN)
        yield SimpleNamespace(url=url, server=server, context=context, take=take, stored=stored)
    assert list(stored.glob("kernscribe-*")) == []


@pytest.fixture
def new_tab(site):
    """Opens tabs, in which no script may fail, and nothing may be asked of another host."""
    tabs, faults = [], []

    def open_tab(file=None):
        tabs.append(tab := site.context.new_page())
        tab.on("pageerror", faults.append)
        tab.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        tab.on(
            "request",
            lambda sent: (
                site.url[:-1] in sent.url or sent.url.startswith("data:") or faults.append(sent.url)
            ),
        )
        tab.goto(site.url)
        tab.locator("#limit:not(:empty)").wait_for()
        if file:
            tab.set_input_files("#file", file)
            tab.locator("#score .note").first.wait_for()
        return tab

    yield open_tab
    for tab in tabs:
        tab.close()
    assert faults == []


def settled(tab):
    """Wait for the corrections, and return the line that describes the score."""
    tab.locator("#editor:not([aria-busy=true])").wait_for()
    return tab.text_content("#summary")


def click_note(tab, index):
    """Return the note whose head was clicked."""
    note = tab.locator("#score .note").nth(index)
    note.locator(".notehead").click(force=True)
    return note


def type_into(tab, selector, text):
    tab.fill(selector, text)
    tab.press(selector, "Enter")
    settled(tab)


def download(tab, extension):
    """Return the download, and the words of the command that the page shows for it."""
    tab.click("#show-download")
    tab.check(f"#formats [value={extension}]")
    with tab.expect_download() as started:
        tab.click("#save")
    words = shlex.split(tab.text_content("#command"))
    tab.keyboard.press("Escape")
    return started.value, words


def start_upload(tab, file):
    """Return the piece's URL."""
    with tab.expect_request("**/api/pieces/*") as asked:
        tab.set_input_files("#file", file)
    return asked.value.url


def drawn(tab):
    return tab.inner_html("#score").replace(" sounding", "")


def audio(tab, name):
    return tab.evaluate(f"document.getElementById('audio').{name}")


def test_it_listens_on_loopback_only(site):
    listening = [each for each in site.server.net_connections() if each.status == "LISTEN"]
    assert [f"http://{each.laddr.ip}:{each.laddr.port}/" for each in listening] == [site.url]
    assert site.url.startswith("http://127.0.0.1:")


def test_a_recording_that_the_browser_cannot_decode_is_dropped_and_played(site, new_tab, tmp_path):
    samples, rate = soundfile.read(site.take)
    soundfile.write(tmp_path / "take.w64", samples, rate)
    tab = new_tab()
    carried = tab.evaluate_handle(
        CARRY, base64.b64encode((tmp_path / "take.w64").read_bytes()).decode()
    )
    tab.dispatch_event("body", "drop", {"dataTransfer": carried})
    expect(tab.locator("#time")).to_have_text("0:00 / 0:08")
    assert tab.locator("#score .sounding").count() == 0

    tab.select_option("#speed", "0.5")
    note = click_note(tab, 8)
    expect(tab.locator("#play")).to_have_attribute("aria-label", "Pause")
    assert (audio(tab, "paused"), audio(tab, "playbackRate")) == (False, 0.5)
    assert audio(tab, "currentTime") > 1
    expect(note).not_to_have_class(re.compile("sounding"))
    tab.locator("#score .sounding").first.wait_for()
    assert tab.evaluate("window.tones") is None

    for mix, is_muted in (("both", False), ("score", True)):
        tab.check(f"#mix [value={mix}]")
        tab.evaluate("window.tones = []; delete document.body.dataset.tones")
        click_note(tab, 8)
        tab.locator("body[data-tones]").wait_for()
        assert audio(tab, "muted") == is_muted


def test_a_midi_file_is_played_and_corrected_by_keyboard(new_tab):
    tab = new_tab(WALTZ)
    before, first = settled(tab), tab.locator("#score .note").first
    expect(tab.locator("#mix")).to_be_hidden()
    tab.keyboard.press("ArrowRight")
    assert tab.locator("#score .sounding").count() > 0
    tab.keyboard.press("Home")
    tab.keyboard.press("Space")
    tab.locator("body[data-tones^='||||']").wait_for()
    tab.keyboard.press("Space")
    expect(tab.locator("#play")).to_have_attribute("aria-label", "Play")
    tab.keyboard.press("End")
    expect(first).not_to_have_class(re.compile("sounding"))
    pitches = 69 + 12 * np.log2(np.array(tab.evaluate("tones"))[:, 0] / 440)
    assert set(pitches.round(2)) <= {note.midi for note in read_midi(WALTZ).performance.notes}
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    assert settled(tab) != before
    tab.keyboard.press("Control+z")
    assert settled(tab) == before


def test_each_correction_then_download_and_undo(site, new_tab, tmp_path, monkeypatch):
    tab = new_tab(site.take)
    uploads = []
    tab.on("request", lambda sent: sent.method == "POST" and uploads.append(sent))
    first, original = settled(tab), drawn(tab)

    other = tab.locator("#alternatives [aria-pressed=false]").first
    rhythm = other.text_content()
    assert other.locator("img").evaluate("image => image.decode().then(() => image.naturalWidth)")
    other.click()
    assert rhythm in settled(tab) != first
    expect(tab.locator("#alternatives [aria-pressed=true]")).to_have_text(rhythm)
    tab.click("#undo")
    assert settled(tab) == first

    type_into(tab, "#tempo", "100")
    for selector, value, expected in (
        ("[data-move=halve]", None, "♩ = 50"),
        ("[data-move=double]", None, "♩ = 100"),
        ("#meter", "4/4", "4/4"),
        ("#pickup", "1", "pickup of 1 quarter"),
        ("[data-move=later]", None, "pickup of 2 quarters"),
        ("[data-move=earlier]", None, "pickup of 1 quarter"),
        ("#key", "Em", "E minor"),
        ("[data-transpose='1']", None, "F minor"),
        ("#instrument", "guitar", "Guitar"),
    ):
        tab.select_option(selector, value) if value else tab.click(selector)
        assert expected in settled(tab)
    modern = drawn(tab)
    tab.select_option("#tuning", "415")
    settled(tab)
    assert drawn(tab) != modern

    counts = [tab.locator("#score .note").count()]
    type_into(tab, "#start", "2")
    counts.append(tab.locator("#score .note").count())
    tab.focus("#score")
    for key in ("End", "ArrowLeft", "ArrowLeft"):
        tab.keyboard.press(key)
    tab.click("[data-trim=end]")
    settled(tab)
    assert counts[0] > counts[1] > tab.locator("#score .note").count()
    type_into(tab, "#start", "100")
    expect(tab.locator("#error")).to_contain_text("must come after the start")
    expect(tab.locator("#start")).to_have_value("2")
    type_into(tab, "#title", "Menuet")

    file, words = download(tab, "musicxml")
    monkeypatch.chdir(tmp_path)
    shutil.copy(site.take, tmp_path)
    assert (run_command(*words[1:]), file.suggested_filename) == (0, "Menuet.musicxml")
    assert Path("Menuet.musicxml").read_bytes() == file.path().read_bytes()

    tab.evaluate("for (let n = 0; n < 20; n++) document.getElementById('undo').click()")
    assert (settled(tab), drawn(tab), uploads) == (first, original, [])
    tab.click("#redo")
    expect(tab.locator("#tempo")).to_have_value("100")


def test_a_take_from_the_microphone(new_tab):
    tab = new_tab()
    tab.click("#record")
    expect(tab.locator("#recorded-time")).not_to_have_text(re.compile("0:0[012]"))
    tab.click("#finish-recording")
    tab.locator("#score .note").nth(2).wait_for()
    expect(tab.locator("#time")).not_to_have_text("0:00 / 0:00")
    tab.click("#show-download")
    with tab.expect_download() as started:
        tab.click("#save-recording")
    assert f"transcribe {started.value.suggested_filename} " in tab.text_content("#command")


def test_two_tabs_keep_their_own_pieces_and_one_can_cancel(site, new_tab, tmp_path):
    samples, rate = soundfile.read(site.take, dtype="int16")
    soundfile.write(tmp_path / "long.wav", np.tile(samples[::5], 150), rate // 5)
    one, other = new_tab(WALTZ), new_tab()
    url = start_upload(other, tmp_path / "long.wav")
    expect(other.locator("#step")).to_have_text(re.compile("Reading|Listening"))
    one.select_option("#meter", "5/4")
    with other.expect_response(lambda response: response.request.method == "DELETE"):
        other.click("#cancel")
    expect(other.locator("#choose")).to_be_focused()
    assert site.context.request.get(url).status == 404
    assert list(site.stored.glob(f"*/{url[-32:]}")) == []
    other.set_input_files("#file", WALTZ)
    expect(other.locator("#summary")).to_contain_text("3/4")
    assert "5/4" in settled(one)


def test_a_piece_that_the_server_let_go_comes_back_with_its_corrections(site, new_tab):
    tab = new_tab()
    url = start_upload(tab, WALTZ)
    tab.select_option("#meter", "5/4")
    settled(tab)
    site.context.request.delete(url)
    tab.select_option("#key", "Eb")
    assert "E♭ major · 5/4" in settled(tab)


def test_markup_stays_text_and_a_phone_is_wide_enough(new_tab):
    markup = "<script>document.body.remove()</script><img src=x onerror=document.body.remove()>"
    tab, name = new_tab(), "<img src=x onerror=document.body.remove()>.mid"
    tab.set_viewport_size({"width": 340, "height": 680})
    tab.set_input_files("#file", {"name": name, "mimeType": "", "buffer": WALTZ.read_bytes()})
    expect(tab.locator("#title")).to_have_value(name.removesuffix(".mid"))
    type_into(tab, "#title", markup)
    assert (tab.title(), tab.locator("body script, img[src=x]").count()) == (
        f"{markup} · kernscribe",
        0,
    )
    file, _ = download(tab, "svg")
    assert markup in ElementTree.parse(file.path()).getroot().itertext()
    assert file.suggested_filename.startswith("_script_document.body.remove()__script_")
    tab.click("#show-panel")
    for selector in ("#score > svg", "#show-download", "#meter", "#speed", "#time"):
        box = tab.locator(selector).first.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 340


def test_bad_and_huge_files_are_refused(new_tab, tmp_path):
    (tmp_path / "empty.wav").touch()
    with (tmp_path / "huge.wav").open("wb") as file:
        file.truncate(1_000_000_001)
    tab = new_tab()
    for name, cause in (("empty", "is empty"), ("huge", "is larger than the limit of 1,000 MB")):
        tab.set_input_files("#file", tmp_path / f"{name}.wav")
        expect(tab.get_by_role("alert")).to_have_text(f"{name}.wav: {cause}")
    expect(tab.locator("#choose")).to_be_visible()


def test_another_site_in_the_same_browser_is_refused(site):
    class OtherSite(BaseHTTPRequestHandler):
        def do_GET(self):
            form = f'<form method="post" action="{site.url}api/pieces"><button>Send</button></form>'
            self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{form}".encode())

    tab = site.context.new_page()
    assert tab.goto(site.url.replace("127.0.0.1", "other.example")).status == 403
    with ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as other:
        threading.Thread(target=other.serve_forever, args=[0.01], daemon=True).start()
        tab.goto(f"http://127.0.0.1:{other.server_port}/")
        tab.click("button")
        expect(tab.locator("body")).to_have_text("this server answers only its own page")
        other.shutdown()
    tab.close()
