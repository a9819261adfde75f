"""The server's guards and bounds, tried without a browser."""

import asyncio
import functools
import gc
import shlex
import socket
import tempfile
import threading
import weakref
from pathlib import Path
from urllib.parse import unquote, urlsplit

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kernscribe
from kernscribe.cli import build_parser
from kernscribe.web import piece, views
from kernscribe.web.corrections import corrections_to_command, read_corrections
from kernscribe.web.limits import Limits
from kernscribe.web.queues import BusyError, WorkQueue
from kernscribe.web.server import running_server
from tests.helpers.commands import run_command

FAULTS = Path(__file__).parents[2] / "fixtures/faults"
WALTZ = (FAULTS / "daw-waltz.mid").read_bytes()
PARSER = build_parser()


class Client:
    def __init__(self, session, port, folder):
        self.session, self.port, self.folder = session, port, folder

    async def ask(self, path, method="GET", **options):
        async with self.session.request(method, path, **options) as response:
            return response.status, (await response.read()).decode(errors="replace")

    async def upload(self, data=WALTZ, name="waltz.mid"):
        async with self.session.post("/api/pieces", params={"name": name}, data=data) as response:
            assert response.status == 202
            return f"/api/pieces/{(await response.json())['id']}"

    async def view(self, url, **corrections):
        async with self.session.get(f"{url}/score/800", params=corrections) as response:
            assert response.status == 200, await response.text()
            return await response.json()

    def stored(self):
        return [path for server in self.folder.glob("kernscribe-*") for path in server.iterdir()]

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return Client(None, None, tmp_path)


def served(**limits):
    """Run an async test, whose `client` talks to a server of its own with these limits."""

    def decorate(test):
        async def run(client, **fixtures):
            async with (
                running_server(0, Limits(**limits)) as url,
                aiohttp.ClientSession(url) as own,
            ):
                client.session, client.port = own, urlsplit(url).port
                await test(client, **fixtures)
            assert list(client.folder.glob("kernscribe-*")) == []

        return functools.wraps(test)(lambda **fixtures: asyncio.run(run(**fixtures)))

    return decorate


@served()
async def test_only_its_own_host_and_origin_are_answered(client):
    own = f"localhost:{client.port}"
    assert (await client.ask("/", headers={"Host": own, "Origin": f"http://{own}"}))[0] == 200
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert (await client.ask("/", headers=link))[0] == 200
    for headers in (
        {"Host": f"other.example:{client.port}"},
        {"Host": f"localhost.other.example:{client.port}"},
        {"Origin": "http://other.example"},
        {"Origin": f"http://127.0.0.1:{client.port + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        link,
    ):
        assert (await client.ask("/api/choices", headers=headers))[0] == 403
        assert (await client.ask("/api/pieces", "POST", data=WALTZ, headers=headers))[0] == 403
    assert client.stored() == []


@served(upload_bytes=2_000_000)
async def test_an_upload_past_the_limit_is_refused_before_its_end(client):
    reader, writer = await asyncio.open_connection("127.0.0.1", client.port)
    head = f"POST /api/pieces HTTP/1.1\r\nHost: localhost:{client.port}\r\nContent-Length: 2000001"
    writer.write(f"{head}\r\n\r\n".encode())
    assert b" 413 " in await reader.readline()
    writer.close()

    async def of_unstated_length():
        for _ in range(3):
            yield bytes(1_000_000)

    answer = await client.ask("/api/pieces?name=a.wav", "POST", data=of_unstated_length())
    assert (answer, client.stored()) == ((413, "a.wav: is larger than the limit of 2 MB"), [])


@pytest.mark.parametrize("is_broken_off", [True, False])
@served(stalled_seconds=0.3)
async def test_an_upload_that_never_ends_leaves_nothing(client, is_broken_off):
    reader, writer = await asyncio.open_connection("127.0.0.1", client.port)
    head = f"POST /api/pieces HTTP/1.1\r\nHost: localhost:{client.port}\r\nContent-Length: 9"
    writer.write(f"{head}\r\n\r\nRIFF".encode())
    if is_broken_off:
        await client.until(client.stored)
    else:
        assert b" 408 " in await reader.readline()
    writer.close()
    await client.until(lambda: not client.stored())


@served(unheard=2)
async def test_the_queue_is_bounded_and_cancelling_frees_it(client, monkeypatch):
    started = threading.Event()

    def endless(path, progress):
        started.set()
        progress.cancelled.wait()
        progress("listening", 0.5)

    monkeypatch.setattr(piece, "analyse", endless)
    first, second = await client.upload(), await client.upload()
    await client.until(started.is_set)
    assert '"waiting"' in (await client.ask(second))[1]
    status, message = await client.ask("/api/pieces", "POST", data=WALTZ)
    assert (status, "is busy" in message, len(client.stored())) == (503, True, 2)
    monkeypatch.setattr(piece, "analyse", kernscribe.analyse)
    for url in (second, first):
        assert [(await client.ask(url, verb))[0] for verb in ("DELETE", "GET")] == [204, 404]
    assert (await client.view(await client.upload()))["meter"] == "3/4"
    assert len(client.stored()) == 1


def test_a_full_queue_of_requests_refuses_more():
    async def run():
        queue, release = WorkQueue("test", 2), threading.Event()
        jobs = [queue.submit(release.wait) for _ in range(2)]
        with pytest.raises(BusyError):
            queue.submit(int)
        release.set()
        await asyncio.gather(*jobs)
        assert await queue.submit(int) == 0
        await queue.close()

    asyncio.run(run())


@served(pieces=2)
async def test_the_piece_used_longest_ago_gives_way_and_its_memory_is_freed(client, monkeypatch):
    analyses = []

    def watched(path, progress):
        analyses.append(weakref.ref(analysis := kernscribe.analyse(path)))
        return analysis

    monkeypatch.setattr(piece, "analyse", watched)
    first, second = await client.upload(), await client.upload()
    for url in (second, first):
        await client.view(url)
    await client.view(await client.upload())
    assert [(await client.ask(url))[0] for url in (first, second)] == [200, 404]
    gc.collect()
    assert ([each() is None for each in analyses], len(client.stored())) == ([0, 1, 0], 2)


@served(idle_seconds=0.2)
async def test_a_forgotten_piece_is_removed(client):
    url = await client.upload()
    await client.until(lambda: not client.stored())
    assert (await client.ask(url))[0] == 404


@served()
async def test_no_request_names_a_path(client):
    url = await client.upload(name=f"../../{client.folder}/outside.mid")
    assert (await client.view(url))["title"] == "outside"
    assert list(client.folder.rglob("outside*")) == []
    for path in ("/static/..%2Froutes.py", "/api/pieces/..%2F/audio", f"{url}/download/..%2Fkrn"):
        assert (await client.ask(path))[0] == 404
    for name in ("model", "output"):
        answer = await client.ask(f"{url}/score/800", params={name: str(client.folder)})
        assert answer == (422, f"there is no correction called '{name}'")


@served()
async def test_errors_and_warnings_are_the_command_line_s(client, capsys, monkeypatch):
    monkeypatch.chdir(client.folder)
    for name, data in (
        ("a.mid", b"MThd"),
        ("b.mid", (FAULTS / "last-byte-missing.mid").read_bytes()),
    ):
        Path(name).write_bytes(data)
        run_command("notate", name, "-o", "out.krn")
    error, *warnings = (line.partition(": ")[2] for line in capsys.readouterr().err.splitlines())
    bad = await client.upload(b"MThd", "a.mid")
    assert (await client.ask(f"{bad}/score/800"), client.stored()) == ((422, error), [])
    damaged = await client.upload(Path("b.mid").read_bytes(), "b.mid")
    assert (await client.view(damaged, end=5))["warnings"] == warnings != []
    for name, value in (("meter", "3/5"), ("tempo", "nan"), ("start", "999"), ("transpose", "x")):
        status, message = await client.ask(f"{damaged}/score/800", params={name: value})
        assert (status, value in message, "kernscribe-" in message) == (422, True, False)


@served()
async def test_each_download_is_what_its_command_writes(client, monkeypatch):
    monkeypatch.chdir(client.folder)
    Path("-it's.mid").write_bytes(WALTZ)
    url = await client.upload(name="-it's.mid")
    corrections = {"title": '-<script>"é"/&', "transpose": "-2", "start": "1.25", "pickup": "1/2"}
    corrections |= {"instrument": "clarinet", "concert_pitch": "true", "key": "F#m"}
    downloads = (await client.view(url, **corrections))["downloads"]
    for extension in views.FORMATS:
        async with client.session.get(f"{url}/download/{extension}", params=corrections) as file:
            name, data = unquote(file.headers["Content-Disposition"][29:]), await file.read()
        assert name == downloads[extension]["name"] == f"_script__é__&.{extension}"
        assert run_command(*shlex.split(downloads[extension]["command"])[1:]) == 0
        assert Path(name).read_bytes() == data
    own = await client.view(await client.upload())
    assert own["downloads"]["mid"]["name"] == "waltz score.mid"


@served()
async def test_the_buttons_halve_every_value_and_move_only_the_barlines(client):
    url = await client.upload((FAULTS.parents[2] / "examples/elise.mid").read_bytes(), "a.mid")
    first = await client.view(url, meter="3/8")
    halved = await client.view(url, meter="3/8", **first["moves"]["halve"])
    assert (halved["meter"], halved["tempo"]) == ("3/16", first["tempo"] / 2)
    assert (halved["notes"], halved["bars"]) == (first["notes"], first["bars"])
    assert halved["moves"]["double"] == {"scale_from": None}
    later = await client.view(url, scale_from="0 1/2", **halved["moves"]["later"])
    assert (later["meter"], halved["pickup"], later["pickup"]) == ("3/16", "1/4", "1/2")
    assert (await client.ask(f"{url}/score/800?beats=a.txt"))[0] == 422


@given(st.text("-= a1$\\\"'\né", max_size=8), st.floats(0, 1e9), st.integers(-36, 36))
def test_the_command_says_what_the_query_did(title, start, transpose):
    corrections = read_corrections(
        {"title": title, "start": str(start), "transpose": str(transpose)}
    )
    command = corrections_to_command("notate", "a.mid", "a.krn", corrections)
    arguments = PARSER.parse_args(shlex.split(command)[1:])
    assert (arguments.title, float(arguments.start), arguments.transpose) == (
        title,
        start,
        transpose,
    )


def test_a_port_that_cannot_be_used_gets_one_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for port, message in ((taken.getsockname()[1], "choose another"), (70000, "to 65535")):
            with pytest.raises(kernscribe.KernscribeError, match=message):
                asyncio.run(running_server(port).__aenter__())
