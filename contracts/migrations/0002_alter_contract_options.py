from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0001_initial"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="contract",
            options={
                "ordering": ["number"],
                "permissions": [
                    ("override_eligibility", "Can activate a contract that fails a condition"),
                    ("view_bank_account", "Can see customers' bank accounts in full"),
                ],
                "verbose_name": "contract",
                "verbose_name_plural": "contracts",
            },
        ),
    ]
