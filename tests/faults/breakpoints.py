"""Counts what Kenshin's processes do, and halts the one that reaches a chosen breakpoint until the test lets it go.

A breakpoint is the n-th event of a kind. Each kind has a file, to which any process adds a byte for each event.
"""

import os
import smtplib
import time
from contextlib import suppress
from datetime import timedelta
from functools import wraps

KINDS = ("sql", "commit", "committed", "store", "stored", "publish", "connect", "send", "sent")
# A task's end. It is counted too, but is no breakpoint.
ENDED = "ended"


class Breakpoints:
    def __init__(self, folder):
        self.folder = folder
        self._plan, self._halted, self._clock = folder / "plan", folder / "halted", folder.with_name("clock")

    def begin(self, point=None):
        self.folder.mkdir(exist_ok=True)
        for path in self.folder.iterdir():
            path.unlink()
        if point:
            self._plan.symlink_to("{} {}".format(*point))

    def count(self, kind):
        path = self.folder / kind
        return path.stat().st_size if path.exists() else 0

    def counts(self):
        return {kind: count for kind in KINDS if (count := self.count(kind))}

    def total(self):
        return sum(map(self.count, (*KINDS, ENDED)))

    def halted(self):
        """The id of the process that waits at the breakpoint."""
        return _read(self._halted, int)

    def release(self):
        self._halted.unlink()

    def minutes_ahead(self):
        return _read(self._clock, int) or 0

    def set_clock(self, minutes_ahead):
        draft = self._clock.with_suffix(".new")
        draft.symlink_to(str(minutes_ahead))
        draft.replace(self._clock)

    def record(self, kind):
        with suppress(OSError), (self.folder / kind).open("ab", buffering=0) as events:  # the disk may be full
            events.write(b".")
            if _read(self._plan, str) == f"{kind} {events.tell()}":
                self._halted.symlink_to(str(os.getpid()))
                while self.halted():
                    time.sleep(0.025)


def _read(link, convert):
    """A link's target is a note that is never seen half written."""
    with suppress(FileNotFoundError):
        return convert(os.readlink(link))
    return None


def watch(breakpoints):
    """Makes this process and its children report their events, and read the office's clock."""
    from celery import signals
    from django.core.files.storage import FileSystemStorage
    from django.db.backends.base.base import BaseDatabaseWrapper
    from django.db.backends.utils import CursorWrapper
    from django.utils import timezone

    from office import heartbeats

    def around(owner, name, before, after=None):
        original = getattr(owner, name)

        @wraps(original)
        def reporting(*args, **kwargs):
            breakpoints.record(before)
            result = original(*args, **kwargs)
            if after:
                breakpoints.record(after)
            return result

        setattr(owner, name, reporting)

    around(CursorWrapper, "_execute_with_wrappers", "sql")
    around(BaseDatabaseWrapper, "commit", "commit", "committed")
    around(FileSystemStorage, "save", "store", "stored")
    around(smtplib.SMTP, "connect", "connect")
    around(smtplib.SMTP, "sendmail", "send", "sent")
    signals.before_task_publish.connect(lambda **_: breakpoints.record("publish"), weak=False)
    signals.task_postrun.connect(lambda **_: breakpoints.record(ENDED), weak=False)
    # How many are written depends on the time and on which process takes a task, so the counts would vary.
    heartbeats.record_heartbeat = lambda name: None
    now = timezone.now
    timezone.now = lambda: now() + timedelta(minutes=breakpoints.minutes_ahead())
