"""Hands the stream to each viewer without ever waiting for one."""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Iterable
from typing import Any

import msgspec

MOST_VIEWERS = 64
_BACKLOG_BYTES = 1 << 20


def _frames(messages: Iterable[dict[str, Any]]) -> bytes:
    return b"".join(b"data: " + msgspec.json.encode(message) + b"\n\n" for message in messages)


class Viewer:
    """One connection's server-sent events. Make it in the event loop that will read it."""

    def __init__(self, first: Iterable[dict[str, Any]]) -> None:
        self._loop, self._ready = asyncio.get_running_loop(), asyncio.Event()
        self._queue: deque[bytes] = deque()
        self._put = self._taken = 0  # each has one writer, so neither needs a lock
        self.closed = False
        self.put(_frames(first))

    def put(self, frames: bytes) -> None:
        """From any one thread. A viewer that is far behind is closed, never sent a hole."""
        if self._put - self._taken > _BACKLOG_BYTES:
            self.close()
            return
        self._put += len(frames)
        self._queue.append(frames)
        self._wake()

    def close(self) -> None:
        self.closed = True
        self._wake()

    async def frames(self) -> AsyncIterator[bytes]:
        while self._queue or not self.closed:
            await self._ready.wait()
            self._ready.clear()
            if frames := b"".join(self._queue.popleft() for _ in range(len(self._queue))):
                self._taken += len(frames)
                yield frames

    def _wake(self) -> None:
        with contextlib.suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self._ready.set)


class Hub:
    """Not thread-safe: the session's lock guards it."""

    def __init__(self) -> None:
        self._viewers: list[Viewer] = []

    def __len__(self) -> int:
        return sum(not viewer.closed for viewer in self._viewers)

    def add(self, viewer: Viewer) -> None:
        self._viewers.append(viewer)

    def publish(self, messages: list[dict[str, Any]]) -> None:
        self._viewers = [viewer for viewer in self._viewers if not viewer.closed]
        if self._viewers and messages:
            frames = _frames(messages)
            for viewer in self._viewers:
                viewer.put(frames)

    def close(self) -> None:
        for viewer in self._viewers:
            viewer.close()
