import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('contracts', '0002_index_search_keys'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Concession',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('state', models.CharField(choices=[('waiting', 'Waiting for approval'), ('approved', 'Approved'), ('rejected', 'Rejected or taken back')], default='waiting', max_length=10, verbose_name='state')),
                ('action', models.CharField(max_length=200)),
                ('arguments', models.JSONField()),
                ('title', models.CharField(max_length=80, verbose_name='action')),
                ('particulars', models.JSONField(default=list)),
                ('lines', models.JSONField(default=list)),
                ('amount', models.BigIntegerField(verbose_name='given up')),
                ('reason', models.CharField(max_length=500, verbose_name='reason')),
                ('created_at', models.DateTimeField(auto_now_add=True, verbose_name='asked at')),
                ('decided_at', models.DateTimeField(null=True, verbose_name='decided at')),
                ('customer', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='concessions', to='contracts.customer', verbose_name='customer')),
                ('decided_by', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='decided by')),
                ('entered_by', models.ForeignKey(db_index=False, editable=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='entered by')),
            ],
            options={
                'verbose_name': 'concession',
                'verbose_name_plural': 'concessions',
                'ordering': ['-id'],
                'permissions': [('approve_concession', 'Can approve and reject concessions'), ('confirm_concession', "Can be the second person for an approver's concession")],
                'default_permissions': ('view',),
            },
        ),
    ]
