import django.core.validators
import office.fields
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('tariffs', '0003_series_and_indexes'),
    ]

    operations = [
        migrations.AddField(
            model_name='historicalsupplier',
            name='debit_days',
            field=office.fields.CodeListField(blank=True, default='', help_text='Days of the month, like 12 27. 31 is the last day. A holiday moves to the next working day.', max_length=90, validators=[office.fields.validate_days], verbose_name='debit days'),
        ),
        migrations.AddField(
            model_name='historicalsupplier',
            name='name_symbols',
            field=models.CharField(blank=True, choices=[('/', '/'), (',', ','), ('/,', '/ ,')], default='', help_text='Every bank takes ( ) - and the full stop. Ask yours about these two.', max_length=2, verbose_name='symbols allowed in names'),
        ),
        migrations.AddField(
            model_name='historicalsupplier',
            name='slip_client',
            field=office.fields.CodeField(blank=True, help_text='Five digits, which follow the issuer code in the barcode.', max_length=5, validators=[django.core.validators.RegexValidator('\\A[0-9]{5}\\Z', 'The number of digits is wrong, or it has more than digits.')], verbose_name="supplier's code with the store agent"),
        ),
        migrations.AddField(
            model_name='supplier',
            name='debit_days',
            field=office.fields.CodeListField(blank=True, default='', help_text='Days of the month, like 12 27. 31 is the last day. A holiday moves to the next working day.', max_length=90, validators=[office.fields.validate_days], verbose_name='debit days'),
        ),
        migrations.AddField(
            model_name='supplier',
            name='name_symbols',
            field=models.CharField(blank=True, choices=[('/', '/'), (',', ','), ('/,', '/ ,')], default='', help_text='Every bank takes ( ) - and the full stop. Ask yours about these two.', max_length=2, verbose_name='symbols allowed in names'),
        ),
        migrations.AddField(
            model_name='supplier',
            name='slip_client',
            field=office.fields.CodeField(blank=True, help_text='Five digits, which follow the issuer code in the barcode.', max_length=5, validators=[django.core.validators.RegexValidator('\\A[0-9]{5}\\Z', 'The number of digits is wrong, or it has more than digits.')], verbose_name="supplier's code with the store agent"),
        ),
    ]
