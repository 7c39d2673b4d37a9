import tariffs.fields
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    dependencies = [
        ('billing', '0001_initial'),
        ('contracts', '0001_initial'),
        ('tariffs', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AlterField(
            model_name='invoice',
            name='month',
            field=tariffs.fields.MonthField(verbose_name='usage month'),
        ),
        migrations.AddIndex(
            model_name='charge',
            index=models.Index(condition=models.Q(('state', 'draft')), fields=['state', 'id'], name='drafts_in_order'),
        ),
        migrations.AddIndex(
            model_name='invoice',
            index=models.Index(fields=['month'], name='invoices_by_month'),
        ),
    ]
