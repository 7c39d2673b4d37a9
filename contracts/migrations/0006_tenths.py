import django.core.validators
import office.db.usage_field
from django.db import migrations

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('contracts', '0005_options'),
    ]

    operations = [
        migrations.AlterField(
            model_name='reading',
            name='estimated_usage',
            field=office.db.usage_field.UsageField(blank=True, help_text="If blank, the previous period's usage is taken. At a site, the estimates add up.", null=True, validators=[django.core.validators.MinValueValidator(0), django.core.validators.MaxValueValidator(1000000000)], verbose_name='estimated usage (m³)'),
        ),
    ]
