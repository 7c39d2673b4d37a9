from frontdesk import moving_pages, search  # noqa: F401
from frontdesk.calls import page  # noqa: F401
from frontdesk.first_day import pages  # noqa: F401
