from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    dependencies = [
        ('office', '0002_mail_rate'),
    ]

    operations = [
        migrations.CreateModel(
            name='BackupState',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('good_at', models.DateTimeField(null=True)),
                ('running_since', models.DateTimeField(null=True)),
                ('failed_at', models.DateTimeField(null=True)),
                ('cause', models.TextField(blank=True)),
            ],
            options={
                'default_permissions': (),
            },
        ),
        migrations.AddField(
            model_name='upload',
            name='mapping',
            field=models.CharField(blank=True, default='', max_length=60),
        ),
        migrations.CreateModel(
            name='ImportMapping',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(max_length=40, verbose_name='kind')),
                ('resource', models.CharField(max_length=200)),
                ('name', models.CharField(max_length=60, verbose_name='name')),
                ('headings', models.JSONField()),
                ('columns', models.JSONField(default=dict)),
                ('fixed', models.JSONField(blank=True, default=dict)),
                ('codes', models.JSONField(blank=True, default=dict)),
            ],
            options={
                'verbose_name': 'import mapping',
                'verbose_name_plural': 'import mappings',
                'ordering': ['kind', 'name'],
                'default_permissions': ('view',),
                'constraints': [models.UniqueConstraint(fields=('kind', 'name'), name='one_mapping_of_a_name', violation_error_message='Another mapping for this kind of file has that name.')],
            },
        ),
    ]
