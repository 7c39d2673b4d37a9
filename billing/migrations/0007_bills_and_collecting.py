import billing.models.messages
import django.db.models.deletion
import office.fields
import simple_history.models
import tariffs.fields
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('auth', '__first__'),
        ('billing', '0006_tenths'),
        ('contracts', '0007_bills_and_collecting'),
        ('tariffs', '0004_bills_and_collecting'),
    ]

    operations = [
        migrations.CreateModel(
            name='HistoricalInvoiceMessage',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('month', tariffs.fields.MonthField(verbose_name='usage month')),
                ('text', models.CharField(help_text='Up to 120 characters.', max_length=120, validators=[billing.models.messages.validate_printable], verbose_name='message')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('supplier', models.ForeignKey(blank=True, db_constraint=False, help_text='If blank, it is printed for all suppliers.', null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'historical message on invoices',
                'verbose_name_plural': 'historical messages on invoices',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='HistoricalItem',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('number', office.fields.CodeField(db_index=True, max_length=30, verbose_name='item number')),
                ('fee_for', models.CharField(blank=True, choices=[('post', 'Invoices sent by post'), ('slip', 'Payment by slip')], max_length=4, verbose_name='charged for')),
                ('name', models.CharField(max_length=60, verbose_name='name on the invoice')),
                ('amount', models.BigIntegerField(help_text='Tax included. Negative for a credit.', verbose_name='amount a month')),
                ('first_month', tariffs.fields.MonthField(verbose_name='first usage month')),
                ('last_month', tariffs.fields.MonthField(blank=True, null=True, verbose_name='last usage month')),
                ('tax', models.CharField(choices=[('standard', 'Standard rate'), ('reduced', 'Reduced rate'), ('exempt', 'Exempt'), ('outside', 'Outside the tax')], default='standard', max_length=8, verbose_name='tax')),
                ('account', models.CharField(blank=True, help_text='If blank, the account for items in the collection settings.', max_length=24, verbose_name='journal account')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('contract', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='contracts.contract', verbose_name='contract')),
                ('entered_by', models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by')),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('supplier', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'historical item',
                'verbose_name_plural': 'historical items',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='InvoiceCharge',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('charge', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='further_on', to='billing.charge')),
                ('invoice', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='further', to='billing.invoice')),
            ],
            options={
                'default_permissions': (),
                'constraints': [models.UniqueConstraint(fields=('invoice', 'charge'), name='once_on_an_invoice')],
            },
        ),
        migrations.CreateModel(
            name='InvoiceMessage',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('month', tariffs.fields.MonthField(verbose_name='usage month')),
                ('text', models.CharField(help_text='Up to 120 characters.', max_length=120, validators=[billing.models.messages.validate_printable], verbose_name='message')),
                ('supplier', models.ForeignKey(blank=True, db_index=False, help_text='If blank, it is printed for all suppliers.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'message on invoices',
                'verbose_name_plural': 'messages on invoices',
                'ordering': ['-month', 'id'],
                'constraints': [models.UniqueConstraint(fields=('month', 'supplier'), name='one_message_per_supplier'), models.UniqueConstraint(condition=models.Q(('supplier__isnull', True)), fields=('month',), name='one_message_for_all', violation_error_message='This month already has a message for all suppliers.')],
            },
        ),
        migrations.CreateModel(
            name='Item',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', office.fields.CodeField(max_length=30, unique=True, verbose_name='item number')),
                ('fee_for', models.CharField(blank=True, choices=[('post', 'Invoices sent by post'), ('slip', 'Payment by slip')], max_length=4, verbose_name='charged for')),
                ('name', models.CharField(max_length=60, verbose_name='name on the invoice')),
                ('amount', models.BigIntegerField(help_text='Tax included. Negative for a credit.', verbose_name='amount a month')),
                ('first_month', tariffs.fields.MonthField(verbose_name='first usage month')),
                ('last_month', tariffs.fields.MonthField(blank=True, null=True, verbose_name='last usage month')),
                ('tax', models.CharField(choices=[('standard', 'Standard rate'), ('reduced', 'Reduced rate'), ('exempt', 'Exempt'), ('outside', 'Outside the tax')], default='standard', max_length=8, verbose_name='tax')),
                ('account', models.CharField(blank=True, help_text='If blank, the account for items in the collection settings.', max_length=24, verbose_name='journal account')),
                ('reviewed', models.BooleanField(default=False, editable=False)),
                ('billed_until', tariffs.fields.MonthField(editable=False, null=True)),
                ('contract', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='items', to='contracts.contract', verbose_name='contract')),
                ('entered_by', models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by')),
                ('supplier', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'item',
                'verbose_name_plural': 'items',
                'ordering': ['-id'],
                'permissions': [('set_fee', 'Can set the fees for paper and slips')],
                'constraints': [models.CheckConstraint(condition=models.Q(models.Q(('contract__isnull', False), ('fee_for', ''), ('supplier__isnull', True)), models.Q(('amount__gt', 0), ('contract__isnull', True), ('supplier__isnull', False), models.Q(('fee_for', ''), _negated=True)), _connector='OR'), name='an_item_has_a_contract_or_is_a_fee'), models.CheckConstraint(condition=models.Q(('last_month__isnull', True), ('last_month__gte', models.F('first_month')), _connector='OR'), name='an_item_has_a_month')],
            },
        ),
        migrations.CreateModel(
            name='Reissue',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('serial', models.PositiveSmallIntegerField()),
                ('kind', models.CharField(choices=[('correction', 'Particulars corrected'), ('copy', 'Copy of the invoice')], max_length=10)),
                ('parties', models.JSONField()),
                ('changes', models.JSONField(default=list)),
                ('postal_code', models.CharField(blank=True, max_length=20)),
                ('address', models.TextField(blank=True)),
                ('reason', models.CharField(blank=True, max_length=500)),
                ('issued_on', models.DateField()),
                ('invoice', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='reissues', to='billing.invoice')),
                ('issued_by', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'reissue',
                'permissions': [('correct_particulars', 'Can correct the particulars of invoices')],
                'default_permissions': (),
                'constraints': [models.UniqueConstraint(fields=('invoice', 'serial'), name='one_reissue_per_serial')],
            },
        ),
        migrations.CreateModel(
            name='ReissueRun',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('first_month', tariffs.fields.MonthField(null=True)),
                ('last_month', tariffs.fields.MonthField(null=True)),
                ('particulars', models.JSONField(default=list)),
                ('reason', models.CharField(max_length=500)),
                ('started_on', models.DateField()),
                ('done_until', models.BigIntegerField(default=0)),
                ('last_invoice_id', models.BigIntegerField(default=0)),
                ('corrected', models.PositiveIntegerField(default=0)),
                ('left_out', models.PositiveIntegerField(default=0)),
                ('finished', models.BooleanField(default=False)),
                ('customer', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.customer', verbose_name='customer')),
                ('invoice', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.invoice', verbose_name='invoice')),
                ('started_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('supplier', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'default_permissions': (),
                'indexes': [models.Index(condition=models.Q(('finished', False)), fields=['id'], name='unfinished_reissue_runs')],
            },
        ),
        migrations.CreateModel(
            name='ReissueFile',
            fields=[
                ('reissue', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='file', serialize=False, to='billing.reissue')),
                ('name', models.CharField(max_length=120)),
                ('sha256', models.CharField(max_length=64)),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.RemoveConstraint(
            model_name='invoice',
            name='one_invoice_per_charge',
        ),
        migrations.AddField(
            model_name='invoice',
            name='group',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='invoices', to='contracts.billinggroup', verbose_name='billing group'),
        ),
        migrations.AddField(
            model_name='run',
            name='without_waiting',
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name='surcharge',
            name='interest',
            field=models.BooleanField(null=True),
        ),
        migrations.AlterField(
            model_name='charge',
            name='kind',
            field=models.CharField(choices=[('gas', 'Gas charge'), ('multiple', 'Shortfall of the multiple'), ('load_factor', 'Shortfall of the load factor'), ('take_or_pay', 'Shortfall of take-or-pay'), ('max_hourly', 'Excess over the hourly maximum'), ('daytime', 'Excess over the daytime volume'), ('termination', 'Compensation for an early ending'), ('max_hourly_refund', 'Refund of excess over the hourly maximum'), ('daytime_refund', 'Refund of excess over the daytime volume'), ('pipe_work', 'Main-pipe work'), ('back_billing', 'Back-billing at the general tariff'), ('settlement', 'Settlement of the contract year'), ('manual', 'One-off charge or credit'), ('surcharge', 'Late surcharge'), ('item', 'Item')], max_length=20, verbose_name='kind'),
        ),
        migrations.AddIndex(
            model_name='invoice',
            index=models.Index(condition=models.Q(('group__isnull', False)), fields=['group', 'month'], name='invoices_of_groups'),
        ),
        migrations.AddConstraint(
            model_name='invoice',
            constraint=models.UniqueConstraint(condition=models.Q(('cancels__isnull', True), ('replaces__isnull', True)), fields=('charge',), name='invoiced_once'),
        ),
        migrations.AddConstraint(
            model_name='invoice',
            constraint=models.UniqueConstraint(condition=models.Q(('replaces__isnull', False)), fields=('charge', 'replaces'), name='replaced_once'),
        ),
        migrations.AddField(
            model_name='charge',
            name='item',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='charges', to='billing.item', verbose_name='item'),
        ),
        migrations.AddIndex(
            model_name='charge',
            index=models.Index(condition=models.Q(('item__isnull', False)), fields=['item'], name='charges_of_items'),
        ),
        migrations.AddConstraint(
            model_name='charge',
            constraint=models.UniqueConstraint(condition=models.Q(('kind', 'item'), ('state__in', ('held', 'draft', 'approved'))), fields=('contract', 'item', 'start', 'end'), name='one_live_item_charge'),
        ),
        migrations.AddField(
            model_name='delivery',
            name='reissue',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.reissue'),
        ),
    ]
