import io
import os
import sys
import tempfile
from pathlib import Path
from threading import Thread

import pytest

from kernscribe import AudioError, KernscribeError, ScoreError
from kernscribe.cli import build_parser
from kernscribe.cli import notate as command
from kernscribe.cli.inputs import expand_inputs
from kernscribe.io import audio
from kernscribe.io.audio import AUDIO_SUFFIXES, audio_seconds
from kernscribe.io.inputs import STDIN, rereadable
from kernscribe.io.midi.reader import MAX_MIDI_BYTES, read_midi

FAULTS = Path(__file__).parents[2] / "fixtures/faults"
MP3 = (FAULTS / "joined.mp3").read_bytes()


@pytest.fixture
def pipe_in(monkeypatch, tmp_path):
    """Put bytes on standard input, and check that no temporary file is left."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield lambda data: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert not list(tmp_path.glob("kernscribe-*"))


def test_standard_input_is_read_twice_with_one_warning(pipe_in):
    pipe_in(MP3[:-5000])
    with pytest.warns(UserWarning, match="^stdin: is truncated") as caught, rereadable(STDIN):
        lengths = [audio_seconds(STDIN), audio_seconds(Path(str(STDIN)))]
    assert lengths == pytest.approx([8.7, 8.7], abs=0.1)
    assert len(caught) == 1


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "take")
    Thread(target=pipe.write_bytes, args=[MP3], daemon=True).start()
    assert audio_seconds(pipe) == 10


def test_midi_comes_through_a_pipe(pipe_in):
    pipe_in((FAULTS / "daw-4-4.mid").read_bytes())
    assert read_midi(STDIN) == read_midi(FAULTS / "daw-4-4.mid")
    pipe_in(bytes(MAX_MIDI_BYTES + 1))
    with pytest.raises(ScoreError, match="stdin: cannot be read: a pipe may carry 4 MB at most"):
        read_midi(STDIN)


def test_a_pipe_that_is_empty_endless_or_a_terminal_is_refused(pipe_in, monkeypatch):
    pipe_in(b"")
    with pytest.raises(AudioError, match="stdin: is empty"):
        audio_seconds(STDIN)
    monkeypatch.setattr(audio, "MAX_PIPED_BYTES", 2**20)
    pipe_in(bytes(2**21))
    with pytest.raises(AudioError, match="may carry 1 MB at most"):
        audio_seconds(STDIN)
    monkeypatch.setattr(sys.stdin.buffer, "isatty", lambda: True)
    with pytest.raises(AudioError, match="it is a terminal"):
        audio_seconds(STDIN)


def test_a_file_called_stdin_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("stdin").write_bytes(MP3)
    assert audio_seconds(*expand_inputs([Path("stdin")], AUDIO_SUFFIXES)) == 10


def test_a_folder_gives_its_recordings_in_natural_order(tmp_path):
    for name in ("take 10.wav", "Take 2.MP3", "._take 1.wav", "cover.jpg", "list.m3u", "in/a.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    inputs = expand_inputs([Path("-"), tmp_path, Path("missing.txt")], AUDIO_SUFFIXES)
    assert [path.name for path in inputs] == ["stdin", "Take 2.MP3", "take 10.wav", "missing.txt"]
    with pytest.raises(KernscribeError, match=r"holds no file .* \.mid; its subfolders are not"):
        expand_inputs([tmp_path], [".mid"])
    with pytest.raises(KernscribeError, match="only once"):
        expand_inputs([Path("-"), Path("-")], AUDIO_SUFFIXES)


def test_the_command_takes_a_folder_and_standard_input(pipe_in, tmp_path, capsys):
    def notate(*words):
        return command.main(build_parser().parse_args(["notate", *map(str, words)]))

    (songs := tmp_path / "songs").mkdir()
    (songs / "a.MID").write_bytes((FAULTS / "last-byte-missing.mid").read_bytes())
    assert notate(songs, "-o", tmp_path / "out") == 0
    assert capsys.readouterr().err.count("warning: ") == 1
    pipe_in((FAULTS / "daw-4-4.mid").read_bytes())
    assert notate("-") == 0
    titled = (tmp_path / "out/a.krn").read_text()
    assert capsys.readouterr().out == titled.replace("!!!OTL: a\n", "") != titled
