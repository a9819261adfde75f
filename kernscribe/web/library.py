"""The pieces that the server holds, and the queues in which it works on them."""

import asyncio
import time
from collections.abc import AsyncIterable
from pathlib import Path

from kernscribe.web.limits import Limits
from kernscribe.web.piece import GoneError, Piece
from kernscribe.web.queues import BusyError, WorkQueue


class TooLargeError(Exception):
    """An upload past the limit."""

    def __init__(self, name: str, limit: int) -> None:
        super().__init__(f"{name}: is larger than the limit of {limit / 1e6:,.10g} MB")


class Library:
    """The pieces, whose files lie in `folder`. Only the event loop's thread may use it.

    Hearing, scores and alternatives have a queue each, so that a correction waits neither for
    another tab's recording nor for the alternatives.
    """

    def __init__(self, folder: Path, limits: Limits) -> None:
        self.limits, self._folder = limits, folder
        self._pieces: dict[str, Piece] = {}
        self._hearings: dict[str, asyncio.Future[None]] = {}
        # A cancelled file keeps its place for a moment, until its work notices.
        self._hearing = WorkQueue("hearing", limits.unheard + 1)
        self.scores = WorkQueue("scores", limits.requests)
        self.alternatives = WorkQueue("alternatives", limits.requests)

    async def add(self, name: str, size: int | None, chunks: AsyncIterable[bytes]) -> Piece:
        """Store an upload, and queue it to be heard. Its stated `size` is checked first.

        Raises:
            TooLargeError: The file is past the limit.
            BusyError: Too many files are still to be heard.
        """
        piece = Piece(self._folder, name)
        try:
            self._check_size(piece, size or 0)
            self._make_room()
            self._pieces[piece.id] = piece
            with piece.upload.open("wb") as file:
                async for chunk in chunks:
                    self._check_size(piece, file.tell() + len(chunk))
                    file.write(chunk)
                    piece.last_used = time.monotonic()
            self._hearings[piece.id] = self._hearing.submit(piece.hear)
        except BaseException:  # This includes the cancellation of a request that was broken off.
            self.remove(piece)
            raise
        return piece

    def find(self, identity: str) -> Piece:
        """Return a piece, and note that it is still wanted.

        Raises:
            GoneError: It is not held.
        """
        if identity not in self._hearings:
            raise GoneError
        piece = self._pieces[identity]
        piece.last_used = time.monotonic()
        return piece

    async def is_heard(self, piece: Piece, timeout: float | None = None) -> bool:
        """Wait until a piece has been heard, for at most `timeout` seconds.

        Raises:
            KernscribeError: Its file cannot be used. The piece is then removed.
            GoneError: It was removed meanwhile.
        """
        hearing = self._hearings[piece.id]
        await asyncio.wait([hearing], timeout=timeout)
        if piece.id not in self._pieces:
            raise GoneError
        if hearing.done() and (error := hearing.exception()):
            self.remove(piece)
            raise error
        return hearing.done()

    def remove(self, piece: Piece) -> None:
        """Cancel a piece's work, and free its memory and its files."""
        self._pieces.pop(piece.id, None)
        hearing = self._hearings.pop(piece.id, None)
        if hearing and not hearing.cancel():
            hearing.exception()  # Otherwise asyncio would log an error that nobody asked for.
        piece.close()

    async def remove_idle(self) -> None:
        """Keep removing the pieces whose pages went away without saying so."""
        while True:
            await asyncio.sleep(self.limits.idle_seconds / 10)
            oldest = time.monotonic() - self.limits.idle_seconds
            for piece in [each for each in self._pieces.values() if each.last_used < oldest]:
                self.remove(piece)

    async def close(self) -> None:
        """Remove every piece, and stop the queues."""
        for piece in list(self._pieces.values()):
            self.remove(piece)
        for queue in (self._hearing, self.scores, self.alternatives):
            await queue.close()

    def _check_size(self, piece: Piece, size: int) -> None:
        if size > self.limits.upload_bytes:
            raise TooLargeError(piece.name, self.limits.upload_bytes)

    def _make_room(self) -> None:
        heard = [self._pieces[key] for key, hearing in self._hearings.items() if hearing.done()]
        if len(self._pieces) - len(heard) >= min(self.limits.unheard, self.limits.pieces):
            raise BusyError
        if len(self._pieces) >= self.limits.pieces:
            self.remove(min(heard, key=lambda piece: piece.last_used))
