from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('payments', '0001_initial'),
    ]

    operations = [
        migrations.AddField(
            model_name='collectionsettings',
            name='late_interest',
            field=models.CharField(default='受取利息', max_length=24, verbose_name='account for late interest'),
        ),
        migrations.AddField(
            model_name='historicalcollectionsettings',
            name='late_interest',
            field=models.CharField(default='受取利息', max_length=24, verbose_name='account for late interest'),
        ),
        migrations.AlterField(
            model_name='transfer',
            name='doubt',
            field=models.CharField(blank=True, choices=[('twin', 'An earlier file has the very same transfer.'), ('cancellation', 'The bank cancels a transfer that cannot be told for certain.'), ('reversed', 'Its payment was reversed.'), ('payer_code', "The payer code is a customer's, but the name and the amount do not bear it out.")], max_length=12),
        ),
    ]
