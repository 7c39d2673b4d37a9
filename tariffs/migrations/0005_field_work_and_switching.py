import django.core.validators
import tariffs.fields
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('tariffs', '0004_bills_and_collecting'),
    ]

    operations = [
        migrations.AddField(
            model_name='historicalsupplier',
            name='first_invoice_no',
            field=models.PositiveIntegerField(blank=True, help_text='To carry on from another system. Set it before the first is issued. Later years start at 1.', null=True, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(899999999)], verbose_name='number of the first invoice'),
        ),
        migrations.AddField(
            model_name='historicalsupplier',
            name='heat_value',
            field=models.DecimalField(blank=True, decimal_places=5, help_text='For the monthly figures, where its tariffs state none for the district.', max_digits=8, null=True, validators=[django.core.validators.MinValueValidator(1)], verbose_name='standard heat value (MJ/m³)'),
        ),
        migrations.AddField(
            model_name='historicalsupplier',
            name='old_system_until',
            field=tariffs.fields.MonthField(editable=False, null=True, verbose_name='last usage month billed by the old system'),
        ),
        migrations.AddField(
            model_name='historicalsupplier',
            name='trial_since',
            field=models.DateTimeField(editable=False, null=True, verbose_name='in a trial since'),
        ),
        migrations.AddField(
            model_name='supplier',
            name='first_invoice_no',
            field=models.PositiveIntegerField(blank=True, help_text='To carry on from another system. Set it before the first is issued. Later years start at 1.', null=True, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(899999999)], verbose_name='number of the first invoice'),
        ),
        migrations.AddField(
            model_name='supplier',
            name='heat_value',
            field=models.DecimalField(blank=True, decimal_places=5, help_text='For the monthly figures, where its tariffs state none for the district.', max_digits=8, null=True, validators=[django.core.validators.MinValueValidator(1)], verbose_name='standard heat value (MJ/m³)'),
        ),
        migrations.AddField(
            model_name='supplier',
            name='old_system_until',
            field=tariffs.fields.MonthField(editable=False, null=True, verbose_name='last usage month billed by the old system'),
        ),
        migrations.AddField(
            model_name='supplier',
            name='trial_since',
            field=models.DateTimeField(editable=False, null=True, verbose_name='in a trial since'),
        ),
    ]
