"""The saved mappings of other systems' files. They are made and changed on the import pages."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.access import require
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Button, Notice, Table, admin_url
from office.admin.pages import FormPage
from office.imports.mappings import kind_of, remove_mapping
from office.models import ImportMapping


class RemovePage(FormPage):
    """Removing needs the permissions to import that kind of file."""

    slug, title, permissions = "remove", gettext_lazy("Remove the mapping"), ("office.view_importmapping",)
    has_button = False

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        require(self.user, *kind_of(self.record).permissions())
        return super().make_form(**kwargs)

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("What was imported stays. The next such file will ask for a mapping again.")])

    def perform(self, form: Any) -> HttpResponseBase:
        remove_mapping(self.record, actor=self.user)
        return self.done(_("The mapping is removed."), admin_url(ImportMapping))


@admin.register(ImportMapping)
class ImportMappingAdmin(RecordAdmin):
    list_display = ("name", "kind_of_file")
    pages = (RemovePage,)

    @admin.display(description=gettext_lazy("kind"), ordering="kind")
    def kind_of_file(self, record: ImportMapping) -> str:
        return str(capfirst(kind_of(record).title))

    def blocks(self, request: HttpRequest, record: ImportMapping) -> Iterator[Block | Button]:
        kind = kind_of(record)
        if request.user.has_perms(kind.permissions()):
            yield Button(RemovePage.title, admin_url(record, RemovePage.slug))
        ours = {column.column_name: column.heading.aliases[0] for column in kind.columns}
        rows = [(" + ".join(labels), ours[name]) for name, labels in record.columns.items()]
        rows += [(_("Always “%(value)s”") % {"value": value}, ours[name]) for name, value in record.fixed.items()]
        rows += [(label, _("(not read)")) for label in record.left_out]
        note = _("To change it, preview such a file and choose “Map columns and codes”.")
        yield Table(_("Columns"), [_("In the file"), _("Read as")], rows, note=note, half=True)
        for name, known in record.codes.items():
            if codes := [(code, value or _("(blank)")) for code, value in known.items()]:
                yield Table(ours[name], [_("In the file"), _("Read as")], codes, half=True)
