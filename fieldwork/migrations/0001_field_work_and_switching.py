import django.core.validators
import django.db.models.deletion
import office.fields
from django.conf import settings
from django.db import migrations, models

from office.quick_migration import QuickMigration


class Migration(QuickMigration):

    initial = True

    dependencies = [
        ('contracts', '0008_field_work_and_switching'),
        ('payments', '0004_field_work_and_switching'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Visit',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('opening', 'Opening visit'), ('closing', 'Closing visit'), ('stopping', 'Stopping visit'), ('resuming', 'Resuming visit'), ('exchange', 'Meter exchange')], max_length=10, verbose_name='kind')),
                ('state', models.CharField(choices=[('booked', 'Booked'), ('referred', 'With the office'), ('done', 'Finished'), ('called_off', 'Called off')], default='booked', max_length=10, verbose_name='state')),
                ('day', models.DateField(db_index=True, verbose_name='day of the visit')),
                ('time', models.TimeField(blank=True, null=True, verbose_name='time of the visit')),
                ('note', models.CharField(blank=True, max_length=200, verbose_name='note')),
                ('forwarding_postal_code', office.fields.PostalCodeField(blank=True, max_length=10, verbose_name='forwarding postal code')),
                ('forwarding_address', models.CharField(blank=True, max_length=200, verbose_name='forwarding address')),
                ('reason', models.CharField(blank=True, max_length=500, verbose_name='reason')),
                ('visited_on', models.DateField(blank=True, null=True, verbose_name='visited on')),
                ('dials', models.JSONField(blank=True, default=dict)),
                ('safety_checked', models.BooleanField(default=False, verbose_name='safety check passed')),
                ('outcome', models.TextField(blank=True, verbose_name='outcome')),
                ('assignee', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='visited by')),
                ('closing', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='openings', to='fieldwork.visit')),
                ('contract', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='visits', to='contracts.contract', verbose_name='contract')),
                ('meter', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='visits', to='contracts.meter', verbose_name='meter')),
                ('reported_by', models.ForeignKey(blank=True, db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='reported by')),
                ('stop', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='visits', to='payments.stop', verbose_name='stop for non-payment')),
                ('supply_point', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='visits', to='contracts.supplypoint', verbose_name='supply point')),
            ],
            options={
                'verbose_name': 'visit',
                'verbose_name_plural': 'visits',
                'ordering': ['day', models.OrderBy(models.F('time'), nulls_last=True), 'id'],
                'permissions': [('finish_own_visit', 'Can finish the visits assigned to them')],
                'default_permissions': ('view', 'add', 'change'),
            },
        ),
        migrations.CreateModel(
            name='PhoneEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('key', models.UUIDField(editable=False, unique=True)),
                ('made_at', models.DateTimeField(verbose_name='entered on the phone at')),
                ('received_at', models.DateTimeField(auto_now_add=True, verbose_name='received at')),
                ('date', models.DateField(verbose_name='reading day')),
                ('value', models.DecimalField(blank=True, decimal_places=4, max_digits=14, null=True, validators=[django.core.validators.MinValueValidator(0)], verbose_name='dial')),
                ('max_hourly', models.DecimalField(blank=True, decimal_places=4, max_digits=14, null=True, validators=[django.core.validators.MinValueValidator(0)], verbose_name='hourly maximum')),
                ('daytime', models.DecimalField(blank=True, decimal_places=4, max_digits=14, null=True, validators=[django.core.validators.MinValueValidator(0)], verbose_name='daytime volume')),
                ('cause', models.CharField(blank=True, choices=[('absent', 'Nobody at home'), ('locked', 'Locked gate or door'), ('blocked', 'Something is in the way'), ('danger', 'A dog or other danger'), ('illegible', 'The dial is broken or misted'), ('other', 'Another cause')], max_length=10, verbose_name='cause')),
                ('note', models.CharField(blank=True, max_length=200, verbose_name='note')),
                ('sent', models.TextField(editable=False)),
                ('state', models.CharField(choices=[('saved', 'Recorded'), ('conflict', 'Conflicts with the office'), ('unread', 'Could not read'), ('again', 'To be read again'), ('estimated', 'Estimated'), ('replaced', 'Replaced by a later entry'), ('discarded', 'Not used')], db_index=True, max_length=10, verbose_name='state')),
                ('problem', models.TextField(blank=True, verbose_name='why it was not recorded')),
                ('reason', models.CharField(blank=True, max_length=500, verbose_name='reason')),
                ('decided_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='decided by')),
                ('meter', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='contracts.meter', verbose_name='meter')),
                ('reader', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL, verbose_name='reader')),
                ('visit', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='fieldwork.visit', verbose_name='visit')),
            ],
            options={
                'verbose_name': 'phone entry',
                'verbose_name_plural': 'phone entries',
                'ordering': ['-id'],
                'permissions': [('read_meters', 'Can read the meters of their own routes')],
                'default_permissions': ('view', 'change'),
            },
        ),
        migrations.AddIndex(
            model_name='visit',
            index=models.Index(fields=['state', 'day'], name='fieldwork_v_state_d19533_idx'),
        ),
        migrations.AddConstraint(
            model_name='visit',
            constraint=models.UniqueConstraint(condition=models.Q(('kind__in', ['opening', 'closing', 'stopping', 'resuming']), ('state__in', ['booked', 'referred'])), fields=('contract', 'kind'), name='one_open_visit_a_contract'),
        ),
        migrations.AddConstraint(
            model_name='visit',
            constraint=models.UniqueConstraint(condition=models.Q(('kind__in', ['exchange']), ('state__in', ['booked', 'referred'])), fields=('meter',), name='one_open_exchange'),
        ),
    ]
