"""Pages beside a model's list and form. Each names the permission that it needs."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.utils.http import content_disposition_header
from django.views import View

from office.admin.blocks import Block, Button, admin_url
from office.admin.forms import limit_years, style
from office.errors import Refused


def download(content: bytes, name: str, content_type: str, *, inline: bool = False) -> HttpResponse:
    disposition = content_disposition_header(not inline, name) or ""
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def download_in_parts(parts: Iterable[bytes], name: str, content_type: str) -> StreamingHttpResponse:
    disposition = content_disposition_header(True, name) or ""
    return StreamingHttpResponse(parts, content_type=content_type, headers={"Content-Disposition": disposition})


class Page(View):
    """About one record, or with `of_record = False` about the whole list. Its URL name ends in `slug`."""

    slug: ClassVar[str]
    title: ClassVar[Any]
    # Any one of them will do.
    permissions: ClassVar[tuple[str, ...]]
    of_record: ClassVar[bool] = True
    has_button: ClassVar[bool] = True
    primary: ClassVar[bool] = False
    template_name = "office/page.html"
    model_admin: Any = None
    record: Any = None
    user: User

    @classmethod
    def offered(cls, record: Any) -> bool:
        """Whether its button is shown. The action itself refuses what is not possible."""
        return True

    @classmethod
    def allows(cls, user: Any) -> bool:
        return any(user.has_perm(permission) for permission in cls.permissions)

    @classmethod
    def offered_to(cls, user: Any, record: Any) -> bool:
        return cls.allows(user) and cls.offered(record)

    @classmethod
    def button(cls, user: Any, record: Any) -> list[Button]:
        """To show it on another page than its record's. Empty if it is not for this user or record."""
        return [Button(cls.title, admin_url(record, cls.slug))] if cls.offered_to(user, record) else []

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not (isinstance(request.user, User) and self.allows(request.user)):
            raise PermissionDenied
        self.user = request.user
        if self.of_record:
            self.record = get_object_or_404(self.model_admin.model.objects, pk=kwargs["pk"])
        try:
            return super().dispatch(request)
        except Refused as refusal:
            messages.error(request, str(refusal))
            return redirect(self.back_url())

    def get(self, request: HttpRequest) -> HttpResponseBase:
        return self.show()

    def blocks(self) -> Iterable[Block]:
        return ()

    def buttons(self) -> Iterable[Button]:
        return ()

    def back_url(self) -> str:
        return admin_url(self.record or self.model_admin.model)

    def show(self, **context: Any) -> HttpResponse:
        shared = {
            **self.model_admin.admin_site.each_context(self.request),
            "opts": self.model_admin.opts,
            "original": self.record,
            "title": self.title,
            "page": self,
            "blocks": list(self.blocks()),
            "buttons": list(self.buttons()),
        }
        return TemplateResponse(self.request, self.template_name, shared | context)


class FormPage(Page):
    """Shows its blocks and a form, and hands the form to one action. A refusal is shown with the form."""

    form_class: ClassVar[type[forms.BaseForm]] = forms.Form
    submit: Any = None

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        return self.form_class(**kwargs)

    def perform(self, form: Any) -> HttpResponseBase:
        raise NotImplementedError

    def done(self, message: Any, url: str = "") -> HttpResponse:
        messages.success(self.request, message)
        return redirect(url or self.back_url())

    def get(self, request: HttpRequest) -> HttpResponseBase:
        return self.show_form(self.make_form())

    def post(self, request: HttpRequest) -> HttpResponseBase:
        form = self.make_form(data=request.POST, files=request.FILES)
        for field in form.fields.values():
            limit_years(field)
        if form.is_valid():
            try:
                return self.perform(form)
            except (Refused, PermissionDenied) as refusal:
                return self.refused(form, refusal)
        return self.show_form(form)

    def refused(self, form: Any, refusal: Exception) -> HttpResponseBase:
        form.add_error(None, str(refusal))
        return self.show_form(form)

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        for field in form.fields.values():
            style(field)
        return self.show(form=form, **{"submit": self.submit or self.title, **context})
