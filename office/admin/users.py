"""Users and their roles."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, Permission, User
from django.contrib.contenttypes.models import ContentType
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _
from unfold import forms, widgets

from office import audit
from office.admin.audited import AuditedAdmin
from office.admin.blocks import Block, Notice

admin.site.unregister([User, Group])


class RoleFilter(admin.RelatedFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[tuple[Any, Any]]:
        return [(pk, gettext(name)) for pk, name in Group.objects.values_list("pk", "name")]


def permission_label(permission: Permission) -> str:
    """Django's own label is English, whatever the language."""
    verbs = {"view": _("see"), "add": _("add"), "change": _("edit"), "delete": _("delete")}
    kind = permission.content_type
    verb, _separator, model = permission.codename.partition("_")
    what = verbs[verb] if model == kind.model and verb in verbs else gettext(permission.name)
    return f"{kind.app_labeled_name} | {what}"


@admin.register(User)
class UserAdmin(auth_admin.UserAdmin, AuditedAdmin):
    form, add_form = forms.UserChangeForm, forms.UserCreationForm
    change_password_form = forms.AdminPasswordChangeForm
    add_form_template = None
    list_display = ("username", "last_name", "first_name", "roles", "is_active", "last_login")
    list_filter = (("groups", RoleFilter), "is_active", "is_superuser")
    filter_horizontal = ()
    readonly_fields = ("last_login",)
    add_fieldsets = ((None, {"fields": ("username", "last_name", "first_name", "password1", "password2", "groups")}),)
    fieldsets = (
        (None, {"fields": ("username", "password", "last_name", "first_name", "email", "last_login")}),
        (_("Access"), {"fields": ("groups", "is_active", "is_staff", "is_superuser")}),
    )

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    @admin.display(description=_("roles"))
    def roles(self, user: User) -> str:
        names = [gettext(group.name) for group in user.groups.all()]
        return ", ".join([gettext("administrator")] * user.is_superuser + names)

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = db_field.formfield(
            label=_("Roles"), help_text="", widget=widgets.UnfoldAdminCheckboxSelectMultipleWidget
        )
        field.label_from_instance = lambda group: gettext(group.name)
        return field

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        # The admin is all there is to log in to.
        obj.is_staff = obj.is_staff or not change
        super().save_model(request, obj, form, change)

    def user_change_password(self, request: Any, id: str, form_url: str = "") -> HttpResponse:
        before = self.get_object(request, id)
        response = super().user_change_password(request, id, form_url)
        if before and not User.objects.filter(pk=before.pk, password=before.password).exists():
            audit.record(request.user, gettext_noop("Set a password"), before)
        return response

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        """Histories name their users, so someone who leaves is made inactive instead."""
        return False


@admin.register(Group)
class GroupAdmin(auth_admin.GroupAdmin, AuditedAdmin):
    list_display = ("role",)

    @admin.display(description=_("roles"), ordering="name")
    def role(self, group: Group) -> str:
        return gettext(group.name)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        yield Notice("", [_("Each upgrade resets the built-in roles. For other permissions, add a group of your own.")])

    def formfield_for_manytomany(self, db_field: Any, request: Any = None, **kwargs: Any) -> Any:
        # Permissions on tables with no page mean nothing. A history, for example, uses its record's.
        kinds = ContentType.objects.get_for_models(*self.admin_site._registry).values()
        meant = Q(content_type__in=kinds) | Q(content_type__app_label="signin")
        kwargs["queryset"] = (
            Permission.objects.filter(meant).exclude(codename__contains="historical").select_related("content_type")
        )
        field: Any = super().formfield_for_manytomany(db_field, request, **kwargs)
        field.label_from_instance = permission_label
        return field
