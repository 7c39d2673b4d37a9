import django.db.models.deletion
import django.db.models.manager
import office.fields
import tariffs.fields
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('billing', '0007_bills_and_collecting'),
        ('contracts', '0008_field_work_and_switching'),
        ('tariffs', '0005_field_work_and_switching'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='OpeningBalance',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('invoice', 'Invoice or credit'), ('surcharge', 'Late surcharge not yet billed'), ('interest', 'Late interest not yet billed')], default='invoice', max_length=10, verbose_name='kind')),
                ('number', office.fields.CodeField(max_length=40, verbose_name='old invoice number')),
                ('month', tariffs.fields.MonthField(blank=True, null=True, verbose_name='usage month')),
                ('issued_on', models.DateField(verbose_name='issued on')),
                ('due_on', models.DateField(blank=True, null=True, verbose_name='due on')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('barcode', office.fields.CodeField(blank=True, max_length=44, verbose_name='barcode of the old slip')),
                ('loaded', models.JSONField(default=list, editable=False)),
            ],
            options={
                'verbose_name': 'opening balance',
                'verbose_name_plural': 'opening balances',
                'default_permissions': ('view', 'add', 'change'),
            },
        ),
        migrations.AlterModelManagers(
            name='invoice',
            managers=[
                ('with_openings', django.db.models.manager.Manager()),
            ],
        ),
        migrations.RemoveConstraint(
            model_name='invoice',
            name='one_invoice_per_number',
        ),
        migrations.AddField(
            model_name='invoicecounter',
            name='first',
            field=models.PositiveIntegerField(default=1),
        ),
        migrations.AlterField(
            model_name='charge',
            name='hold',
            field=models.CharField(blank=True, choices=[('reading', 'A reading is missing or wrong'), ('fuel_price', 'Fuel prices are missing'), ('adjustment', 'An adjustment is missing or wrong'), ('version', 'No fitting tariff version'), ('tax_rate', 'No tax rate'), ('quantities', 'Contract quantities are missing or wrong'), ('contract', 'The contract does not fit its tariff'), ('month', 'A month of the year is not billed'), ('peak_figure', 'A peak figure is missing'), ('general_tariff', 'The general tariff is missing'), ('fault', 'A fault in Kenshin'), ('issued', 'These days are already invoiced'), ('old_system', 'The old system billed this month'), ('negotiation', 'To be negotiated')], max_length=16, verbose_name='cause'),
        ),
        migrations.AlterField(
            model_name='invoice',
            name='charge',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='invoices', to='billing.charge', verbose_name='charge'),
        ),
        migrations.AddField(
            model_name='openingbalance',
            name='contract',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.contract', verbose_name='contract'),
        ),
        migrations.AddField(
            model_name='openingbalance',
            name='customer',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.customer', verbose_name='customer'),
        ),
        migrations.AddField(
            model_name='openingbalance',
            name='entered_by',
            field=models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by'),
        ),
        migrations.AddField(
            model_name='openingbalance',
            name='payer',
            field=models.ForeignKey(editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.contract'),
        ),
        migrations.AddField(
            model_name='openingbalance',
            name='supplier',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier'),
        ),
        migrations.AddField(
            model_name='invoice',
            name='opening',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='invoices', to='billing.openingbalance'),
        ),
        migrations.AddIndex(
            model_name='invoice',
            index=models.Index(condition=models.Q(('opening__isnull', False)), fields=['opening'], name='invoices_of_openings'),
        ),
        migrations.AddConstraint(
            model_name='invoice',
            constraint=models.UniqueConstraint(condition=models.Q(('charge__isnull', False)), fields=('number',), name='one_invoice_per_number'),
        ),
        migrations.AddConstraint(
            model_name='invoice',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('charge__isnull', False), ('opening__isnull', True)), models.Q(('charge__isnull', True), ('opening__isnull', False)), _connector='OR'), name='issued_here_or_brought_over'),
        ),
        migrations.AddIndex(
            model_name='openingbalance',
            index=models.Index(condition=models.Q(('barcode__gt', '')), fields=['barcode'], name='old_slips'),
        ),
        migrations.AddConstraint(
            model_name='openingbalance',
            constraint=models.UniqueConstraint(fields=('number', 'supplier', 'kind'), name='brought_over_once'),
        ),
    ]
