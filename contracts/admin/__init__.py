"""The admin of customers, contracts, meters and readings."""

from django.apps import apps
from django.contrib import admin

from office.admin.base import OfficeAdmin

for model in apps.get_app_config("contracts").get_models():
    if not model.__name__.startswith("Historical"):
        admin.site.register(model, OfficeAdmin, search_fields=["id"])
