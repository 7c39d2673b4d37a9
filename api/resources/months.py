"""Approving a whole month: look at what it comes to, then approve exactly that."""

from django.http import Http404
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import MONTH_SCHEMA, MonthField
from api.resources.charges import APPROVER, release_field
from api.resources.runs import RunDetailSerializer, started
from api.serializing import Input
from api.viewing import Routes
from billing.charges.runs import start_approval
from billing.charges.selection import Selection
from billing.models import Charge
from office.errors import Refused
from tariffs.engine.periods import Month

MONTH = OpenApiParameter("month", MONTH_SCHEMA, OpenApiParameter.PATH, description="The usage month.")


class PreviewQuerySerializer(Input):
    include_flagged = serializers.BooleanField(default=False, help_text="For an approval with a `release_reason`.")


class ApprovalPreviewSerializer(serializers.Serializer):
    month, count, total = MonthField(), serializers.IntegerField(), serializers.IntegerField()
    digest = serializers.CharField(help_text="Changes whenever any of these drafts does.")


class MonthApprovalSerializer(Input):
    digest = serializers.CharField(max_length=64, help_text="From the preview.")
    release_reason = release_field()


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
        flagged = self.read(PreviewQuerySerializer, request.query_params.dict())["include_flagged"]
        drafts = Selection.of(Charge.objects.filter(month=_month(month)), flagged_too=flagged)
        summary = {"month": month, "count": drafts.count, "total": drafts.total, "digest": drafts.digest}
        return Response(ApprovalPreviewSerializer(summary).data)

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
        drafts = Selection.of(Charge.objects.filter(month=_month(month)), flagged_too=bool(given["release_reason"]))
        if drafts.digest != given["digest"]:
            raise Refused(_("The drafts are not those that were previewed. Look at them again."))
        if not drafts.count:
            raise Refused(_("There is nothing to approve."))
        return started(start_approval(drafts, actor=self.actor, release=given["release_reason"], month=_month(month)))
