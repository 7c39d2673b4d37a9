from frontdesk import search  # noqa: F401
