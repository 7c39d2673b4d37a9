"""Kombu's filesystem transport, made safe for processes that use it at the same moment or are killed."""

import fcntl
import logging
import os
import time
import uuid
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

logger = logging.getLogger(__name__)


class Channel(filesystem.Channel):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Each queue's cached file listing, oldest last. Listing the folder for each message is slow in a backlog.
        self._listed: dict[str, list[str]] = {}

    # The two base classes disagree on the name of `payload`.
    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        # Write and then rename. Kombu writes in place, and a worker that reads the still-empty file crashes.
        path = Path(self.data_folder_out) / f"{time.time_ns()}_{uuid.uuid4()}.{queue}.msg"
        draft = path.with_suffix(".draft")
        draft.write_text(dumps(payload), "utf-8")
        draft.rename(path)

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        # Kombu moves the file to /tmp. Across file systems that is a copy, which two workers can both make.
        folder = Path(self.data_folder_in)
        if not self._listed.get(queue):
            names = (name for name in os.listdir(folder) if name.partition(".")[2] == f"{queue}.msg")
            self._listed[queue] = sorted(names, reverse=True)
        while self._listed[queue]:
            path = folder / self._listed[queue].pop()
            try:
                content = path.read_bytes()
                path.unlink()
                return loads(content)
            except FileNotFoundError:
                continue  # another worker has it
            except ValueError:
                logger.warning("A damaged message, as a power cut leaves, was dropped; the sweep will send it again.")
        raise Empty

    def _queue_bind(self, exchange: str, *args: Any) -> None:
        # Kombu creates the table of bindings before it locks it, so a second process could read it empty.
        folder = os.open(self.data_folder_out, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            try:
                self.get_table(exchange)
            except ValueError:
                # Its writer was killed. Every process binds its own queues again.
                (Path(self.control_folder) / f"{exchange}.exchange").unlink()
            super()._queue_bind(exchange, *args)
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
