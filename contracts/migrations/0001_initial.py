from decimal import Decimal

import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import office.fields
import tariffs.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Customer",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", office.fields.CodeField(max_length=30, unique=True, verbose_name="customer number")),
                ("name", models.CharField(max_length=120, verbose_name="name")),
                ("kana", models.CharField(blank=True, max_length=120, verbose_name="name in kana")),
                (
                    "honorific",
                    models.CharField(
                        blank=True,
                        choices=[("様", "様"), ("御中", "御中")],
                        help_text="If blank, it is chosen from the name.",
                        max_length=2,
                        verbose_name="honorific",
                    ),
                ),
                ("postal_code", office.fields.PostalCodeField(max_length=10, verbose_name="postal code")),
                ("address", models.CharField(max_length=200, verbose_name="billing address")),
                ("phone", office.fields.CodeField(blank=True, max_length=20, verbose_name="phone")),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email")),
                ("in_arrears", models.BooleanField(default=False, verbose_name="owes money from outside Kenshin")),
            ],
            options={
                "verbose_name": "customer",
                "verbose_name_plural": "customers",
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Contract",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "bank_code",
                    office.fields.CodeField(
                        blank=True,
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{4}\\Z", "The number of digits is wrong, or it has more than digits."
                            )
                        ],
                        verbose_name="bank code",
                    ),
                ),
                (
                    "branch_code",
                    office.fields.CodeField(
                        blank=True,
                        max_length=3,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{3}\\Z", "The number of digits is wrong, or it has more than digits."
                            )
                        ],
                        verbose_name="branch code",
                    ),
                ),
                (
                    "account_type",
                    models.CharField(
                        blank=True,
                        choices=[("1", "ordinary"), ("2", "current")],
                        max_length=1,
                        verbose_name="account type",
                    ),
                ),
                (
                    "account_no",
                    office.fields.CodeField(
                        blank=True,
                        max_length=7,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{7}\\Z", "The number of digits is wrong, or it has more than digits."
                            )
                        ],
                        verbose_name="account number",
                    ),
                ),
                ("number", office.fields.CodeField(max_length=30, unique=True, verbose_name="contract number")),
                ("district", office.fields.CodeField(blank=True, max_length=20, verbose_name="district")),
                (
                    "state",
                    models.CharField(
                        choices=[("applied", "Application"), ("active", "Activated")],
                        default="applied",
                        editable=False,
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("applied_on", models.DateField(blank=True, null=True, verbose_name="applied on")),
                ("accepted_on", models.DateField(blank=True, null=True, verbose_name="accepted on")),
                ("start_date", models.DateField(verbose_name="start date")),
                ("move_in", models.BooleanField(default=False, verbose_name="gas use starts on that day (move-in)")),
                (
                    "renews",
                    models.BooleanField(
                        default=True,
                        help_text="Untick it if either party objects; it then ends with its term.",
                        verbose_name="renews each year",
                    ),
                ),
                (
                    "term_ends",
                    tariffs.fields.MonthField(
                        db_index=True, editable=False, null=True, verbose_name="last usage month of the term"
                    ),
                ),
                ("end_date", models.DateField(editable=False, null=True, verbose_name="end date")),
                (
                    "end_cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("customer", "The customer's wish"),
                            ("unavoidable", "The customer's wish, for a cause accepted as unavoidable"),
                            ("breach", "The customer's breach, or loss of eligibility"),
                            ("supplier", "The supplier's breach or own doing"),
                            ("expiry", "The term ran out"),
                        ],
                        editable=False,
                        max_length=12,
                        verbose_name="cause of the ending",
                    ),
                ),
                (
                    "temporary_disuse",
                    models.BooleanField(
                        default=False, editable=False, verbose_name="ended only for rebuilding or new equipment"
                    ),
                ),
                (
                    "equipment",
                    models.BooleanField(
                        blank=True, null=True, verbose_name="has the equipment that the tariff requires"
                    ),
                ),
                (
                    "consents_to_curtailment",
                    models.BooleanField(blank=True, null=True, verbose_name="consents to curtailment"),
                ),
                (
                    "rated_input_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="rated input (kW)",
                    ),
                ),
                (
                    "rated_output_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="rated output (kW)",
                    ),
                ),
                (
                    "payment_method",
                    models.CharField(
                        choices=[
                            ("debit", "Direct debit"),
                            ("transfer", "Bank transfer"),
                            ("slip", "Payment slip"),
                            ("card", "Credit card"),
                        ],
                        default="transfer",
                        max_length=10,
                        verbose_name="payment method",
                    ),
                ),
                ("account_name", models.CharField(blank=True, max_length=60, verbose_name="account holder (kana)")),
                (
                    "delivery",
                    models.CharField(
                        choices=[("post", "Post"), ("email", "Email")],
                        default="post",
                        max_length=5,
                        verbose_name="invoices go by",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="tariffs.tariff",
                        verbose_name="tariff",
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="contracts",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
            ],
            options={
                "verbose_name": "contract",
                "verbose_name_plural": "contracts",
                "ordering": ["number"],
                "permissions": [("override_eligibility", "Can activate a contract that fails a condition")],
            },
        ),
        migrations.CreateModel(
            name="HistoricalAgreedFigure",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("month", tariffs.fields.MonthField(verbose_name="usage month")),
                (
                    "max_hourly",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="hourly maximum of the site (m³)",
                    ),
                ),
                (
                    "daytime",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="daytime volume (m³)",
                    ),
                ),
                (
                    "no_reading",
                    models.BooleanField(
                        default=False,
                        help_text="Its usage was billed with a later month, so it counts as 0 in the contract year.",
                        verbose_name="no reading fell in this month",
                    ),
                ),
                ("reason", models.CharField(max_length=200, verbose_name="reason")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical agreed figure",
                "verbose_name_plural": "historical agreed figures",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalContractYear",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("first_month", tariffs.fields.MonthField(verbose_name="first usage month")),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("start", "Start"),
                            ("renewal", "Renewal"),
                            ("change", "Agreed change"),
                            ("unavoidable_change", "Agreed change, accepted as unavoidable"),
                        ],
                        default="start",
                        editable=False,
                        max_length=20,
                        verbose_name="origin",
                    ),
                ),
                (
                    "max_hourly",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="contract hourly maximum",
                    ),
                ),
                (
                    "capacity",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="contract capacity",
                    ),
                ),
                (
                    "daytime",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="contract daytime volume",
                    ),
                ),
                (
                    "take_or_pay",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="take-or-pay volume",
                    ),
                ),
                (
                    "m01",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="January",
                    ),
                ),
                (
                    "m02",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="February",
                    ),
                ),
                (
                    "m03",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="March",
                    ),
                ),
                (
                    "m04",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="April",
                    ),
                ),
                (
                    "m05",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="May",
                    ),
                ),
                (
                    "m06",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="June",
                    ),
                ),
                (
                    "m07",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="July",
                    ),
                ),
                (
                    "m08",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="August",
                    ),
                ),
                (
                    "m09",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="September",
                    ),
                ),
                (
                    "m10",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="October",
                    ),
                ),
                (
                    "m11",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="November",
                    ),
                ),
                (
                    "m12",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="December",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical contract year",
                "verbose_name_plural": "historical contract years",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalCurtailment",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "date",
                    models.DateField(
                        help_text="If it ran across a reading day, enter each period's part on its own.",
                        verbose_name="date",
                    ),
                ),
                (
                    "hours",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=5,
                        validators=[django.core.validators.MinValueValidator(Decimal("0.01"))],
                        verbose_name="hours curtailed",
                    ),
                ),
                (
                    "average",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=9,
                        validators=[django.core.validators.MinValueValidator(Decimal("0.01"))],
                        verbose_name="average cut (m³ an hour)",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical curtailment",
                "verbose_name_plural": "historical curtailments",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalCustomer",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("number", office.fields.CodeField(db_index=True, max_length=30, verbose_name="customer number")),
                ("name", models.CharField(max_length=120, verbose_name="name")),
                ("kana", models.CharField(blank=True, max_length=120, verbose_name="name in kana")),
                (
                    "honorific",
                    models.CharField(
                        blank=True,
                        choices=[("様", "様"), ("御中", "御中")],
                        help_text="If blank, it is chosen from the name.",
                        max_length=2,
                        verbose_name="honorific",
                    ),
                ),
                ("postal_code", office.fields.PostalCodeField(max_length=10, verbose_name="postal code")),
                ("address", models.CharField(max_length=200, verbose_name="billing address")),
                ("phone", office.fields.CodeField(blank=True, max_length=20, verbose_name="phone")),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email")),
                ("in_arrears", models.BooleanField(default=False, verbose_name="owes money from outside Kenshin")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical customer",
                "verbose_name_plural": "historical customers",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalInspection",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("date", models.DateField(verbose_name="date")),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("confirmed", "The conditions are met"),
                            ("unmet", "The conditions are not met"),
                            ("removed", "The equipment was removed"),
                            ("refused", "Entry was refused"),
                        ],
                        max_length=10,
                        verbose_name="outcome",
                    ),
                ),
                (
                    "unmet_since",
                    models.DateField(
                        blank=True,
                        help_text="Where the tariff says so, every period since then is back-billed at the general tariff.",
                        null=True,
                        verbose_name="conditions unmet since",
                    ),
                ),
                (
                    "met_again_on",
                    models.DateField(
                        blank=True,
                        help_text="If blank, back-billing runs to the end of the contract.",
                        null=True,
                        verbose_name="met again on",
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=200, verbose_name="note")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical inspection",
                "verbose_name_plural": "historical inspections",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalReadingDate",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "reading_day",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                        verbose_name="regular reading day",
                    ),
                ),
                ("date", models.DateField(verbose_name="read on")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "supplier",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.supplier",
                        verbose_name="supplier",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical reading date",
                "verbose_name_plural": "historical reading calendar",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSupplyPoint",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("number", office.fields.CodeField(db_index=True, max_length=30, verbose_name="supply point number")),
                ("postal_code", office.fields.PostalCodeField(max_length=10, verbose_name="postal code")),
                ("address", models.CharField(max_length=200, verbose_name="address")),
                (
                    "reading_day",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="The day of the month. It moves on past holidays, unless the reading calendar gives a date.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                        verbose_name="regular reading day",
                    ),
                ),
                ("pipe_work_on", models.DateField(blank=True, null=True, verbose_name="main-pipe work finished on")),
                (
                    "pipe_cost",
                    models.PositiveBigIntegerField(
                        blank=True,
                        help_text="Before tax if the tariff adds tax to it, otherwise with tax.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(100000000000)],
                        verbose_name="the supplier's share of it (yen)",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical supply point",
                "verbose_name_plural": "historical supply points",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalSuspension",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "stopped_on",
                    models.DateField(
                        help_text="The meters need a closing reading on that day.", verbose_name="last day of supply"
                    ),
                ),
                ("resumed_on", models.DateField(blank=True, null=True, verbose_name="resumed on")),
                ("reason", models.CharField(blank=True, max_length=200, verbose_name="reason")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical suspension",
                "verbose_name_plural": "historical suspensions",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Inspection",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(verbose_name="date")),
                (
                    "outcome",
                    models.CharField(
                        choices=[
                            ("confirmed", "The conditions are met"),
                            ("unmet", "The conditions are not met"),
                            ("removed", "The equipment was removed"),
                            ("refused", "Entry was refused"),
                        ],
                        max_length=10,
                        verbose_name="outcome",
                    ),
                ),
                (
                    "unmet_since",
                    models.DateField(
                        blank=True,
                        help_text="Where the tariff says so, every period since then is back-billed at the general tariff.",
                        null=True,
                        verbose_name="conditions unmet since",
                    ),
                ),
                (
                    "met_again_on",
                    models.DateField(
                        blank=True,
                        help_text="If blank, back-billing runs to the end of the contract.",
                        null=True,
                        verbose_name="met again on",
                    ),
                ),
                ("note", models.CharField(blank=True, max_length=200, verbose_name="note")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)ss",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
            ],
            options={
                "verbose_name": "inspection",
                "verbose_name_plural": "inspections",
                "ordering": ["-date"],
            },
        ),
        migrations.CreateModel(
            name="ReadingDate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "reading_day",
                    models.PositiveSmallIntegerField(
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                        verbose_name="regular reading day",
                    ),
                ),
                ("date", models.DateField(verbose_name="read on")),
                (
                    "supplier",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.supplier",
                        verbose_name="supplier",
                    ),
                ),
            ],
            options={
                "verbose_name": "reading date",
                "verbose_name_plural": "reading calendar",
                "ordering": ["-date"],
            },
        ),
        migrations.CreateModel(
            name="SupplyPoint",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", office.fields.CodeField(max_length=30, unique=True, verbose_name="supply point number")),
                ("postal_code", office.fields.PostalCodeField(max_length=10, verbose_name="postal code")),
                ("address", models.CharField(max_length=200, verbose_name="address")),
                (
                    "reading_day",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="The day of the month. It moves on past holidays, unless the reading calendar gives a date.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                        verbose_name="regular reading day",
                    ),
                ),
                ("pipe_work_on", models.DateField(blank=True, null=True, verbose_name="main-pipe work finished on")),
                (
                    "pipe_cost",
                    models.PositiveBigIntegerField(
                        blank=True,
                        help_text="Before tax if the tariff adds tax to it, otherwise with tax.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(100000000000)],
                        verbose_name="the supplier's share of it (yen)",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
            ],
            options={
                "verbose_name": "supply point",
                "verbose_name_plural": "supply points",
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Meter",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", office.fields.CodeField(max_length=30, unique=True, verbose_name="meter number")),
                (
                    "size",
                    models.DecimalField(
                        decimal_places=1,
                        max_digits=7,
                        validators=[django.core.validators.MinValueValidator(Decimal("0.1"))],
                        verbose_name="size (m³/h)",
                    ),
                ),
                (
                    "digits",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Before the decimal point. If blank, the dial never rolls over.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(3),
                            django.core.validators.MaxValueValidator(10),
                        ],
                        verbose_name="digits of the dial",
                    ),
                ),
                ("installed_on", models.DateField(verbose_name="installed on")),
                (
                    "initial_reading",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=14,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="reading at installation",
                    ),
                ),
                ("removed_on", models.DateField(blank=True, null=True, verbose_name="removed on")),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "supply_point",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="meters",
                        to="contracts.supplypoint",
                        verbose_name="supply point",
                    ),
                ),
            ],
            options={
                "verbose_name": "meter",
                "verbose_name_plural": "meters",
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="HistoricalMeter",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("number", office.fields.CodeField(db_index=True, max_length=30, verbose_name="meter number")),
                (
                    "size",
                    models.DecimalField(
                        decimal_places=1,
                        max_digits=7,
                        validators=[django.core.validators.MinValueValidator(Decimal("0.1"))],
                        verbose_name="size (m³/h)",
                    ),
                ),
                (
                    "digits",
                    models.PositiveSmallIntegerField(
                        blank=True,
                        help_text="Before the decimal point. If blank, the dial never rolls over.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(3),
                            django.core.validators.MaxValueValidator(10),
                        ],
                        verbose_name="digits of the dial",
                    ),
                ),
                ("installed_on", models.DateField(verbose_name="installed on")),
                (
                    "initial_reading",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=14,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="reading at installation",
                    ),
                ),
                ("removed_on", models.DateField(blank=True, null=True, verbose_name="removed on")),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "supply_point",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.supplypoint",
                        verbose_name="supply point",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical meter",
                "verbose_name_plural": "historical meters",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalContract",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                (
                    "bank_code",
                    office.fields.CodeField(
                        blank=True,
                        max_length=4,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{4}\\Z", "The number of digits is wrong, or it has more than digits."
                            )
                        ],
                        verbose_name="bank code",
                    ),
                ),
                (
                    "branch_code",
                    office.fields.CodeField(
                        blank=True,
                        max_length=3,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{3}\\Z", "The number of digits is wrong, or it has more than digits."
                            )
                        ],
                        verbose_name="branch code",
                    ),
                ),
                (
                    "account_type",
                    models.CharField(
                        blank=True,
                        choices=[("1", "ordinary"), ("2", "current")],
                        max_length=1,
                        verbose_name="account type",
                    ),
                ),
                (
                    "account_no",
                    office.fields.CodeField(
                        blank=True,
                        max_length=7,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[0-9]{7}\\Z", "The number of digits is wrong, or it has more than digits."
                            )
                        ],
                        verbose_name="account number",
                    ),
                ),
                ("number", office.fields.CodeField(db_index=True, max_length=30, verbose_name="contract number")),
                ("district", office.fields.CodeField(blank=True, max_length=20, verbose_name="district")),
                (
                    "state",
                    models.CharField(
                        choices=[("applied", "Application"), ("active", "Activated")],
                        default="applied",
                        editable=False,
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("applied_on", models.DateField(blank=True, null=True, verbose_name="applied on")),
                ("accepted_on", models.DateField(blank=True, null=True, verbose_name="accepted on")),
                ("start_date", models.DateField(verbose_name="start date")),
                ("move_in", models.BooleanField(default=False, verbose_name="gas use starts on that day (move-in)")),
                (
                    "renews",
                    models.BooleanField(
                        default=True,
                        help_text="Untick it if either party objects; it then ends with its term.",
                        verbose_name="renews each year",
                    ),
                ),
                (
                    "term_ends",
                    tariffs.fields.MonthField(
                        db_index=True, editable=False, null=True, verbose_name="last usage month of the term"
                    ),
                ),
                ("end_date", models.DateField(editable=False, null=True, verbose_name="end date")),
                (
                    "end_cause",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("customer", "The customer's wish"),
                            ("unavoidable", "The customer's wish, for a cause accepted as unavoidable"),
                            ("breach", "The customer's breach, or loss of eligibility"),
                            ("supplier", "The supplier's breach or own doing"),
                            ("expiry", "The term ran out"),
                        ],
                        editable=False,
                        max_length=12,
                        verbose_name="cause of the ending",
                    ),
                ),
                (
                    "temporary_disuse",
                    models.BooleanField(
                        default=False, editable=False, verbose_name="ended only for rebuilding or new equipment"
                    ),
                ),
                (
                    "equipment",
                    models.BooleanField(
                        blank=True, null=True, verbose_name="has the equipment that the tariff requires"
                    ),
                ),
                (
                    "consents_to_curtailment",
                    models.BooleanField(blank=True, null=True, verbose_name="consents to curtailment"),
                ),
                (
                    "rated_input_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="rated input (kW)",
                    ),
                ),
                (
                    "rated_output_kw",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        max_digits=10,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="rated output (kW)",
                    ),
                ),
                (
                    "payment_method",
                    models.CharField(
                        choices=[
                            ("debit", "Direct debit"),
                            ("transfer", "Bank transfer"),
                            ("slip", "Payment slip"),
                            ("card", "Credit card"),
                        ],
                        default="transfer",
                        max_length=10,
                        verbose_name="payment method",
                    ),
                ),
                ("account_name", models.CharField(blank=True, max_length=60, verbose_name="account holder (kana)")),
                (
                    "delivery",
                    models.CharField(
                        choices=[("post", "Post"), ("email", "Email")],
                        default="post",
                        max_length=5,
                        verbose_name="invoices go by",
                    ),
                ),
                ("history_id", models.AutoField(primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                ("history_change_reason", models.CharField(max_length=100, null=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.customer",
                        verbose_name="customer",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "tariff",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="tariffs.tariff",
                        verbose_name="tariff",
                    ),
                ),
                (
                    "supply_point",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="contracts.supplypoint",
                        verbose_name="supply point",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical contract",
                "verbose_name_plural": "historical contracts",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.AddField(
            model_name="contract",
            name="supply_point",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="contracts",
                to="contracts.supplypoint",
                verbose_name="supply point",
            ),
        ),
        migrations.CreateModel(
            name="Suspension",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "stopped_on",
                    models.DateField(
                        help_text="The meters need a closing reading on that day.", verbose_name="last day of supply"
                    ),
                ),
                ("resumed_on", models.DateField(blank=True, null=True, verbose_name="resumed on")),
                ("reason", models.CharField(blank=True, max_length=200, verbose_name="reason")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)ss",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
            ],
            options={
                "verbose_name": "suspension",
                "verbose_name_plural": "suspensions",
                "ordering": ["-stopped_on"],
            },
        ),
        migrations.CreateModel(
            name="AgreedFigure",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", tariffs.fields.MonthField(verbose_name="usage month")),
                (
                    "max_hourly",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="hourly maximum of the site (m³)",
                    ),
                ),
                (
                    "daytime",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="daytime volume (m³)",
                    ),
                ),
                (
                    "no_reading",
                    models.BooleanField(
                        default=False,
                        help_text="Its usage was billed with a later month, so it counts as 0 in the contract year.",
                        verbose_name="no reading fell in this month",
                    ),
                ),
                ("reason", models.CharField(max_length=200, verbose_name="reason")),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)ss",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
            ],
            options={
                "verbose_name": "agreed figure",
                "verbose_name_plural": "agreed figures",
                "ordering": ["-month"],
                "constraints": [models.UniqueConstraint(fields=("contract", "month"), name="one_agreed_figure")],
            },
        ),
        migrations.CreateModel(
            name="ContractYear",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("first_month", tariffs.fields.MonthField(verbose_name="first usage month")),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("start", "Start"),
                            ("renewal", "Renewal"),
                            ("change", "Agreed change"),
                            ("unavoidable_change", "Agreed change, accepted as unavoidable"),
                        ],
                        default="start",
                        editable=False,
                        max_length=20,
                        verbose_name="origin",
                    ),
                ),
                (
                    "max_hourly",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="contract hourly maximum",
                    ),
                ),
                (
                    "capacity",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="contract capacity",
                    ),
                ),
                (
                    "daytime",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="contract daytime volume",
                    ),
                ),
                (
                    "take_or_pay",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="take-or-pay volume",
                    ),
                ),
                (
                    "m01",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="January",
                    ),
                ),
                (
                    "m02",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="February",
                    ),
                ),
                (
                    "m03",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="March",
                    ),
                ),
                (
                    "m04",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="April",
                    ),
                ),
                (
                    "m05",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="May",
                    ),
                ),
                (
                    "m06",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="June",
                    ),
                ),
                (
                    "m07",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="July",
                    ),
                ),
                (
                    "m08",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="August",
                    ),
                ),
                (
                    "m09",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="September",
                    ),
                ),
                (
                    "m10",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="October",
                    ),
                ),
                (
                    "m11",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="November",
                    ),
                ),
                (
                    "m12",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="December",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="years",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
            ],
            options={
                "verbose_name": "contract year",
                "verbose_name_plural": "contract years",
                "ordering": ["first_month"],
                "constraints": [
                    models.UniqueConstraint(fields=("contract", "first_month"), name="one_year_per_first_month")
                ],
            },
        ),
        migrations.CreateModel(
            name="Curtailment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "date",
                    models.DateField(
                        help_text="If it ran across a reading day, enter each period's part on its own.",
                        verbose_name="date",
                    ),
                ),
                (
                    "hours",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=5,
                        validators=[django.core.validators.MinValueValidator(Decimal("0.01"))],
                        verbose_name="hours curtailed",
                    ),
                ),
                (
                    "average",
                    models.DecimalField(
                        decimal_places=2,
                        max_digits=9,
                        validators=[django.core.validators.MinValueValidator(Decimal("0.01"))],
                        verbose_name="average cut (m³ an hour)",
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="%(class)ss",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
            ],
            options={
                "verbose_name": "curtailment",
                "verbose_name_plural": "curtailments",
                "ordering": ["-date"],
                "constraints": [models.UniqueConstraint(fields=("contract", "date"), name="one_curtailment_a_day")],
            },
        ),
        migrations.CreateModel(
            name="LoadValue",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(verbose_name="date")),
                ("minute", models.PositiveSmallIntegerField(verbose_name="start (minutes after midnight)")),
                (
                    "minutes",
                    models.PositiveSmallIntegerField(choices=[(30, "30"), (60, "60")], verbose_name="length (minutes)"),
                ),
                (
                    "volume",
                    models.DecimalField(
                        decimal_places=4,
                        max_digits=14,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="volume (m³)",
                    ),
                ),
                (
                    "meter",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="contracts.meter",
                        verbose_name="meter",
                    ),
                ),
            ],
            options={
                "verbose_name": "load value",
                "verbose_name_plural": "load data",
                "constraints": [models.UniqueConstraint(fields=("meter", "date", "minute"), name="one_load_value")],
            },
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(db_index=True, verbose_name="reading day")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("actual", "Actual"),
                            ("estimated", "Estimated"),
                            ("closing", "Closing"),
                            ("opening", "Opening"),
                            ("removal", "Removal of the meter"),
                        ],
                        default="actual",
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                (
                    "value",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="dial",
                    ),
                ),
                (
                    "estimated_usage",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="If blank, the previous period's usage is taken. At a site, the estimates add up.",
                        null=True,
                        validators=[django.core.validators.MaxValueValidator(1000000000)],
                        verbose_name="estimated usage (m³)",
                    ),
                ),
                (
                    "lengthened",
                    models.BooleanField(
                        default=False,
                        help_text="Such a long period is not prorated.",
                        verbose_name="read late by the supplier's own doing",
                    ),
                ),
                (
                    "max_hourly",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="hourly maximum of the site (m³)",
                    ),
                ),
                (
                    "daytime",
                    models.DecimalField(
                        blank=True,
                        decimal_places=4,
                        max_digits=14,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(0)],
                        verbose_name="daytime volume (m³)",
                    ),
                ),
                (
                    "entered_by",
                    models.ForeignKey(
                        db_index=False,
                        editable=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="entered by",
                    ),
                ),
                (
                    "meter",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="readings",
                        to="contracts.meter",
                        verbose_name="meter",
                    ),
                ),
            ],
            options={
                "verbose_name": "reading",
                "verbose_name_plural": "readings",
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("kind", "opening"), _negated=True),
                        fields=("meter", "date"),
                        name="one_reading",
                        violation_error_message="The meter already has a reading on that day.",
                    ),
                    models.UniqueConstraint(
                        condition=models.Q(("kind", "opening")),
                        fields=("meter", "date"),
                        name="one_opening",
                        violation_error_message="The meter already has a reading on that day.",
                    ),
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="contract",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("end_cause", ""), ("end_date__isnull", True)),
                    models.Q(("end_date__gte", models.F("start_date")), models.Q(("end_cause", ""), _negated=True)),
                    _connector="OR",
                ),
                name="an_ending_has_a_date_and_a_cause",
            ),
        ),
    ]
