from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.utils.translation import gettext as _

from office.commands import OfficeCommand
from office.roles import install_roles
from payments.stores.remittances import mark_reconciled
from tariffs.publishing import install_shipped


class Command(OfficeCommand):
    help = "Sets up or upgrades the database, the roles and the shipped tariffs. Safe to repeat."
    needs_init = False

    def handle(self, *args: Any, **options: Any) -> None:
        call_command("migrate", interactive=False, verbosity=0)
        install_roles()
        added = install_shipped()
        mark_reconciled()
        if not options["verbosity"]:
            return
        self.stdout.write(_("Ready. The data folder is %(home)s.") % {"home": settings.KENSHIN_HOME})
        if added:
            self.stdout.write(_("Tariff versions added: %(count)d.") % {"count": added})
        if not User.objects.exists():
            self.stdout.write(_("Next, make the first user with `kenshin createsuperuser`."))
