from django.db import migrations

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('billing', '0004_unbilled_gas'),
        ('office', '0002_mail_rate'),
    ]

    operations = [
        migrations.CreateModel(
            name='BillingSettings',
            fields=[
            ],
            options={
                'verbose_name': 'billing settings',
                'verbose_name_plural': 'billing settings',
                'proxy': True,
                'default_permissions': (),
                'indexes': [],
                'constraints': [],
            },
            bases=('office.officesettings',),
        ),
    ]
