import office.db.usage_field
from django.db import migrations

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('billing', '0005_billing_settings'),
    ]

    operations = [
        migrations.AlterField(
            model_name='charge',
            name='usage',
            field=office.db.usage_field.UsageField(null=True, verbose_name='usage (m³)'),
        ),
        migrations.AlterField(
            model_name='gassettlement',
            name='usage',
            field=office.db.usage_field.UsageField(verbose_name='usage (m³)'),
        ),
        migrations.AlterField(
            model_name='unbilledgas',
            name='usage',
            field=office.db.usage_field.UsageField(verbose_name='usage (m³)'),
        ),
    ]
