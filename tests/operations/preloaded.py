"""What the fork server of installation.py imports. None of it may read the settings."""

import gc
from importlib import import_module

MODULES = """
    celery.app.base celery.app.task celery.app.amqp celery.schedules kombu.transport.filesystem redis
    django.contrib.admin django.core.management.commands.migrate django.db.backends.sqlite3.base django.test
    environ fontTools.ttLib holidays.countries.japan jaconv pypdf rich.progress weasyprint yaml
    tariffs.engine.bill tariffs.engine.ending tariffs.engine.shortfall tests.operations.installation
"""

for name in MODULES.split():
    import_module(name)
gc.freeze()
