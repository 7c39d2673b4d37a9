"""An office's work from `init` to `backup`, as one process. It prints what came of it."""

import io
import json
import tracemalloc
from contextlib import redirect_stdout

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.db.models.expressions import RawSQL
from django.test import Client

from tests.faults import actions, month


def output_of(*arguments):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), write_through=True)) as output:
        call_command(*map(str, arguments))
    return output.buffer.getvalue().decode()


def rows_and_peak_bytes():
    """Of reading 40 MB, with another query in the middle."""
    wide = User.objects.filter(username="clerk").values_list(
        RawSQL("repeat('x', 2000) || generate_series(1, 20000)", [])
    )
    tracemalloc.start()
    rows = sum(number % 5000 > 0 or User.objects.exists() for number, _row in enumerate(wide.iterator()))
    return rows, tracemalloc.get_traced_memory()[1]


def work():
    folder = settings.KENSHIN_HOME.parent
    actions.open_office()
    for step, arguments in month.commands(month.write_files(folder)).items():
        if step != "rendering":  # slow, and it asks nothing new of the database
            output_of(*arguments)
    client = Client(SERVER_NAME="localhost")
    client.force_login(actions.user("clerk"))
    exports = {kind: output_of("export", kind) for kind in ("charges", "invoices", "ledger")}
    for model in ("billing/invoice", "contracts/contract", "contracts/reading"):
        exports[model] = b"".join(client.get(f"/admin/{model}/export_csv/").streaming_content).decode()
    output_of("verify")
    output_of("backup", folder / "backup")
    with connection.cursor() as cursor:
        (zone,) = cursor.execute("SHOW TIME ZONE").fetchone()
    lines = {name: len(text.splitlines()) - 1 for name, text in exports.items()}
    print(json.dumps({"exported": lines, "zone": zone, "large": rows_and_peak_bytes()}))
