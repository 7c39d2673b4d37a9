"""Changing a hook's receivers for the length of a test."""

from contextlib import contextmanager


@contextmanager
def restored(hook):
    receivers = hook.copy()
    try:
        yield hook
    finally:
        hook[:] = receivers


@contextmanager
def disconnected(hook):
    with restored(hook):
        hook.clear()
        yield


@contextmanager
def connected(hook, receiver):
    with restored(hook):
        hook.connect(receiver)
        yield
