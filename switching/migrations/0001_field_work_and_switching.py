import django.db.models.deletion
import office.db.usage_field
import tariffs.fields
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Comparison',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('made_at', models.DateTimeField(auto_now_add=True, verbose_name='made at')),
                ('compared_at', models.DateTimeField(null=True, verbose_name='compared at')),
                ('totals', models.JSONField(default=list)),
                ('made_by', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='made by')),
            ],
            options={
                'verbose_name': 'comparison with the old system',
                'verbose_name_plural': 'comparisons with the old system',
                'ordering': ['-id'],
                'permissions': [('run_trial', 'Can start a trial and go live')],
                'default_permissions': ('view', 'add'),
            },
        ),
        migrations.CreateModel(
            name='ComparedBill',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('contract_no', models.TextField()),
                ('month', tariffs.fields.MonthField()),
                ('amount', models.BigIntegerField()),
                ('usage', office.db.usage_field.UsageField(null=True)),
                ('days', models.PositiveSmallIntegerField(null=True)),
                ('adjustment', tariffs.fields.UnitPriceField(decimal_places=4, max_digits=9, null=True)),
                ('subsidy', tariffs.fields.UnitPriceField(decimal_places=4, max_digits=9, null=True)),
                ('comparison', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='bills', to='switching.comparison')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Finding',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('cause', models.CharField(choices=[('usage', 'Usage'), ('days', 'Days of the period'), ('table', 'Rate table'), ('adjustment', 'Fuel-cost adjustment'), ('subsidy', 'subsidy'), ('discount', 'A discount'), ('rounding', 'Rounding'), ('missing_ours', 'Missing in Kenshin'), ('missing_theirs', 'Missing in the old system'), ('held', 'Held'), ('unknown', 'Cause not known')], max_length=16, verbose_name='likely cause')),
                ('message', models.JSONField()),
                ('fix', models.JSONField(null=True)),
                ('count', models.PositiveIntegerField(default=0)),
                ('gap', models.BigIntegerField(default=0)),
                ('comparison', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='findings', to='switching.comparison')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='Difference',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('contract_no', models.TextField(verbose_name='contract number')),
                ('month', tariffs.fields.MonthField(verbose_name='usage month')),
                ('theirs', models.BigIntegerField(null=True, verbose_name='old system')),
                ('ours', models.BigIntegerField(null=True, verbose_name='Kenshin')),
                ('finding', models.ForeignKey(on_delete=django.db.models.deletion.DO_NOTHING, related_name='differences', to='switching.finding')),
            ],
            options={
                'verbose_name': 'difference from the old system',
                'verbose_name_plural': 'differences from the old system',
                'default_permissions': ('view',),
            },
        ),
    ]
