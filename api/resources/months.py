"""Approving a whole month: look at what it comes to, then approve exactly that."""

from django.http import Http404
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import MONTH_SCHEMA, MonthField
from api.resources.charges import APPROVER, release_field, without_waiting_field
from api.resources.runs import RunDetailSerializer, started
from api.serializing import Input
from api.viewing import Routes
from billing.charges.runs import start_approval
from billing.charges.waiting import Waiting, ready_to_approve
from billing.models import Charge
from office.errors import Refused
from tariffs.engine.periods import Month

MONTH = OpenApiParameter("month", MONTH_SCHEMA, OpenApiParameter.PATH, description="The usage month.")


class PreviewQuerySerializer(Input):
    include_flagged = serializers.BooleanField(default=False, help_text="For an approval with a `release_reason`.")
    without_waiting = serializers.BooleanField(default=False, help_text="For one with a `without_waiting_reason`.")


class WaitingGroupSerializer(serializers.Serializer):
    group = serializers.IntegerField(source="group.pk")
    contracts = serializers.SerializerMethodField(help_text="Those that it waits for.")

    def get_contracts(self, waiting: Waiting) -> list[int]:
        return [each.pk for each in waiting.sites]


class ApprovalPreviewSerializer(serializers.Serializer):
    month, count, total = MonthField(), serializers.IntegerField(), serializers.IntegerField()
    digest = serializers.CharField(help_text="Changes whenever any of these drafts does.")
    waiting = WaitingGroupSerializer(many=True, help_text="Their drafts count only with `without_waiting`.")


class MonthApprovalSerializer(Input):
    digest = serializers.CharField(max_length=64, help_text="From the preview.")
    release_reason, without_waiting_reason = release_field(), without_waiting_field()


def _month(text: str) -> Month:
    try:
        return Month.parse(text)
    except ValueError as error:
        raise Http404 from error


class MonthApproval(Routes):
    permissions = {"preview": ("billing.view_charge",), "approve": APPROVER}
    queries = {"preview": PreviewQuerySerializer}

    @extend_schema(
        operation_id="months_approval_preview",
        summary="See what approving a month comes to",
        parameters=[MONTH, PreviewQuerySerializer],
        responses=ApprovalPreviewSerializer,
    )
    def preview(self, request: Request, month: str) -> Response:
        given = self.read(PreviewQuerySerializer, request.query_params.dict())
        charges = Charge.objects.filter(month=_month(month))
        drafts, waiting = ready_to_approve(
            charges, flagged_too=given["include_flagged"], without_waiting=given["without_waiting"]
        )
        summary = {"month": month, "count": drafts.count, "total": drafts.total, "digest": drafts.digest}
        return Response(ApprovalPreviewSerializer(summary | {"waiting": waiting}).data)

    @extend_schema(
        operation_id="months_approve",
        summary="Approve the month as it was previewed",
        parameters=[MONTH],
        request=MonthApprovalSerializer,
        responses={202: RunDetailSerializer},
    )
    def approve(self, request: Request, month: str) -> Response:
        """Starts a run that issues the invoices. Its `tally` and `remarks` say what was left, and why."""
        given = self.read(MonthApprovalSerializer)
        release, hurry = given["release_reason"], given["without_waiting_reason"]
        charges = Charge.objects.filter(month=_month(month))
        drafts, _waiting = ready_to_approve(charges, flagged_too=bool(release), without_waiting=bool(hurry))
        if drafts.digest != given["digest"]:
            raise Refused(_("The drafts are not those that were previewed. Look at them again."))
        if not drafts.count:
            raise Refused(_("There is nothing to approve."))
        run = start_approval(drafts, actor=self.actor, release=release, month=_month(month), without_waiting=hurry)
        return started(run)
