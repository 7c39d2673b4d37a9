import billing.models.notices
import django.db.models.deletion
import django.db.models.manager
import django.utils.timezone
import office.fields
import simple_history.models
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
            name='ContractNotice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('email', models.EmailField(blank=True, max_length=254, verbose_name='email')),
                ('attempts', models.PositiveSmallIntegerField(default=0, verbose_name='attempts')),
                ('at', models.DateTimeField(null=True, verbose_name='time')),
                ('problem', models.TextField(blank=True, verbose_name='problem')),
                ('revision', models.PositiveSmallIntegerField(default=1)),
                ('kind', models.CharField(choices=[('start', 'New contract'), ('renewal', 'Renewal'), ('revision', 'Revision of the tariff'), ('change', 'Change of the contract')], max_length=8, verbose_name='kind')),
                ('day', models.DateField(verbose_name='in force from')),
                ('serial', models.PositiveSmallIntegerField(default=1)),
                ('state', models.CharField(choices=[('due', 'To be sent'), ('rendering', 'Waiting for its PDF'), ('unprintable', 'The PDF could not be made'), ('to_mail', 'Waiting to be emailed'), ('sending', 'Being emailed'), ('mailed', 'Emailed'), ('written', 'Written to the data folder, not sent'), ('failed', 'The email failed'), ('unknown', 'Not known whether the email went'), ('to_print', 'Waiting to be printed'), ('printed', 'In a print batch'), ('posted', 'Posted'), ('dropped', 'Not to be sent')], default='due', max_length=12, verbose_name='state')),
                ('recipient', models.JSONField(null=True)),
                ('email_consent_on', models.DateField(null=True, verbose_name='consented to notices by email on')),
                ('short_consent_on', models.DateField(null=True, verbose_name='consented to short notices on')),
                ('file', models.CharField(blank=True, max_length=200)),
                ('sha256', models.CharField(blank=True, max_length=64)),
            ],
            options={
                'verbose_name': 'contract notice',
                'verbose_name_plural': 'contract notices',
                'default_permissions': ('view', 'change'),
            },
        ),
        migrations.CreateModel(
            name='HistoricalNoticeText',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('retail_no', office.fields.CodeField(help_text='The ガス小売事業者登録番号, not the invoice number that starts with T.', max_length=20, verbose_name='retail registration number')),
                ('price', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='how the price is worked out')),
                ('billing', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='measuring and billing')),
                ('payment', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='ways of paying')),
                ('gas', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='heat value, pressure and gas group')),
                ('term', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='term and renewal')),
                ('ending', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='ending by either side, and any penalty')),
                ('curtailment', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='limiting or stopping the supply')),
                ('safety', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='safety duties')),
                ('contacts', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='contacts')),
                ('general_has_term', models.BooleanField(default=True, help_text='If not, their notices name no term, and they get none of a renewal.', verbose_name='contracts on the general tariff have a term')),
                ('since', models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
            ],
            options={
                'verbose_name': 'historical text of notices',
                'verbose_name_plural': 'historical texts of notices',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='NoticeText',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('retail_no', office.fields.CodeField(help_text='The ガス小売事業者登録番号, not the invoice number that starts with T.', max_length=20, verbose_name='retail registration number')),
                ('price', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='how the price is worked out')),
                ('billing', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='measuring and billing')),
                ('payment', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='ways of paying')),
                ('gas', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='heat value, pressure and gas group')),
                ('term', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='term and renewal')),
                ('ending', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='ending by either side, and any penalty')),
                ('curtailment', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='limiting or stopping the supply')),
                ('safety', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='safety duties')),
                ('contacts', models.TextField(max_length=3000, validators=[billing.models.notices.validate_paragraphs], verbose_name='contacts')),
                ('general_has_term', models.BooleanField(default=True, help_text='If not, their notices name no term, and they get none of a renewal.', verbose_name='contracts on the general tariff have a term')),
                ('since', models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ('listed_at', models.DateTimeField(editable=False, null=True)),
            ],
            options={
                'verbose_name': 'text of notices',
                'verbose_name_plural': 'texts of notices',
            },
        ),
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
        migrations.AddField(
            model_name='printbatch',
            name='merge_at',
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name='printbatch',
            name='merged_from',
            field=models.CharField(blank=True, default='', max_length=64),
        ),
        migrations.AddField(
            model_name='printbatch',
            name='of_notices',
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name='printbatch',
            name='problem',
            field=models.TextField(blank=True, default='', verbose_name='problem'),
        ),
        migrations.AddField(
            model_name='printbatch',
            name='run',
            field=models.BigIntegerField(db_index=True, null=True),
        ),
        migrations.AddField(
            model_name='printbatch',
            name='sha256',
            field=models.CharField(blank=True, default='', max_length=64),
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
        migrations.AlterField(
            model_name='printbatch',
            name='size',
            field=models.PositiveIntegerField(verbose_name='count'),
        ),
        migrations.AddField(
            model_name='contractnotice',
            name='batch',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='notices', to='billing.printbatch'),
        ),
        migrations.AddField(
            model_name='contractnotice',
            name='contract',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='notices', to='contracts.contract', verbose_name='contract'),
        ),
        migrations.AddField(
            model_name='contractnotice',
            name='version',
            field=models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.tariffversion'),
        ),
        migrations.AddField(
            model_name='historicalnoticetext',
            name='history_user',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='historicalnoticetext',
            name='supplier',
            field=models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.supplier', verbose_name='supplier'),
        ),
        migrations.AddField(
            model_name='noticetext',
            name='supplier',
            field=models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='notice_text', to='tariffs.supplier', verbose_name='supplier'),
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
            model_name='contractnotice',
            index=models.Index(fields=['state', 'id'], name='billing_con_state_4d1fbe_idx'),
        ),
        migrations.AddIndex(
            model_name='contractnotice',
            index=models.Index(condition=models.Q(('batch__isnull', False)), fields=['batch'], name='batched_notices'),
        ),
        migrations.AddConstraint(
            model_name='contractnotice',
            constraint=models.UniqueConstraint(fields=('contract', 'kind', 'day', 'serial'), name='one_notice'),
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
