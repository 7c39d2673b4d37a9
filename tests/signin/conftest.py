import pytest
import time_machine
from django.utils import timezone

from config import security


@pytest.fixture
def clock(settings):
    """Stopped, and with the product's own session limits."""
    settings.SESSION_COOKIE_AGE = security.SESSION_COOKIE_AGE
    settings.KENSHIN_IDLE_SECONDS = security.KENSHIN_IDLE_SECONDS
    with time_machine.travel(timezone.now(), tick=False) as traveller:
        yield traveller
