import contracts.models.customers
import django.core.validators
import django.db.models.deletion
import office.card_numbers
import office.fields
import simple_history.models
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('auth', '__first__'),
        ('contracts', '0006_tenths'),
        ('tariffs', '0004_bills_and_collecting'),
    ]

    operations = [
        migrations.CreateModel(
            name='HistoricalBillingGroup',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('name', models.CharField(max_length=60, verbose_name='name')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('customer', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='contracts.customer', verbose_name='customer')),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('payer', models.ForeignKey(blank=True, db_constraint=False, help_text="The group's invoice is paid and sent in the same way as this contract's.", null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='contracts.contract', verbose_name='paid and sent as')),
                ('supplier', models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'historical billing group',
                'verbose_name_plural': 'historical billing groups',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='BillingGroup',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=60, verbose_name='name')),
                ('customer', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='billing_groups', to='contracts.customer', verbose_name='customer')),
                ('payer', models.ForeignKey(help_text="The group's invoice is paid and sent in the same way as this contract's.", on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.contract', verbose_name='paid and sent as')),
                ('supplier', models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='tariffs.supplier', verbose_name='supplier')),
            ],
            options={
                'verbose_name': 'billing group',
                'verbose_name_plural': 'billing groups',
                'ordering': ['name', 'id'],
                'constraints': [models.UniqueConstraint(fields=('customer', 'supplier', 'name'), name='one_group_per_name')],
            },
        ),
        migrations.AddField(
            model_name='contract',
            name='card_ref',
            field=office.card_numbers.CardRefField(blank=True, help_text="The card processor's own number for the customer. Never the card number.", max_length=60, verbose_name='card reference'),
        ),
        migrations.AddField(
            model_name='contract',
            name='mandate_no',
            field=office.fields.CodeField(blank=True, default='', help_text='The 顧客番号 that the bank or the agent already knows. If blank, Kenshin makes one.', max_length=20, validators=[django.core.validators.RegexValidator('\\A[0-9]+\\Z', 'Enter digits only.')], verbose_name='mandate number'),
        ),
        migrations.AddField(
            model_name='contract',
            name='mandate_state',
            field=models.CharField(choices=[('applied', 'Applied for'), ('active', 'Mandate active'), ('ended', 'Mandate ended')], default='active', editable=False, max_length=7, verbose_name='mandate'),
        ),
        migrations.AddField(
            model_name='customer',
            name='corporate_no',
            field=office.fields.CodeField(blank=True, max_length=13, validators=[contracts.models.customers.validate_corporate_no], verbose_name='corporate number'),
        ),
        migrations.AddField(
            model_name='customer',
            name='wants_e_invoice',
            field=models.BooleanField(default=False, help_text='An emailed invoice also has a JP PINT file beside its PDF.', verbose_name='wants e-invoices'),
        ),
        migrations.AddField(
            model_name='historicalcontract',
            name='card_ref',
            field=office.card_numbers.CardRefField(blank=True, help_text="The card processor's own number for the customer. Never the card number.", max_length=60, verbose_name='card reference'),
        ),
        migrations.AddField(
            model_name='historicalcontract',
            name='mandate_no',
            field=office.fields.CodeField(blank=True, default='', help_text='The 顧客番号 that the bank or the agent already knows. If blank, Kenshin makes one.', max_length=20, validators=[django.core.validators.RegexValidator('\\A[0-9]+\\Z', 'Enter digits only.')], verbose_name='mandate number'),
        ),
        migrations.AddField(
            model_name='historicalcontract',
            name='mandate_state',
            field=models.CharField(choices=[('applied', 'Applied for'), ('active', 'Mandate active'), ('ended', 'Mandate ended')], default='active', editable=False, max_length=7, verbose_name='mandate'),
        ),
        migrations.AddField(
            model_name='historicalcustomer',
            name='corporate_no',
            field=office.fields.CodeField(blank=True, max_length=13, validators=[contracts.models.customers.validate_corporate_no], verbose_name='corporate number'),
        ),
        migrations.AddField(
            model_name='historicalcustomer',
            name='wants_e_invoice',
            field=models.BooleanField(default=False, help_text='An emailed invoice also has a JP PINT file beside its PDF.', verbose_name='wants e-invoices'),
        ),
        migrations.AddField(
            model_name='contract',
            name='billing_group',
            field=models.ForeignKey(editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='contracts', to='contracts.billinggroup', verbose_name='billing group'),
        ),
        migrations.AddField(
            model_name='historicalcontract',
            name='billing_group',
            field=models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='contracts.billinggroup', verbose_name='billing group'),
        ),
        migrations.AddIndex(
            model_name='contract',
            index=models.Index(condition=models.Q(('mandate_no', ''), _negated=True), fields=['mandate_no'], name='given_mandate_numbers'),
        ),
    ]
