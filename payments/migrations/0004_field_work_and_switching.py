import django.db.models.deletion
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('billing', '0008_field_work_and_switching'),
        ('contracts', '0008_field_work_and_switching'),
        ('payments', '0003_bills_and_collecting'),
        ('tariffs', '0005_field_work_and_switching'),
    ]

    operations = [
        migrations.CreateModel(
            name='DebitFilePart',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('content', models.BinaryField()),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.CreateModel(
            name='ReplacedSlip',
            fields=[
                ('invoice', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, related_name='+', serialize=False, to='billing.invoice')),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.AddField(
            model_name='storereport',
            name='reconciled',
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name='cardlist',
            name='state',
            field=models.CharField(choices=[('making', 'Being made'), ('open', "Waiting for the processor's result"), ('answered', 'Result loaded'), ('withdrawn', 'Withdrawn')], default='open', max_length=10, verbose_name='state'),
        ),
        migrations.AlterField(
            model_name='ledgerentry',
            name='kind',
            field=models.CharField(choices=[('invoice', 'Invoice'), ('credit_note', 'Credit note'), ('payment', 'Payment'), ('refund', 'Refund'), ('write_off', 'Write-off'), ('reversal', 'Reversal'), ('opening', 'Brought over')], max_length=12, verbose_name='kind'),
        ),
        migrations.AddIndex(
            model_name='storepayment',
            index=models.Index(fields=['paid_on'], name='store_payments_by_day'),
        ),
        migrations.AddIndex(
            model_name='storereport',
            index=models.Index(fields=['kind', 'remit_on'], name='store_reports_by_day'),
        ),
        migrations.AddIndex(
            model_name='storereport',
            index=models.Index(condition=models.Q(('reconciled', False)), fields=['kind'], name='store_reports_to_reconcile'),
        ),
        migrations.AddField(
            model_name='debitfilepart',
            name='request',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='payments.debitrequest'),
        ),
    ]
