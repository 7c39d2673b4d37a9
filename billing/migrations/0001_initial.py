import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import tariffs.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Invoice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.CharField(max_length=40, verbose_name="invoice number")),
                ("month", tariffs.fields.MonthField(db_index=True, verbose_name="usage month")),
                ("issued_on", models.DateField(db_index=True, verbose_name="issued on")),
                ("total", models.BigIntegerField(verbose_name="total")),
                ("tax", models.BigIntegerField(verbose_name="tax")),
                ("due_on", models.DateField(null=True, verbose_name="due on")),
                ("grace_until", models.DateField(null=True, verbose_name="grace until")),
                ("printed", models.JSONField()),
                (
                    "cancels",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="cancellations",
                        to="billing.invoice",
                    ),
                ),
            ],
            options={
                "verbose_name": "invoice",
                "verbose_name_plural": "invoices",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Risk",
            fields=[
                (
                    "contract",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                ("assessed_on", models.DateField(verbose_name="assessed on")),
                ("year_ends", tariffs.fields.MonthField(verbose_name="year ends")),
                ("months_left", models.PositiveSmallIntegerField(verbose_name="months left")),
                ("contract_volume", models.BigIntegerField(verbose_name="contract volume (m³)")),
                ("expected_volume", models.BigIntegerField(verbose_name="expected volume (m³)")),
                ("further_volume", models.BigIntegerField(verbose_name="further volume needed (m³)")),
                ("payable", models.BigIntegerField(verbose_name="compensation it is heading for")),
                ("limited", models.BooleanField(default=True)),
            ],
            options={
                "verbose_name": "contract at risk",
                "verbose_name_plural": "contracts at risk",
                "ordering": ["-payable"],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("decided_at", models.DateTimeField(null=True, verbose_name="decided at")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("gas", "Gas charge"),
                            ("multiple", "Shortfall of the multiple"),
                            ("load_factor", "Shortfall of the load factor"),
                            ("take_or_pay", "Shortfall of take-or-pay"),
                            ("max_hourly", "Excess over the hourly maximum"),
                            ("daytime", "Excess over the daytime volume"),
                            ("termination", "Compensation for an early ending"),
                            ("max_hourly_refund", "Refund of excess over the hourly maximum"),
                            ("daytime_refund", "Refund of excess over the daytime volume"),
                            ("pipe_work", "Main-pipe work"),
                            ("back_billing", "Back-billing at the general tariff"),
                            ("settlement", "Settlement of the contract year"),
                            ("manual", "One-off charge or credit"),
                            ("surcharge", "Late surcharge"),
                        ],
                        max_length=20,
                        verbose_name="kind",
                    ),
                ),
                ("month", tariffs.fields.MonthField(verbose_name="usage month")),
                ("start", models.DateField(verbose_name="from")),
                ("end", models.DateField(verbose_name="to")),
                ("usage", models.BigIntegerField(null=True, verbose_name="usage (m³)")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("held", "Held"),
                            ("draft", "Draft"),
                            ("approved", "Approved"),
                            ("rejected", "Rejected"),
                            ("proposed", "In a correction"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="draft",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("inputs", models.JSONField(default=dict)),
                ("amount", models.BigIntegerField(null=True, verbose_name="amount")),
                ("tax", models.BigIntegerField(null=True, verbose_name="tax")),
                ("tax_rate", models.DecimalField(decimal_places=4, max_digits=5, null=True)),
                ("late", models.BigIntegerField(null=True, verbose_name="late price")),
                ("early_until", models.DateField(null=True, verbose_name="early price until")),
                ("grace_until", models.DateField(null=True, verbose_name="grace until")),
                ("ceiling", models.BigIntegerField(null=True, verbose_name="ceiling")),
                ("lowered_to", models.BigIntegerField(null=True, verbose_name="lowered to")),
                (
                    "hold",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("reading", "A reading is missing or wrong"),
                            ("fuel_price", "Fuel prices are missing"),
                            ("adjustment", "An adjustment is missing or wrong"),
                            ("version", "No fitting tariff version"),
                            ("tax_rate", "No tax rate"),
                            ("quantities", "Contract quantities are missing or wrong"),
                            ("contract", "The contract does not fit its tariff"),
                            ("month", "A month of the year is not billed"),
                            ("peak_figure", "A peak figure is missing"),
                            ("general_tariff", "The general tariff is missing"),
                            ("fault", "A fault in Kenshin"),
                            ("issued", "These days are already invoiced"),
                            ("negotiation", "To be negotiated"),
                        ],
                        max_length=16,
                        verbose_name="cause",
                    ),
                ),
                ("fix", models.JSONField(null=True)),
                ("flags", models.CharField(blank=True, max_length=120, verbose_name="flags")),
                ("notes", models.JSONField(default=list)),
                ("released", models.BooleanField(default=False, verbose_name="flags released")),
                ("revision", models.PositiveIntegerField(default=1)),
                (
                    "contract",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="charges",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                (
                    "decided_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="decided by",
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
                    "replaces",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="billing.charge",
                    ),
                ),
            ],
            options={
                "verbose_name": "charge",
                "verbose_name_plural": "charges",
                "permissions": [
                    ("approve_charge", "Can approve, reject and release charges"),
                    ("lower_charge", "Can lower or waive a charge"),
                ],
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("decided_at", models.DateTimeField(null=True, verbose_name="decided at")),
                (
                    "state",
                    models.CharField(
                        choices=[("draft", "Draft"), ("approved", "Approved"), ("rejected", "Rejected")],
                        default="draft",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                ("reason", models.CharField(max_length=200, verbose_name="reason")),
                ("since", tariffs.fields.MonthField(null=True, verbose_name="from usage month")),
                ("waives_undercharge", models.BooleanField(default=False, verbose_name="an undercharge is waived")),
                ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="drafted at")),
                ("cancels", models.ManyToManyField(related_name="cancelled_in", to="billing.charge")),
                (
                    "decided_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="decided by",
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
                "verbose_name": "correction",
                "verbose_name_plural": "corrections",
                "ordering": ["-id"],
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.AddField(
            model_name="charge",
            name="correction",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="charges",
                to="billing.correction",
            ),
        ),
        migrations.CreateModel(
            name="InvoiceFile",
            fields=[
                (
                    "invoice",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="file",
                        serialize=False,
                        to="billing.invoice",
                    ),
                ),
                ("name", models.CharField(max_length=120)),
                ("sha256", models.CharField(max_length=64)),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="invoice",
            name="charge",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="invoices",
                to="billing.charge",
                verbose_name="charge",
            ),
        ),
        migrations.AddField(
            model_name="invoice",
            name="customer",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="invoices",
                to="contracts.customer",
                verbose_name="customer",
            ),
        ),
        migrations.AddField(
            model_name="invoice",
            name="replaces",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="replacements",
                to="billing.invoice",
            ),
        ),
        migrations.AddField(
            model_name="invoice",
            name="supplier",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="tariffs.supplier",
                verbose_name="supplier",
            ),
        ),
        migrations.CreateModel(
            name="InvoiceCounter",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("year", models.PositiveSmallIntegerField()),
                ("prefix", models.CharField(max_length=30, unique=True)),
                ("last", models.PositiveIntegerField(default=0)),
                (
                    "supplier",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tariffs.supplier",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="PrintBatch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("made_at", models.DateTimeField(auto_now_add=True, verbose_name="made at")),
                ("size", models.PositiveIntegerField(verbose_name="invoices")),
                ("posted_on", models.DateField(null=True, verbose_name="posted on")),
                (
                    "made_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="made by",
                    ),
                ),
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
                "verbose_name": "print batch",
                "verbose_name_plural": "print batches",
                "ordering": ["-id"],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[("gas", "Monthly charges"), ("settlement", "Compensation"), ("approval", "Approval")],
                        max_length=10,
                        verbose_name="kind",
                    ),
                ),
                ("month", tariffs.fields.MonthField(null=True, verbose_name="usage month")),
                ("scheduled", models.BooleanField(default=False, verbose_name="scheduled")),
                ("started_at", models.DateTimeField(auto_now_add=True, verbose_name="started at")),
                ("release", models.TextField(blank=True)),
                (
                    "started_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                        verbose_name="started by",
                    ),
                ),
            ],
            options={
                "verbose_name": "run",
                "verbose_name_plural": "runs",
                "ordering": ["-id"],
                "default_permissions": ("view", "add"),
            },
        ),
        migrations.CreateModel(
            name="Chunk",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("items", models.JSONField()),
                ("size", models.PositiveIntegerField()),
                ("done", models.BooleanField(default=False)),
                ("tally", models.JSONField(default=dict)),
                ("remarks", models.JSONField(default=list)),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="chunks", to="billing.run"
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.AddField(
            model_name="charge",
            name="run",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="charges",
                to="billing.run",
                verbose_name="run",
            ),
        ),
        migrations.CreateModel(
            name="Surcharge",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.BigIntegerField(verbose_name="amount")),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "Waiting for the next invoice"),
                            ("billed", "Billed"),
                            ("waived", "Waived"),
                        ],
                        db_index=True,
                        default="pending",
                        max_length=10,
                        verbose_name="state",
                    ),
                ),
                (
                    "billed_on",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="carried",
                        to="billing.invoice",
                        verbose_name="billed on",
                    ),
                ),
                (
                    "invoice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="surcharges",
                        to="billing.invoice",
                        verbose_name="paid late",
                    ),
                ),
                (
                    "own_charge",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="surcharge",
                        to="billing.charge",
                    ),
                ),
            ],
            options={
                "verbose_name": "late surcharge",
                "verbose_name_plural": "late surcharges",
                "ordering": ["-id"],
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "invoice",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="delivery",
                        serialize=False,
                        to="billing.invoice",
                        verbose_name="invoice",
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("rendering", "Waiting for its PDF"),
                            ("unprintable", "The PDF could not be made"),
                            ("to_mail", "Waiting to be emailed"),
                            ("sending", "Being emailed"),
                            ("mailed", "Emailed"),
                            ("written", "Written to the data folder, not sent"),
                            ("failed", "The email failed"),
                            ("unknown", "Not known whether the email went"),
                            ("to_print", "Waiting to be printed"),
                            ("printed", "In a print batch"),
                            ("posted", "Posted"),
                        ],
                        default="rendering",
                        max_length=12,
                        verbose_name="state",
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254, verbose_name="email")),
                ("attempts", models.PositiveSmallIntegerField(default=0, verbose_name="attempts")),
                ("at", models.DateTimeField(null=True, verbose_name="time")),
                ("problem", models.TextField(blank=True, verbose_name="problem")),
                ("revision", models.PositiveSmallIntegerField(default=1)),
                (
                    "batch",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to="billing.printbatch",
                    ),
                ),
            ],
            options={
                "verbose_name": "delivery",
                "verbose_name_plural": "deliveries",
                "default_permissions": ("view", "change"),
            },
        ),
        migrations.AddIndex(
            model_name="invoice",
            index=models.Index(
                condition=models.Q(("replaces__isnull", False)), fields=["replaces"], name="replacing_invoices"
            ),
        ),
        migrations.AddConstraint(
            model_name="invoice",
            constraint=models.UniqueConstraint(fields=("number",), name="one_invoice_per_number"),
        ),
        migrations.AddConstraint(
            model_name="invoice",
            constraint=models.UniqueConstraint(
                condition=models.Q(("cancels__isnull", True)), fields=("charge",), name="one_invoice_per_charge"
            ),
        ),
        migrations.AddConstraint(
            model_name="invoice",
            constraint=models.UniqueConstraint(
                condition=models.Q(("cancels__isnull", False)), fields=("cancels",), name="cancelled_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="invoicecounter",
            constraint=models.UniqueConstraint(fields=("supplier", "year"), name="one_counter"),
        ),
        migrations.AddIndex(
            model_name="chunk",
            index=models.Index(condition=models.Q(("done", False)), fields=["run"], name="chunks_to_do"),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(fields=["contract", "month"], name="billing_cha_contrac_4a14f7_idx"),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(fields=["month", "state"], name="billing_cha_month_3d0b7f_idx"),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(
                condition=models.Q(("state__in", ("held", "draft"))), fields=["state", "month"], name="open_charges"
            ),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(
                condition=models.Q(("correction__isnull", False)), fields=["correction"], name="corrected_charges"
            ),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(
                condition=models.Q(("replaces__isnull", False)), fields=["replaces"], name="replacing_charges"
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.UniqueConstraint(
                condition=models.Q(("kind", "gas"), ("state__in", ("held", "draft", "approved"))),
                fields=("contract", "end"),
                name="one_live_gas_charge",
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.UniqueConstraint(
                condition=models.Q(
                    (
                        "kind__in",
                        (
                            "multiple",
                            "load_factor",
                            "take_or_pay",
                            "max_hourly",
                            "daytime",
                            "termination",
                            "max_hourly_refund",
                            "daytime_refund",
                            "pipe_work",
                            "back_billing",
                            "settlement",
                        ),
                    ),
                    ("state__in", ("held", "draft", "approved")),
                ),
                fields=("contract", "kind", "month"),
                name="one_live_compensation",
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("state__in", ("held", "rejected")),
                    models.Q(("amount__isnull", False), ("tax__isnull", False)),
                    _connector="OR",
                ),
                name="a_draft_has_an_amount",
            ),
        ),
        migrations.AddConstraint(
            model_name="charge",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("lowered_to__isnull", True),
                    models.Q(("ceiling__isnull", False), ("lowered_to__range", (0, models.F("ceiling")))),
                    _connector="OR",
                ),
                name="never_above_the_ceiling",
            ),
        ),
        migrations.AddConstraint(
            model_name="surcharge",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("billed_on__isnull", False), ("state", "billed")),
                    models.Q(models.Q(("state", "billed"), _negated=True), ("billed_on__isnull", True)),
                    _connector="OR",
                ),
                name="a_billed_surcharge_names_its_invoice",
            ),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(fields=["state", "invoice"], name="billing_del_state_a80518_idx"),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(
                condition=models.Q(("batch__isnull", False)), fields=["batch"], name="batched_deliveries"
            ),
        ),
    ]
