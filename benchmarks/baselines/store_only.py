# ruff: noqa: DJ001, DJ008
"""store_only.py DATABASE: bills a second that PostgreSQL takes from Django when nothing is calculated.

DATABASE is an empty scratch database. The tables are dropped afterwards.
"""

import json
import sys
import time
from datetime import date
from decimal import Decimal

import django
from django.conf import settings
from django.db import connection, models, transaction

settings.configure(DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "NAME": sys.argv[1]}})
django.setup()
DAY, PRICE = date(2026, 11, 10), Decimal("91.19")


class Bill(models.Model):
    contract = models.BigIntegerField(db_index=True)
    start, end, due = models.DateField(), models.DateField(), models.DateField()
    usage, total, tax = models.IntegerField(), models.BigIntegerField(), models.BigIntegerField()
    state = models.CharField(max_length=10, db_index=True)
    number = models.CharField(max_length=20, null=True, unique=True)
    inputs = models.JSONField()

    class Meta:
        app_label = "baseline"


class Line(models.Model):
    bill = models.ForeignKey(Bill, models.CASCADE)
    kind = models.CharField(max_length=20)
    price = models.DecimalField(max_digits=12, decimal_places=2)
    amount = models.DecimalField(max_digits=14, decimal_places=2)

    class Meta:
        app_label = "baseline"


def inputs(i):
    return {f"k{k}": str(i) for k in range(15)}


def bill(i):
    return Bill(contract=i, start=DAY, end=DAY, due=DAY, usage=i, total=i, tax=i, state="draft", inputs=inputs(i))


def lines(parent):
    return [Line(bill=parent, kind="gas", price=PRICE, amount=PRICE) for _ in range(3)]


def row_by_row(count):
    for i in range(count):
        with transaction.atomic():
            (parent := bill(i)).save()
            for line in lines(parent):
                line.save()


def bulk_create(count):
    for _ in range(count // 1000):
        with transaction.atomic():
            bills = Bill.objects.bulk_create(map(bill, range(1000)))
            Line.objects.bulk_create(line for parent in bills for line in lines(parent))


def copy(count):
    ids = range(10**6, 10**6 + count)
    with transaction.atomic(), connection.cursor() as cursor:
        with cursor.cursor.copy(
            'copy baseline_bill(id,contract,start,"end",due,usage,total,tax,state,inputs) from stdin'
        ) as out:
            for i in ids:
                out.write_row((i, i, DAY, DAY, DAY, i, i, i, "draft", json.dumps(inputs(i))))
        with cursor.cursor.copy("copy baseline_line(bill_id,kind,price,amount) from stdin") as out:
            for i in ids:
                for _ in range(3):
                    out.write_row((i, "gas", "91.19", "91.19"))


with connection.schema_editor() as schema:
    schema.create_model(Bill)
    schema.create_model(Line)
try:
    rates = {}
    for store, count in [(row_by_row, 1000), (bulk_create, 20000), (copy, 20000)]:
        began = time.perf_counter()
        store(count)
        rates[store.__name__] = round(count / (time.perf_counter() - began))
    print(json.dumps(rates))
finally:
    with connection.schema_editor() as schema:
        schema.delete_model(Line)
        schema.delete_model(Bill)
