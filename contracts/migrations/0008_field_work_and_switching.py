import contracts.models.customers
import django.core.validators
import django.db.models.deletion
import django.utils.timezone
import office.db.usage_field
import office.fields
import simple_history.models
import tariffs.fields
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('contracts', '0007_bills_and_collecting'),
        ('tariffs', '0005_field_work_and_switching'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='HistoricalRoute',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('code', office.fields.CodeField(db_index=True, max_length=30, verbose_name='route code')),
                ('name', models.CharField(blank=True, max_length=60, verbose_name='name')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
            ],
            options={
                'verbose_name': 'historical route',
                'verbose_name_plural': 'historical routes',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='Note',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('written_at', models.DateTimeField(default=django.utils.timezone.now, editable=False, verbose_name='written at')),
                ('text', models.CharField(max_length=1000, verbose_name='what was said')),
                ('follow_up_on', models.DateField(blank=True, null=True, verbose_name='follow up on')),
                ('done_at', models.DateTimeField(editable=False, null=True, verbose_name='followed up at')),
            ],
            options={
                'verbose_name': 'call note',
                'verbose_name_plural': 'call notes',
                'ordering': ['-id'],
                'default_permissions': ('view', 'add', 'change'),
            },
        ),
        migrations.CreateModel(
            name='NumberCounter',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('customer', models.PositiveIntegerField(default=0)),
                ('supplypoint', models.PositiveIntegerField(default=0)),
                ('contract', models.PositiveIntegerField(default=0)),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='OldBill',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(default='gas', max_length=20, verbose_name='kind')),
                ('start', models.DateField(verbose_name='from')),
                ('end', models.DateField(verbose_name='to')),
                ('amount', models.BigIntegerField(verbose_name='amount')),
                ('usage', office.db.usage_field.UsageField(null=True, verbose_name='usage (m³)')),
                ('reading', models.DecimalField(decimal_places=4, max_digits=14, null=True, validators=[django.core.validators.MinValueValidator(0)], verbose_name='dial')),
                ('unit_price', tariffs.fields.UnitPriceField(decimal_places=4, max_digits=10, null=True, verbose_name='unit price')),
                ('max_hourly', models.DecimalField(decimal_places=4, max_digits=14, null=True, validators=[django.core.validators.MinValueValidator(0)], verbose_name='hourly maximum of the site (m³)')),
                ('daytime', models.DecimalField(decimal_places=4, max_digits=14, null=True, validators=[django.core.validators.MinValueValidator(0)], verbose_name='daytime volume (m³)')),
                ('invoice_no', models.CharField(blank=True, max_length=40, verbose_name='old invoice number')),
                ('derived', models.CharField(blank=True, editable=False, max_length=20)),
            ],
            options={
                'verbose_name': 'bill of the old system',
                'verbose_name_plural': 'bills of the old system',
            },
        ),
        migrations.CreateModel(
            name='Route',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', office.fields.CodeField(max_length=30, unique=True, verbose_name='route code')),
                ('name', models.CharField(blank=True, max_length=60, verbose_name='name')),
            ],
            options={
                'verbose_name': 'route',
                'verbose_name_plural': 'routes',
                'ordering': ['code'],
            },
        ),
        migrations.AddField(
            model_name='contract',
            name='history_until',
            field=models.DateField(editable=False, null=True, verbose_name='billed by the old system until'),
        ),
        migrations.AddField(
            model_name='contract',
            name='use',
            field=models.CharField(blank=True, choices=[('household', 'Household use'), ('commercial', 'Commercial use'), ('industrial', 'Industrial use'), ('other', 'Other use')], default='', max_length=10, verbose_name='use'),
        ),
        migrations.AddField(
            model_name='customer',
            name='email_notices_on',
            field=models.DateField(blank=True, help_text='Without it, or without an email address, notices of a contract go by post.', null=True, validators=[contracts.models.customers.validate_past], verbose_name='consented to notices by email on'),
        ),
        migrations.AddField(
            model_name='customer',
            name='short_notices_on',
            field=models.DateField(blank=True, help_text='A renewal then gives only the term, and a revision only what changed.', null=True, validators=[contracts.models.customers.validate_past], verbose_name='consented to short notices on'),
        ),
        migrations.AddField(
            model_name='historicalcontract',
            name='use',
            field=models.CharField(blank=True, choices=[('household', 'Household use'), ('commercial', 'Commercial use'), ('industrial', 'Industrial use'), ('other', 'Other use')], default='', max_length=10, verbose_name='use'),
        ),
        migrations.AddField(
            model_name='historicalcustomer',
            name='email_notices_on',
            field=models.DateField(blank=True, help_text='Without it, or without an email address, notices of a contract go by post.', null=True, validators=[contracts.models.customers.validate_past], verbose_name='consented to notices by email on'),
        ),
        migrations.AddField(
            model_name='historicalcustomer',
            name='short_notices_on',
            field=models.DateField(blank=True, help_text='A renewal then gives only the term, and a revision only what changed.', null=True, validators=[contracts.models.customers.validate_past], verbose_name='consented to short notices on'),
        ),
        migrations.AddField(
            model_name='historicalmeter',
            name='main_meter',
            field=models.ForeignKey(blank=True, db_constraint=False, help_text='Only for a sub-meter: the meter that its gas passes first. That gas is then billed only once.', null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='contracts.meter', verbose_name='main meter'),
        ),
        migrations.AddField(
            model_name='historicalmeter',
            name='seal_until',
            field=tariffs.fields.MonthField(blank=True, null=True, verbose_name='seal valid until'),
        ),
        migrations.AddField(
            model_name='historicalsupplypoint',
            name='access_note',
            field=models.CharField(blank=True, default='', max_length=200, verbose_name='note on access'),
        ),
        migrations.AddField(
            model_name='historicalsupplypoint',
            name='route_order',
            field=models.PositiveIntegerField(blank=True, null=True, verbose_name='place on the route'),
        ),
        migrations.AddField(
            model_name='meter',
            name='main_meter',
            field=models.ForeignKey(blank=True, db_index=False, help_text='Only for a sub-meter: the meter that its gas passes first. That gas is then billed only once.', null=True, on_delete=django.db.models.deletion.PROTECT, related_name='sub_meters', to='contracts.meter', verbose_name='main meter'),
        ),
        migrations.AddField(
            model_name='meter',
            name='seal_until',
            field=tariffs.fields.MonthField(blank=True, null=True, verbose_name='seal valid until'),
        ),
        migrations.AddField(
            model_name='supplypoint',
            name='access_note',
            field=models.CharField(blank=True, default='', max_length=200, verbose_name='note on access'),
        ),
        migrations.AddField(
            model_name='supplypoint',
            name='route_order',
            field=models.PositiveIntegerField(blank=True, null=True, verbose_name='place on the route'),
        ),
        migrations.AddIndex(
            model_name='contract',
            index=models.Index(condition=models.Q(('card_ref__gt', '')), fields=['card_ref'], name='contracts_with_a_card'),
        ),
        migrations.AddIndex(
            model_name='meter',
            index=models.Index(condition=models.Q(('main_meter__isnull', False)), fields=['main_meter'], name='sub_meters'),
        ),
        migrations.AddField(
            model_name='historicalroute',
            name='history_user',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='historicalroute',
            name='reader',
            field=models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='reader'),
        ),
        migrations.AddField(
            model_name='note',
            name='customer',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='notes', to='contracts.customer', verbose_name='customer'),
        ),
        migrations.AddField(
            model_name='note',
            name='done_by',
            field=models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='followed up by'),
        ),
        migrations.AddField(
            model_name='note',
            name='entered_by',
            field=models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by'),
        ),
        migrations.AddField(
            model_name='oldbill',
            name='contract',
            field=models.ForeignKey(db_index=False, on_delete=django.db.models.deletion.PROTECT, related_name='old_bills', to='contracts.contract', verbose_name='contract'),
        ),
        migrations.AddField(
            model_name='oldbill',
            name='entered_by',
            field=models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by'),
        ),
        migrations.AddField(
            model_name='route',
            name='reader',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='reader'),
        ),
        migrations.AddField(
            model_name='historicalsupplypoint',
            name='route',
            field=models.ForeignKey(blank=True, db_constraint=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='contracts.route', verbose_name='route'),
        ),
        migrations.AddField(
            model_name='supplypoint',
            name='route',
            field=models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='supply_points', to='contracts.route', verbose_name='route'),
        ),
        migrations.AddIndex(
            model_name='note',
            index=models.Index(condition=models.Q(('done_at__isnull', True), ('follow_up_on__isnull', False)), fields=['follow_up_on'], name='open_follow_ups'),
        ),
        migrations.AddConstraint(
            model_name='oldbill',
            constraint=models.UniqueConstraint(fields=('contract', 'kind', 'end'), name='one_old_bill'),
        ),
    ]
