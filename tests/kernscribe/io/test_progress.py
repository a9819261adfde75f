import io
import sys
import warnings

import pytest
import tqdm.std

from kernscribe.io.process import run
from kernscribe.io.progress import LOG_INTERVAL, Progress, progress_bar


@pytest.fixture
def slow(monkeypatch):
    """Yield items that each take a second on tqdm's clock."""
    now = [1.0]
    monkeypatch.setattr(tqdm.std, "time", lambda: now[0])

    def items(count):
        for item in range(count):
            now[0] += 1
            yield item

    return items


def test_a_log_gets_an_occasional_plain_line(slow, capsys):
    total = round(3.5 * LOG_INTERVAL)
    assert list(Progress("a.wav", shown=True)(slow(total), "reading", total)) == list(range(total))
    lines = capsys.readouterr().err.removesuffix("\n").split("\n")
    assert len(lines) == 3
    assert all(line.startswith("a.wav: reading: ") and line.isprintable() for line in lines)
    assert f"{LOG_INTERVAL:.0f}/{total}" in lines[0]
    assert "|" not in "".join(lines)


def test_a_log_gets_nothing_of_short_or_hidden_work(slow, capsys):
    with progress_bar(range(5), "clean") as bar:
        for _ in slow(5):
            bar.update()
    list(progress_bar(slow(100), "train", shown=False))
    assert capsys.readouterr().err == ""


def test_a_terminal_gets_a_bar(slow, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    list(progress_bar(slow(5), "clean", 5))
    assert terminal.getvalue().count("\rclean: ") >= 5
    assert "100%|" in terminal.getvalue()


def test_a_command_prints_a_warning_as_one_line(capsys):
    with pytest.raises(SystemExit) as stop:
        run(lambda: warnings.warn("a.mid: is cut short", stacklevel=1))
    assert (stop.value.code, capsys.readouterr().err) == (None, "warning: a.mid: is cut short\n")
