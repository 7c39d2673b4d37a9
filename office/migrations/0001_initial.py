import django.core.validators
import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('contenttypes', '0002_remove_content_type_name'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='HistoricalOfficeSettings',
            fields=[
                ('id', models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name='ID')),
                ('second_person', models.BooleanField(default=True, help_text='Nobody approves or publishes what they typed in or changed. A one-person office turns this off.', verbose_name='a second person approves')),
                ('high_percent', models.PositiveIntegerField(default=250, help_text="Usage a day, as a share of last month's or last year's.", validators=[django.core.validators.MinValueValidator(101)], verbose_name='flag usage above (%)')),
                ('low_percent', models.PositiveIntegerField(default=35, validators=[django.core.validators.MaxValueValidator(99)], verbose_name='flag usage below (%)')),
                ('ignored_difference', models.PositiveIntegerField(default=30, help_text='Keeps small households out of those two checks.', verbose_name='ignore differences up to (m³)')),
                ('meter_load_percent', models.PositiveIntegerField(default=100, validators=[django.core.validators.MinValueValidator(1)], verbose_name='flag usage above (% of what the meters can pass)')),
                ('long_period_days', models.PositiveIntegerField(default=45, validators=[django.core.validators.MinValueValidator(31)], verbose_name='flag periods longer than (days)')),
                ('adjustment_jump', models.PositiveIntegerField(default=20, verbose_name='flag an adjustment that moves by more than (yen/m³)')),
                ('price_jump_percent', models.PositiveIntegerField(default=15, verbose_name='flag a revised price that moves by more than (%)')),
                ('highest_subsidy', models.PositiveIntegerField(default=30, verbose_name='flag a subsidy above (yen/m³)')),
                ('flag_zero', models.BooleanField(default=True, verbose_name='flag zero usage')),
                ('flag_estimated', models.BooleanField(default=True, verbose_name='flag estimated bills')),
                ('flag_first', models.BooleanField(default=True, verbose_name='flag first bills')),
                ('flag_closing', models.BooleanField(default=True, verbose_name='flag closing bills')),
                ('least_early_days', models.PositiveIntegerField(default=7, help_text='0 turns this off.', verbose_name='flag a bill with fewer days of its early period left than')),
                ('reading_patience', models.PositiveIntegerField(default=4, help_text='Counted from a month after the previous reading.', validators=[django.core.validators.MaxValueValidator(60)], verbose_name='days before a reading counts as missing')),
                ('is_sample', models.BooleanField(default=False, editable=False)),
                ('history_id', models.AutoField(primary_key=True, serialize=False)),
                ('history_date', models.DateTimeField(db_index=True)),
                ('history_change_reason', models.CharField(max_length=100, null=True)),
                ('history_type', models.CharField(choices=[('+', 'Created'), ('~', 'Changed'), ('-', 'Deleted')], max_length=1)),
                ('history_user', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'verbose_name': 'historical office settings',
                'verbose_name_plural': 'historical office settings',
                'ordering': ('-history_date', '-history_id'),
                'get_latest_by': ('history_date', 'history_id'),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name='OfficeSettings',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('second_person', models.BooleanField(default=True, help_text='Nobody approves or publishes what they typed in or changed. A one-person office turns this off.', verbose_name='a second person approves')),
                ('high_percent', models.PositiveIntegerField(default=250, help_text="Usage a day, as a share of last month's or last year's.", validators=[django.core.validators.MinValueValidator(101)], verbose_name='flag usage above (%)')),
                ('low_percent', models.PositiveIntegerField(default=35, validators=[django.core.validators.MaxValueValidator(99)], verbose_name='flag usage below (%)')),
                ('ignored_difference', models.PositiveIntegerField(default=30, help_text='Keeps small households out of those two checks.', verbose_name='ignore differences up to (m³)')),
                ('meter_load_percent', models.PositiveIntegerField(default=100, validators=[django.core.validators.MinValueValidator(1)], verbose_name='flag usage above (% of what the meters can pass)')),
                ('long_period_days', models.PositiveIntegerField(default=45, validators=[django.core.validators.MinValueValidator(31)], verbose_name='flag periods longer than (days)')),
                ('adjustment_jump', models.PositiveIntegerField(default=20, verbose_name='flag an adjustment that moves by more than (yen/m³)')),
                ('price_jump_percent', models.PositiveIntegerField(default=15, verbose_name='flag a revised price that moves by more than (%)')),
                ('highest_subsidy', models.PositiveIntegerField(default=30, verbose_name='flag a subsidy above (yen/m³)')),
                ('flag_zero', models.BooleanField(default=True, verbose_name='flag zero usage')),
                ('flag_estimated', models.BooleanField(default=True, verbose_name='flag estimated bills')),
                ('flag_first', models.BooleanField(default=True, verbose_name='flag first bills')),
                ('flag_closing', models.BooleanField(default=True, verbose_name='flag closing bills')),
                ('least_early_days', models.PositiveIntegerField(default=7, help_text='0 turns this off.', verbose_name='flag a bill with fewer days of its early period left than')),
                ('reading_patience', models.PositiveIntegerField(default=4, help_text='Counted from a month after the previous reading.', validators=[django.core.validators.MaxValueValidator(60)], verbose_name='days before a reading counts as missing')),
                ('is_sample', models.BooleanField(default=False, editable=False)),
            ],
            options={
                'verbose_name': 'office settings',
                'verbose_name_plural': 'office settings',
                'constraints': [models.CheckConstraint(condition=models.Q(('id', 1)), name='one_office_settings_row')],
            },
        ),
        migrations.CreateModel(
            name='AuditEntry',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('at', models.DateTimeField(auto_now_add=True, db_index=True, verbose_name='time')),
                ('action', models.CharField(max_length=80, verbose_name='action')),
                ('subject', models.CharField(max_length=200, verbose_name='subject')),
                ('subject_id', models.BigIntegerField(null=True)),
                ('reason', models.TextField(blank=True, verbose_name='reason')),
                ('details', models.JSONField(default=dict, verbose_name='details')),
                ('actor', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to=settings.AUTH_USER_MODEL, verbose_name='user')),
                ('subject_type', models.ForeignKey(db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, to='contenttypes.contenttype')),
            ],
            options={
                'verbose_name': 'audit entry',
                'verbose_name_plural': 'audit trail',
                'default_permissions': ('view',),
                'indexes': [models.Index(fields=['subject_type', 'subject_id'], name='office_audi_subject_3de2fe_idx')],
            },
        ),
    ]
