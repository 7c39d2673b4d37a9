from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0001_initial"),
        ("contracts", "0003_customer_search_key_supplypoint_search_key"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="charge",
            name="billing_cha_month_3d0b7f_idx",
        ),
        migrations.RemoveIndex(
            model_name="charge",
            name="open_charges",
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(fields=["state", "month"], name="billing_cha_state_3239e9_idx"),
        ),
        migrations.AddIndex(
            model_name="charge",
            index=models.Index(fields=["month"], name="billing_cha_month_bdcea2_idx"),
        ),
    ]
