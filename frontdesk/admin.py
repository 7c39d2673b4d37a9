from frontdesk import search  # noqa: F401
from frontdesk.calls import page  # noqa: F401
