import django.core.validators
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('office', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='historicalofficesettings',
            name='mails_a_minute',
            field=models.PositiveIntegerField(default=300, help_text="Keep it below your mail provider's limit.", validators=[django.core.validators.MinValueValidator(1)], verbose_name='emails a minute, at most'),
        ),
        migrations.AddField(
            model_name='officesettings',
            name='mails_a_minute',
            field=models.PositiveIntegerField(default=300, help_text="Keep it below your mail provider's limit.", validators=[django.core.validators.MinValueValidator(1)], verbose_name='emails a minute, at most'),
        ),
    ]
