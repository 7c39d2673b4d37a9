import subprocess
import sys
import time

from operations.home import SOURCE_ROOT
from tests.billing.test_commands import KINDS, SAMPLES, charges, expected


def test_one_month_with_real_processes_and_a_real_worker(installation):
    """On Redis if REDIS_URL is set. The worker alone drafts the scheduled run."""
    installation.environment["DJANGO_SETTINGS_MODULE"] = "config.settings"
    succeed = installation.succeed
    succeed("load", "suppliers", SAMPLES / "suppliers.csv")
    celery = "celery --app=config.celery --quiet worker --pool=solo --queues=celery,pdf --without-mingle"
    with subprocess.Popen(
        [sys.executable, "-m", "operations.child", *celery.split()],
        env=installation.environment | {"CELERY_SKIP_CHECKS": "1"},
        cwd=SOURCE_ROOT,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as worker:
        try:
            script = RUN_BY_THE_WORKER.format(files=[(kind, str(SAMPLES / f"{kind}.csv")) for kind in KINDS[1:]])
            assert succeed("shell", "--no-imports", "-c", script).splitlines()[-1] == "14 drafted"
            assert "flagged: 14" in succeed("bill", "2025-05")
            assert "nothing to do" in succeed("settle", "2025-05")
            assert "approved: 14" in succeed("approve", "2025-05", "--user", "boss", "--release", "checked")
            # The limit only keeps a broken worker from hanging the suite.
            assert any(list(installation.home.rglob("*.pdf")) or time.sleep(0.05) for _ in range(2400))
            succeed("render", "2025-05")
            assert len(list(installation.home.rglob("*.pdf"))) == 14
        finally:
            worker.kill()

    assert charges(succeed("export", "charges", "--month", "2025-05")) == expected("2025-05")
    assert "14 invoices, their ledger and 14 PDFs" in succeed("verify")


RUN_BY_THE_WORKER = """
import time
from django.contrib.auth.models import User
from django.core.management import call_command
from billing.charges.runs import start_run
from tariffs.engine.periods import Month

User.objects.create_superuser("boss")
for kind, path in {files}:
    call_command("load", kind, path)
run = start_run("gas", Month(2025, 5), actor=None)
any(run.progress() == (14, 14) or time.sleep(0.05) for _ in range(2400))
print(run.tally()["new"], "drafted")
"""
