"""Real processes with a Redis that is paused, a mail server that is silent, and a database behind PgBouncer."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager

import pytest

from operations.backup.folder import checked_manifest
from operations.home import SOURCE_ROOT
from tests.faults import month, services
from tests.faults.services import until
from tests.operations.installation import fork

pytestmark = pytest.mark.same_on_both


def test_all_works_behind_pgbouncer_in_transaction_mode(tmp_path):
    with services.pooled_postgres() as url:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("KENSHIN_")} | {
            "DJANGO_SETTINGS_MODULE": "config.settings",
            "KENSHIN_HOME": str(tmp_path / "home"),
            "DATABASE_URL": url,
            "REDIS_URL": "",
            "EMAIL_URL": "",
        }
        program = [
            sys.executable,
            "manage.py",
            "shell",
            "--command",
            "from tests.faults.behind_pgbouncer import work; work()",
        ]
        process = subprocess.run(program, env=environment, cwd=SOURCE_ROOT, capture_output=True, text=True)

    assert process.returncode == 0, process.stderr
    result = json.loads(process.stdout.splitlines()[-1])
    assert result["exported"].pop("ledger") == month.CONTRACTS + 4
    assert result["exported"].pop("contracts/reading") >= month.CONTRACTS
    assert (set(result["exported"].values()), result["zone"]) == ({month.CONTRACTS}, "UTC")
    assert checked_manifest(tmp_path / "backup")["tables"]["billing_invoice"]["rows"] == month.CONTRACTS
    rows, peak_bytes = result["large"]
    assert (rows, peak_bytes < 20_000_000) == (20_000, True)


@contextmanager
def office_with(site, **environment):
    """Starts the site's programs with other settings. Each is a new process, since settings are read once."""

    def start(module, *arguments, output=os.devnull):
        process = fork(module, arguments, site.environment | environment, SOURCE_ROOT, [output])
        stack.callback(process.join)
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        yield start


def worker(queues):
    quiet = ("--loglevel=WARNING", "--without-gossip", "--without-mingle", "--without-heartbeat")
    return "celery", "--app=config.celery", "--quiet", "worker", "--pool=solo", f"--queues={queues}", *quiet


def test_pages_answer_while_redis_is_paused_and_the_sweep_catches_up(site, by_commands, tmp_path):
    site.restore("contracts")
    with closing(services.Redis(tmp_path)) as redis, office_with(site, REDIS_URL=redis.url) as start:
        start(*worker("celery"))
        until(redis.has_worker, "the worker")
        with redis.paused():
            start("tests.faults.web_requests", "visit", output=tmp_path / "answers").join()
        assert json.loads((tmp_path / "answers").read_text()) == {"health": [503, "failing"], "run": 200}

        redis.empty()
        assert site.call("sweep_if_waiting")
        start("tests.faults.web_requests", "sweep").join()
        until(lambda: not site.call("sweep_if_waiting"), "the run")


def test_workers_for_celery_and_pdf_alone_still_send_mail(site, by_workers):
    site.restore("rendering")
    site.call("sweep")
    with office_with(site, KENSHIN_MAIL_WORKER="0") as start:
        start(*worker("pdf"))
        until(lambda: len(site.mail.received) == month.EMAILED, "the mail")
    month.assert_mailed_once(site)


def test_a_silent_mail_server_holds_up_no_billing(site, by_workers):
    site.restore("rendering")
    site.call("sweep")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(120)
        with office_with(site, EMAIL_URL=f"smtp://127.0.0.1:{silent.getsockname()[1]}") as start:
            start(*worker("mail"))
            with silent.accept()[0]:
                site.call("start_run", "2025-06")
                assert site.call("sweep_if_waiting")
                start(*worker("celery,pdf"))
                until(lambda: not site.call("sweep_if_waiting"), "the run")
                assert {each["problem"] for each in site.call("deliveries")} == {""}, "The mail had timed out."
