"""A process that has loaded Kenshin once, and forks the commands, workers and actions that a test asks for.

Each line of its input is a request in JSON, and is answered by one line.
"""

import gc
import json
import os
import pkgutil
import signal
import sys
import traceback
import warnings
from contextlib import suppress
from pathlib import Path

import django
from celery import shared_task

from tests.faults.breakpoints import Breakpoints, watch

WORKER = "--quiet worker --loglevel=WARNING --without-gossip --without-mingle --without-heartbeat --concurrency=2"
# Or each forked process would import them for itself.
PRELOADED = """
    billiard.sharedctypes celery.app.routes celery.apps.worker celery.backends.base celery.bin.celery
    celery.concurrency.prefork celery.events.dispatcher celery.events.receiver celery.worker.consumer
    kombu.transport.filesystem kombu.transport.redis tests.faults.actions
"""

LEAKED = []


@shared_task(name="probe.leak_memory")
def leak_memory():
    LEAKED.append(b"x" * 300_000_000)


def warm_up(breakpoints):
    django.setup()
    from django.core.management import get_commands, load_command_class
    from django.db.migrations.loader import MigrationLoader
    from django.utils import translation

    from billing.charges import runs
    from config.celery import app
    from office.imports import spool, uploads

    app.loader.import_default_modules()
    for name in ("load", "bill", "approve", "render", "correct", "verify"):
        load_command_class(get_commands()[name], name)
    for name in PRELOADED.split():
        pkgutil.resolve_name(name)
    MigrationLoader(None)
    translation.gettext("")
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")
    # A small office is worked through as a large one is: by workers, and in several pieces.
    runs.CHUNK_SIZES.update(dict.fromkeys(runs.CHUNK_SIZES, 3))
    spool.PART_ROWS, uploads.SMALL_BYTES = 3, 0
    watch(breakpoints)
    gc.freeze()


def warm_up_pdfs():
    """A process's first PDFs take seconds, for the fonts and the layouts. These are not stored."""
    from django.db import connection

    from billing.documents.content.invoice import sheet_for
    from billing.documents.pdf.render import render_sheet
    from billing.models import Invoice
    from tariffs.pricebook import PriceBook

    for invoice in Invoice.objects.all():
        render_sheet(sheet_for(invoice, PriceBook().versions))
    connection.close()
    gc.freeze()


def command(*arguments):
    from config.cli import main

    sys.argv = ["kenshin", *arguments]
    main()


def with_worker_processes(*arguments):
    """A command with enough pieces of work to fork a child process, where the machine and the database allow one."""
    from billing.charges import runs
    from billing.management.commands import render

    runs.CHUNK_SIZES.update(dict.fromkeys(runs.CHUNK_SIZES, 1))
    render.PDFS_A_TASK = 1
    command(*arguments)


def worker(queues):
    from config.celery import app

    app.worker_main([*WORKER.split(), f"--queues={queues}"])


def action(name, *arguments):
    print(json.dumps(pkgutil.resolve_name(f"tests.faults.actions:{name}")(*arguments), default=str))


def run_in_child(program, arguments, log):
    """Never returns."""
    status = 1
    try:
        os.setsid()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for descriptor, suffix in ((1, "out"), (2, "err")):
            os.dup2(os.open(f"{log}.{suffix}", os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
        {"command": command, "parallel_command": with_worker_processes, "worker": worker, "action": action}[program](
            *arguments
        )
        status = 0
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
        status = 1 if isinstance(end.code, str) else end.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stdout.flush(), sys.stderr.flush()
        os._exit(status)


def serve():
    living = set()
    try:
        for line in sys.stdin:
            request = json.loads(line)
            if isinstance(request, int):
                ended, status = os.waitpid(request, os.WNOHANG)
                living.discard(ended)
                answer = os.waitstatus_to_exitcode(status) if ended else None
            elif request == "warm_up_pdfs":
                answer = warm_up_pdfs()
            else:
                living.add(answer := os.fork() or run_in_child(*request))
            print(json.dumps(answer), flush=True)
    finally:
        for pid in living:
            with suppress(ProcessLookupError):
                os.killpg(pid, signal.SIGKILL)


if __name__ == "__main__":
    warm_up(Breakpoints(Path(sys.argv[1])))
    serve()
