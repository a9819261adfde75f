"""One uploaded file: its folder, its progress, and what was heard in it."""

import re
import secrets
import shutil
import threading
import time
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from kernscribe import Alternative, Analysis, KernscribeError, Transcription, analyse, audio_blocks
from kernscribe.web.corrections import Corrections, for_alternatives, for_revising
from kernscribe.web.notices import gathering

PLAYBACK_RATE = 32000
"""The page plays a mono WAV copy with this many samples a second, which every browser can seek."""
_LONGEST_NAME = 255
"""File systems allow a name at most this many characters."""
_SUFFIX = re.compile(r"\.[A-Za-z0-9]{1,8}")
"""Only an extension like this is given to the stored file, for the readers to go by."""


class GoneError(Exception):
    """A piece that was cancelled, closed or displaced, or never was."""

    def __init__(self) -> None:
        super().__init__("this file is no longer open; drop it on the page again")


class Progress:
    """How far a piece has got. As the callback of `analyse`, it also stops cancelled work."""

    def __init__(self) -> None:
        self.state: tuple[str, float | None] = "waiting", None
        self.cancelled = threading.Event()

    def __call__(self, step: str, share: float | None) -> None:
        if self.cancelled.is_set():
            raise GoneError
        self.state = step, share


class Piece:
    """A file in a folder of its own under `parent`. The user's `name` for it is only ever shown.

    Attributes:
        id: The secret by which its page asks for it.
        upload: Where the file is stored until it has been heard.
        playback: The copy of a recording that the page plays.
        last_used: When its page was last heard from, by `time.monotonic`.
    """

    def __init__(self, parent: Path, name: str) -> None:
        self.id = secrets.token_hex(16)
        printable = "".join(each for each in name if each >= " ")
        self.name = re.split(r"[/\\]", printable)[-1][-_LONGEST_NAME:] or "recording"
        suffix = PurePosixPath(self.name).suffix
        self._folder = parent / self.id
        self._folder.mkdir(parents=True)
        self.upload = self._folder / f"upload{suffix if _SUFFIX.fullmatch(suffix) else ''}"
        self.playback = self._folder / "playback.wav"
        self.progress, self.last_used = Progress(), time.monotonic()
        self._heard: tuple[Analysis, list[str]] | None = None
        self._revised: tuple[Corrections, Analysis, list[str]] | None = None

    @property
    def is_recording(self) -> bool:
        """Whether it is audio or video, and not MIDI."""
        return self._heard is not None and self._heard[0].tuning is not None

    def hear(self) -> None:
        """Analyse the upload, make the copy for playback, and delete the upload.

        Raises:
            KernscribeError: The file cannot be used.
            GoneError: The piece was closed meanwhile.
        """
        try:
            with self._in_own_name(), gathering() as notices:
                self.progress("reading", None)
                analysis = analyse(self.upload, progress=self.progress)
                if analysis.tuning is not None:
                    self._write_playback()
            self._heard = analysis, notices
        finally:
            self.upload.unlink(missing_ok=True)
            if self.progress.cancelled.is_set():  # Windows could not remove it while it was open.
                self.close()

    def notate(self, corrections: Corrections) -> tuple[Transcription, Analysis, list[str]]:
        """Return the transcription, the analysis behind it, and every warning about it."""
        with self._in_own_name(), gathering() as own:
            analysis, earlier = self._revise(corrections)
            made = analysis.transcription(**self._titled(corrections))
            _ = (
                made.score
            )  # A refusal must be raised here, to be given the user's name for the file.
        return made, analysis, [self._renamed(each) for each in dict.fromkeys(earlier + own)]

    def alternatives(self, count: int, corrections: Corrections) -> list[Alternative]:
        with self._in_own_name(), gathering():
            options = for_alternatives(self._titled(corrections))
            return self._revise(corrections)[0].alternatives(count, **options)

    def close(self) -> None:
        """Stop any work on it, and remove its files."""
        self.progress.cancelled.set()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _write_playback(self) -> None:
        with wave.open(str(self.playback), "wb") as file:
            file.setparams((1, 2, PLAYBACK_RATE, 0, "NONE", ""))
            for block in audio_blocks(self.upload, PLAYBACK_RATE):
                self.progress("preparing", None)
                file.writeframesraw((block.clip(-1, 1) * 32767).astype("int16").tobytes())

    def _revise(self, corrections: Corrections) -> tuple[Analysis, list[str]]:
        """The last revision is kept, because most corrections leave it as it is."""
        assert self._heard
        heard, notices = self._heard
        wanted, last = for_revising(corrections), self._revised
        if last is None or last[0] != wanted:
            with gathering() as own:
                last = self._revised = wanted, heard.revised(**wanted), own
        return last[1], notices + last[2]

    def _titled(self, corrections: Corrections) -> Corrections:
        return {"title": PurePosixPath(self.name).stem} | corrections

    def _renamed(self, message: str) -> str:
        return message.replace(str(self.upload), self.name)

    @contextmanager
    def _in_own_name(self) -> Iterator[None]:
        """Make an error name the user's file, as the command line does, and not the stored one."""
        try:
            yield
        except KernscribeError as error:
            raise KernscribeError(self._renamed(str(error))) from None
