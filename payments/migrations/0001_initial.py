import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('billing', '0001_initial'),
        ('contracts', '0001_initial'),
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='BankFile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=255)),
                ('fingerprint', models.CharField(max_length=64, unique=True)),
                ('loaded_at', models.DateTimeField(auto_now_add=True)),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='LedgerEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('invoice', 'Invoice'), ('credit_note', 'Credit note'), ('payment', 'Payment'), ('refund', 'Refund'), ('write_off', 'Write-off'), ('reversal', 'Reversal')], max_length=12, verbose_name='kind')),
                ('date', models.DateField(db_index=True, verbose_name='date')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('method', models.CharField(blank=True, choices=[('debit', 'Direct debit'), ('transfer', 'Bank transfer'), ('slip', 'Payment slip'), ('card', 'Credit card'), ('cash', 'Cash')], max_length=10, verbose_name='method')),
                ('reference', models.CharField(blank=True, max_length=80, verbose_name='reference')),
                ('own_delay', models.BooleanField(default=False, verbose_name="late by the supplier's own doing")),
                ('note', models.CharField(blank=True, max_length=500, verbose_name='note')),
                ('about', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='billing.invoice')),
                ('customer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.customer', verbose_name='customer')),
                ('entered_by', models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by')),
                ('invoice', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='entry', to='billing.invoice', verbose_name='invoice')),
                ('reverses', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='reversals', to='payments.ledgerentry')),
                ('supplier', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'ledger entry',
                'verbose_name_plural': 'ledger',
                'permissions': [('adjust_ledger', 'Can refund, write off and reverse')],
                'default_permissions': ('view', 'add'),
            },
        ),
        migrations.CreateModel(
            name='CollectionSettings',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('reminder_days', models.PositiveSmallIntegerField(default=10, help_text='Counted from the due date, or from the end of any grace days.', validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='draft a reminder after (days overdue)')),
                ('days_to_pay', models.PositiveSmallIntegerField(default=10, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='days that a reminder gives')),
                ('stop_days', models.PositiveSmallIntegerField(default=30, help_text="Only once a reminder's own date has passed.", validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='draft a supply-stop notice after (days overdue)')),
                ('stop_warning_days', models.PositiveSmallIntegerField(default=15, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='days that a supply-stop notice gives')),
                ('barcode_limit', models.PositiveIntegerField(default=300000, validators=[django.core.validators.MaxValueValidator(999999)], verbose_name='no barcode above (yen)')),
                ('line_breaks', models.BooleanField(default=True, verbose_name='bank files have line breaks')),
                ('receivable', models.CharField(default='売掛金', max_length=24, verbose_name='account for receivables')),
                ('gas_sales', models.CharField(default='売上高', max_length=24, verbose_name='account for gas sales')),
                ('other_income', models.CharField(default='雑収入', max_length=24, verbose_name='account for compensation and one-off charges')),
                ('bank', models.CharField(default='普通預金', max_length=24, verbose_name='account for debits and transfers')),
                ('agents', models.CharField(default='未収入金', max_length=24, verbose_name='account for cards and slips')),
                ('cash', models.CharField(default='現金', max_length=24, verbose_name='account for cash')),
                ('bad_debts', models.CharField(default='貸倒損失', max_length=24, verbose_name='account for write-offs')),
            ],
            options={
                'verbose_name': 'collection settings',
                'verbose_name_plural': 'collection settings',
                'default_permissions': ('view', 'change'),
                'constraints': [models.CheckConstraint(condition=models.Q(('id', 1)), name='one_collection_settings_row')],
            },
        ),
        migrations.CreateModel(
            name='DebitRequest',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField(verbose_name='debit date')),
                ('state', models.CharField(choices=[('open', "Waiting for the bank's result"), ('answered', 'Result loaded'), ('withdrawn', 'Withdrawn')], default='open', max_length=10, verbose_name='state')),
                ('count', models.PositiveIntegerField(default=0, verbose_name='debits')),
                ('total', models.BigIntegerField(default=0, verbose_name='total')),
                ('header', models.JSONField()),
                ('content', models.BinaryField()),
                ('made_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='made by')),
                ('supplier', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'debit request',
                'verbose_name_plural': 'direct debits',
                'ordering': ['-id'],
                'default_permissions': ('view', 'add'),
            },
        ),
        migrations.CreateModel(
            name='HistoricalCollectionSettings',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('reminder_days', models.PositiveSmallIntegerField(default=10, help_text='Counted from the due date, or from the end of any grace days.', validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='draft a reminder after (days overdue)')),
                ('days_to_pay', models.PositiveSmallIntegerField(default=10, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='days that a reminder gives')),
                ('stop_days', models.PositiveSmallIntegerField(default=30, help_text="Only once a reminder's own date has passed.", validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='draft a supply-stop notice after (days overdue)')),
                ('stop_warning_days', models.PositiveSmallIntegerField(default=15, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(365)], verbose_name='days that a supply-stop notice gives')),
                ('barcode_limit', models.PositiveIntegerField(default=300000, validators=[django.core.validators.MaxValueValidator(999999)], verbose_name='no barcode above (yen)')),
                ('line_breaks', models.BooleanField(default=True, verbose_name='bank files have line breaks')),
                ('receivable', models.CharField(default='売掛金', max_length=24, verbose_name='account for receivables')),
                ('gas_sales', models.CharField(default='売上高', max_length=24, verbose_name='account for gas sales')),
                ('other_income', models.CharField(default='雑収入', max_length=24, verbose_name='account for compensation and one-off charges')),
                ('bank', models.CharField(default='普通預金', max_length=24, verbose_name='account for debits and transfers')),
                ('agents', models.CharField(default='未収入金', max_length=24, verbose_name='account for cards and slips')),
                ('cash', models.CharField(default='現金', max_length=24, verbose_name='account for cash')),
                ('bad_debts', models.CharField(default='貸倒損失', max_length=24, verbose_name='account for write-offs')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical collection settings',
                'verbose_name_plural': 'historical collection settings',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='Allocation',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('amount', models.BigIntegerField()),
                ('date', models.DateField(db_index=True)),
                ('at_issue', models.BooleanField(default=False)),
                ('credit', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='settles', to='payments.ledgerentry')),
                ('debt', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='settled_by', to='payments.ledgerentry')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Reminder',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('decided_at', models.DateTimeField(null=True, verbose_name='decided at')),
                ('kind', models.CharField(choices=[('reminder', 'Reminder'), ('stop', 'Supply-stop notice')], max_length=10, verbose_name='kind')),
                ('state', models.CharField(choices=[('draft', 'Draft'), ('released', 'Released'), ('dropped', 'Dropped')], db_index=True, default='draft', max_length=10, verbose_name='state')),
                ('total', models.BigIntegerField(verbose_name='overdue')),
                ('pay_by', models.DateField(null=True, verbose_name='pay by')),
                ('file', models.CharField(blank=True, max_length=120)),
                ('sha256', models.CharField(blank=True, max_length=64)),
                ('customer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.customer', verbose_name='customer')),
                ('decided_by', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='decided by')),
                ('entered_by', models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by')),
                ('invoices', models.ManyToManyField(related_name='reminders', to='billing.invoice')),
                ('supplier', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'reminder',
                'verbose_name_plural': 'reminders',
                'ordering': ['-id'],
                'default_permissions': ('view', 'change'),
            },
        ),
        migrations.CreateModel(
            name='Transfer',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('fingerprint', models.CharField(db_index=True, max_length=64)),
                ('paid_on', models.DateField(verbose_name='paid on')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('payer_name', models.CharField(max_length=48, verbose_name='payer')),
                ('payer_code', models.CharField(blank=True, max_length=10, verbose_name='payer code')),
                ('reference', models.CharField(blank=True, max_length=6, verbose_name='reference')),
                ('state', models.CharField(choices=[('waiting', 'Waiting to be matched'), ('matched', 'Matched'), ('cancelled', 'Cancelled by the bank'), ('set_aside', 'Set aside')], db_index=True, default='waiting', max_length=10, verbose_name='state')),
                ('doubt', models.CharField(blank=True, choices=[('twin', 'An earlier file has the very same transfer.'), ('cancellation', 'The bank cancels a transfer that cannot be told for certain.'), ('reversed', 'Its payment was reversed.')], max_length=12)),
                ('entry', models.OneToOneField(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='transfer', to='payments.ledgerentry')),
                ('file', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='payments.bankfile')),
                ('supplier', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'transfer',
                'verbose_name_plural': 'transfers',
                'ordering': ['-id'],
                'default_permissions': ('view', 'change'),
            },
        ),
        migrations.CreateModel(
            name='DebitItem',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('amount', models.BigIntegerField()),
                ('account', models.CharField(max_length=20)),
                ('is_open', models.BooleanField(default=True)),
                ('result', models.PositiveSmallIntegerField(choices=[(0, 'Collected'), (1, 'Not enough funds'), (2, 'No such account'), (3, 'Stopped by the account holder'), (4, 'No debit mandate'), (8, 'Stopped by us'), (9, 'Failed for another reason')], null=True)),
                ('invoice', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='debits', to='billing.invoice')),
                ('request', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='items', to='payments.debitrequest')),
            ],
            options={
                'default_permissions': (),
                'constraints': [models.UniqueConstraint(condition=models.Q(('is_open', True)), fields=('invoice',), name='in_one_open_request')],
            },
        ),
        migrations.CreateModel(
            name='OpenItem',
            fields=[
                ('entry', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, primary_key=True, related_name='open', serialize=False, to='payments.ledgerentry')),
                ('remaining', models.BigIntegerField(verbose_name='outstanding')),
                ('customer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.customer', verbose_name='customer')),
                ('supplier', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'open item',
                'verbose_name_plural': 'receivables',
                'default_permissions': ('view',),
            },
        ),
        migrations.AddConstraint(
            model_name='ledgerentry',
            constraint=models.UniqueConstraint(condition=models.Q(('reverses__isnull', False)), fields=('reverses',), name='reversed_once'),
        ),
        migrations.AddConstraint(
            model_name='ledgerentry',
            constraint=models.UniqueConstraint(condition=models.Q(('reference', ''), _negated=True), fields=('reference', 'supplier'), name='one_payment_per_reference'),
        ),
        migrations.AddConstraint(
            model_name='reminder',
            constraint=models.UniqueConstraint(condition=models.Q(('state', 'draft')), fields=('customer', 'supplier'), name='one_draft_reminder'),
        ),
    ]
