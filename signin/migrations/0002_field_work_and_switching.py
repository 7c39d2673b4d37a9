import django.db.models.deletion
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('otp_totp', '0003_add_timestamps'),
        ('signin', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='RecoveryCode',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('digest', models.CharField(max_length=64)),
                ('device', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='otp_totp.totpdevice')),
            ],
            options={
                'default_permissions': (),
            },
        ),
    ]
