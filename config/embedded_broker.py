"""Kombu's filesystem transport, made safe for processes that use it at the same moment."""

import fcntl
import os
import time
import uuid
from pathlib import Path
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps


class Channel(filesystem.Channel):
    # The two base classes disagree on the name of `payload`.
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        # Kombu writes in place, and a worker that takes the file while it is still empty dies of it.
        path = Path(self.data_folder_out) / f"{time.time_ns()}_{uuid.uuid4()}.{queue}.msg"
        draft = path.with_suffix(".draft")
        draft.write_text(dumps(payload), "utf-8")
        draft.rename(path)

    def _queue_bind(self, *args: Any) -> None:
        # Kombu creates the table of bindings before it locks it, so a second process could read it empty.
        folder = os.open(self.data_folder_out, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            super()._queue_bind(*args)
        finally:
            os.close(folder)


class Transport(filesystem.Transport):
    Channel = Channel

    def __init__(self, client: Any, **kwargs: Any) -> None:
        super().__init__(client, **kwargs)
        # There is no host, but Kombu warns at each connection unless it has a name for one.
        client.hostname = client.hostname or "localhost"

    def drain_events(self, connection: Any, timeout: float | None = None, **kwargs: Any) -> None:
        # A worker acknowledges only between these calls, and would idle for two seconds after every few tasks.
        if timeout and self.polling_interval:
            timeout = min(timeout, self.polling_interval)
        super().drain_events(connection, timeout=timeout, **kwargs)
