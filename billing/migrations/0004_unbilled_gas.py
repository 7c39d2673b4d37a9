import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('billing', '0003_outbox'),
        ('contracts', '0002_index_search_keys'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='UnbilledGas',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('cause', models.CharField(choices=[('no_contract', 'Passed under no contract'), ('suspended', 'Passed during a suspension'), ('estimate', 'An estimate was never trued up'), ('rejected', 'Its charge was rejected'), ('invoice', 'An invoice differs from the readings'), ('changed', 'Changed since it was billed or written off')], max_length=12, verbose_name='cause')),
                ('start', models.DateField(verbose_name='from')),
                ('end', models.DateField(verbose_name='to')),
                ('usage', models.BigIntegerField(verbose_name='usage (m³)')),
                ('rolled_over', models.BooleanField(default=False, verbose_name='The dial rolled over')),
                ('contract', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='contracts.contract', verbose_name='contract')),
                ('meter', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='contracts.meter', verbose_name='meter')),
            ],
            options={
                'verbose_name': 'unbilled gas',
                'verbose_name_plural': 'unbilled gas',
                'default_permissions': ('view',),
            },
        ),
        migrations.CreateModel(
            name='GasSettlement',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('decided_at', models.DateTimeField(null=True, verbose_name='decided at')),
                ('cause', models.CharField(choices=[('no_contract', 'Passed under no contract'), ('suspended', 'Passed during a suspension'), ('estimate', 'An estimate was never trued up'), ('rejected', 'Its charge was rejected'), ('invoice', 'An invoice differs from the readings'), ('changed', 'Changed since it was billed or written off')], max_length=12, verbose_name='cause')),
                ('start', models.DateField(verbose_name='from')),
                ('end', models.DateField(verbose_name='to')),
                ('usage', models.BigIntegerField(verbose_name='usage (m³)')),
                ('state', models.CharField(choices=[('billed', 'Billed as a one-off'), ('draft', 'Write-off awaiting approval'), ('written_off', 'Gas written off'), ('rejected', 'Write-off rejected or taken back')], max_length=12, verbose_name='state')),
                ('value', models.BigIntegerField(null=True, verbose_name='value at the tariff')),
                ('reason', models.CharField(max_length=500, verbose_name='reason')),
                ('created_at', models.DateTimeField(auto_now_add=True, verbose_name='drafted at')),
                ('charge', models.ForeignKey(null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to='billing.charge', verbose_name='charge')),
                ('contract', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='contracts.contract', verbose_name='contract')),
                ('decided_by', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='decided by')),
                ('entered_by', models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by')),
                ('meter', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.meter', verbose_name='meter')),
            ],
            options={
                'verbose_name': 'settlement of unbilled gas',
                'verbose_name_plural': 'settlements of unbilled gas',
                'default_permissions': ('view',),
                'constraints': [models.CheckConstraint(condition=models.Q(models.Q(('charge__isnull', False), ('state', 'billed')), models.Q(models.Q(('state', 'billed'), _negated=True), ('charge__isnull', True)), _connector='OR'), name='billed_gas_has_a_charge')],
            },
        ),
    ]
