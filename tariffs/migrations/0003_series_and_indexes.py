import django.core.validators
import django.db.models.deletion
import office.fields
import simple_history.models
import tariffs.fields
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('tariffs', '0002_notice_days_and_subsidy_month'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='HistoricalPriceIndex',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('code', office.fields.CodeField(max_length=30, verbose_name='code of the index')),
                ('month', tariffs.fields.MonthField(help_text='The month whose bills take it, not the months that it is the average of.', verbose_name='usage month')),
                ('price', models.DecimalField(decimal_places=2, max_digits=9, validators=[django.core.validators.MinValueValidator(1000)], verbose_name='price (yen/t)')),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
            ],
            options={
                'verbose_name': 'historical price index',
                'verbose_name_plural': 'historical price indexes',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='PriceIndex',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', office.fields.CodeField(max_length=30, verbose_name='code of the index')),
                ('month', tariffs.fields.MonthField(help_text='The month whose bills take it, not the months that it is the average of.', verbose_name='usage month')),
                ('price', models.DecimalField(decimal_places=2, max_digits=9, validators=[django.core.validators.MinValueValidator(1000)], verbose_name='price (yen/t)')),
            ],
            options={
                'verbose_name': 'price index',
                'verbose_name_plural': 'price indexes',
                'ordering': ['-month', 'code'],
            },
        ),
        migrations.AlterModelOptions(
            name='subsidy',
            options={'ordering': ['-month', 'series'], 'verbose_name': 'subsidy', 'verbose_name_plural': 'subsidies'},
        ),
        migrations.RemoveConstraint(
            model_name='adjustment',
            name='one_adjustment',
        ),
        migrations.AddField(
            model_name='adjustment',
            name='before_tax',
            field=models.BooleanField(default=False, verbose_name='it is before tax'),
        ),
        migrations.AddField(
            model_name='adjustment',
            name='series',
            field=office.fields.CodeField(blank=True, help_text="Blank for the supplier's usual one. A tariff names any other.", max_length=30, verbose_name='series'),
        ),
        migrations.AddField(
            model_name='historicaladjustment',
            name='before_tax',
            field=models.BooleanField(default=False, verbose_name='it is before tax'),
        ),
        migrations.AddField(
            model_name='historicaladjustment',
            name='series',
            field=office.fields.CodeField(blank=True, help_text="Blank for the supplier's usual one. A tariff names any other.", max_length=30, verbose_name='series'),
        ),
        migrations.AddField(
            model_name='historicalsubsidy',
            name='series',
            field=office.fields.CodeField(blank=True, help_text='Blank for the national subsidy. A tariff names any other.', max_length=30, verbose_name='series'),
        ),
        migrations.AddField(
            model_name='subsidy',
            name='series',
            field=office.fields.CodeField(blank=True, help_text='Blank for the national subsidy. A tariff names any other.', max_length=30, verbose_name='series'),
        ),
        migrations.AlterField(
            model_name='adjustment',
            name='adjustment',
            field=tariffs.fields.UnitPriceField(decimal_places=4, max_digits=7, verbose_name='adjustment (yen/m³)'),
        ),
        migrations.AlterField(
            model_name='historicaladjustment',
            name='adjustment',
            field=tariffs.fields.UnitPriceField(decimal_places=4, max_digits=7, verbose_name='adjustment (yen/m³)'),
        ),
        migrations.AlterField(
            model_name='historicalsubsidy',
            name='month',
            field=tariffs.fields.MonthField(help_text="The month in which the meter is read (検針分). The government's 使用分 is one month earlier.", verbose_name='month of the reading'),
        ),
        migrations.AlterField(
            model_name='subsidy',
            name='month',
            field=tariffs.fields.MonthField(help_text="The month in which the meter is read (検針分). The government's 使用分 is one month earlier.", verbose_name='month of the reading'),
        ),
        migrations.AddConstraint(
            model_name='adjustment',
            constraint=models.UniqueConstraint(fields=('supplier', 'district', 'series', 'before_tax', 'month'), name='one_adjustment'),
        ),
        migrations.AddConstraint(
            model_name='subsidy',
            constraint=models.UniqueConstraint(fields=('series', 'month'), name='one_subsidy_a_month'),
        ),
        migrations.AddField(
            model_name='historicalpriceindex',
            name='entered_by',
            field=models.ForeignKey(blank=True, db_constraint=False, editable=False, null=True, on_delete=django.db.models.deletion.DO_NOTHING, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by'),
        ),
        migrations.AddField(
            model_name='historicalpriceindex',
            name='history_user',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL),
        ),
        migrations.AddField(
            model_name='priceindex',
            name='entered_by',
            field=models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by'),
        ),
        migrations.AddConstraint(
            model_name='priceindex',
            constraint=models.UniqueConstraint(fields=('code', 'month'), name='one_index_a_month'),
        ),
    ]
