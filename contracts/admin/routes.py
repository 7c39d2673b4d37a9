"""Routes: who walks each, and its sites in order."""

import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.base import SiteAdmin
from contracts.models import Route, SupplyPoint
from contracts.routes import Place, arrange_route, sites_numbered, walking_order
from office import roles
from office.admin.blocks import Block, Button, Notice, Table, admin_url, first_of
from office.admin.history import HistoryAdmin
from office.admin.pages import FormPage

PER_SCREEN, SHOWN = 100, 5


class OrderForm(forms.Form):
    append = forms.CharField(
        label=gettext_lazy("Sites to add at the end"),
        help_text=gettext_lazy("Supply point, contract or meter numbers, one a line. A site leaves its other route."),
        widget=forms.Textarea({"rows": 3}),
        required=False,
    )

    class Media:
        css = {"all": ["contracts/contracts.css"]}

    def __init__(self, sites: Sequence[SupplyPoint], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sites = sites
        for site in sites:
            # With what was shown, so that only the rows that were edited are saved.
            common: dict[str, Any] = {"required": False, "show_hidden_initial": True}
            self.fields |= {
                f"order_{site.pk}": forms.IntegerField(
                    min_value=0, max_value=10**9, initial=site.route_order, **common
                ),
                f"note_{site.pk}": forms.CharField(max_length=200, initial=site.access_note, **common),
                f"off_{site.pk}": forms.BooleanField(required=False),
            }

    def rows(self) -> list[tuple[Any, ...]]:
        return [(site, *(self[f"{name}_{site.pk}"] for name in ("order", "note", "off"))) for site in self.sites]

    def places(self) -> dict[int, Place | None]:
        data, edited = self.cleaned_data, {name.partition("_")[2] for name in self.changed_data}
        return {
            site.pk: None if data[off.name] else Place(data[order.name], data[note.name])
            for site, order, note, off in self.rows()
            if str(site.pk) in edited
        }


class OrderPage(FormPage):
    slug, title, permissions = "order", gettext_lazy("Walking order"), ("contracts.change_supplypoint",)
    template_name, submit = "contracts/route_order.html", gettext_lazy("Save")

    @cached_property
    def screen(self) -> Any:
        return Paginator(walking_order(self.record), PER_SCREEN).get_page(self.request.GET.get("p"))

    def buttons(self) -> Iterable[Button]:
        screens = list(self.screen.paginator)
        for each in screens if len(screens) > 1 else ():
            label = f"{each.start_index()}–{each.end_index()}"
            yield Button(label, f"?p={each.number}", each.number == self.screen.number)

    def make_form(self, **kwargs: Any) -> OrderForm:
        if "data" not in kwargs:
            return OrderForm(list(self.screen))
        shown = [pk for pk in kwargs["data"].getlist("site") if pk.isdecimal() and len(pk) < 18]
        return OrderForm(list(SupplyPoint.objects.filter(pk__in=shown).order_by("route_order", "number")), **kwargs)

    def perform(self, form: OrderForm) -> HttpResponse:
        lines = unicodedata.normalize("NFKC", form.cleaned_data["append"]).splitlines()
        append = sites_numbered([line.strip() for line in lines if line.strip()])
        arrange_route(self.record, form.places(), append=append, actor=self.user)
        return self.done(_("The route was saved."), admin_url(self.record, self.slug, p=self.screen.number))


@admin.register(Route)
class RouteAdmin(SiteAdmin, HistoryAdmin):
    list_display = ("code", "name", "reader", "sites")
    list_display_links = ("code", "name")
    list_select_related = ("reader",)
    found_by = ("pk", lambda text: Route.objects.filter(Q(code__icontains=text) | Q(name__icontains=text)))
    ordering = ("code",)
    stays_after_saving = True
    pages = (OrderPage,)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Route]:
        return super().get_queryset(request).annotate(site_count=Count("supply_points"))

    @admin.display(description=gettext_lazy("supply points"))
    def sites(self, route: Any) -> int:
        return route.site_count

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        # A route's present reader stays a choice after losing the role, so that its form still saves.
        readers = ModelBackend().with_perm(roles.READ_METERS) | User.objects.filter(
            pk__in=Route.objects.values("reader")
        )
        kwargs |= {"queryset": readers.order_by("username"), "help_text": _("A user with the role of meter reader.")}
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def list_blocks(self, request: HttpRequest) -> Iterable[Block]:
        yield Notice("", [_("The file of contracts can make routes too, with its columns 検針順路 and 検針順.")])

    def blocks(self, request: HttpRequest, record: Any) -> Iterable[Block]:
        rows = [(site.route_order, site, site.access_note) for site in walking_order(record)[:SHOWN]]
        columns = [_("place on the route"), _("supply point"), _("note on access")]
        empty = _("No site yet. Add them under “Walking order”.")
        yield Table(_("Walking order"), columns, rows, empty=empty, note=first_of(len(rows), record.site_count))
