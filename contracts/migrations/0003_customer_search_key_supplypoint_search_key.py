from django.db import migrations

import office.search_keys


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0002_alter_contract_options"),
    ]

    operations = [
        migrations.AddField(
            model_name="customer",
            name="search_key",
            field=office.search_keys.SearchKeyField(of=("number", "name", "kana", "phone", "address", "email")),
        ),
        migrations.AddField(
            model_name="supplypoint",
            name="search_key",
            field=office.search_keys.SearchKeyField(of=("number", "postal_code", "address")),
        ),
    ]
