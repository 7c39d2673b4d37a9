"""Dated figures that lie outside a tariff version."""

from collections.abc import Collection
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from office.fields import CodeField
from office.local_dates import local
from office.models import HandEntered, OfficeSettings
from tariffs.engine.fuel import price_window
from tariffs.engine.monthly_rules import RETAIL_TERMS, FuelFormula
from tariffs.engine.periods import Month
from tariffs.fields import MonthField, UnitPriceField, parse_month
from tariffs.models.suppliers import Supplier
from tariffs.models.versions import TariffVersion

NOT_NEGATIVE = [MinValueValidator(0)]


def _check_named(field: str, code: str, named: Collection[str]) -> None:
    """A figure under a misspelt code would never reach a bill."""
    if code and code not in named:
        message = _("No tariff takes “%(code)s”. The tariffs name these: %(codes)s.")
        raise ValidationError({field: message % {"code": code, "codes": ", ".join(named) or "-"}})


class TaxRate(models.Model):
    effective_from = models.DateField(_("in force from"), unique=True)
    rate = models.DecimalField(
        _("rate (0.10 is 10%)"),
        max_digits=5,
        decimal_places=4,
        validators=[*NOT_NEGATIVE, MaxValueValidator(Decimal("0.99"))],
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("tax rate")
        verbose_name_plural = _("tax rates")
        ordering = ["-effective_from"]

    def __str__(self) -> str:
        return f"{local(self.effective_from)} {self.rate:.1%}"


class FuelPrice(HandEntered):
    """Total value ÷ total quantity over three months, as the trade statistics give it."""

    from_month = MonthField(_("first month"), unique=True)
    to_month = MonthField(_("last month"))
    lng = models.DecimalField(_("LNG (yen/t)"), max_digits=9, decimal_places=2, validators=[MinValueValidator(1000)])
    lpg = models.DecimalField(_("LPG (yen/t)"), max_digits=9, decimal_places=2, validators=[MinValueValidator(1000)])
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("fuel price")
        verbose_name_plural = _("fuel prices")
        ordering = ["-from_month"]

    def __str__(self) -> str:
        return f"{local(self.from_month)}–{local(self.to_month)}"

    @property
    def usage_month(self) -> Month:
        """The month whose gas is priced by it."""
        first: Month = self.from_month
        return first + first.since(price_window(first)[0])

    def clean(self) -> None:
        if self.from_month and self.to_month and self.to_month != self.from_month + 2:
            message = _("A fuel price covers three months, so this one ends in %(month)s.")
            raise ValidationError({"to_month": message % {"month": local(self.from_month + 2)}})


class PriceIndex(HandEntered):
    """A fuel price besides LNG and LPG that a formula takes, such as propane's or the Saudi CP."""

    code = CodeField(_("code of the index"), max_length=30)
    month = MonthField(
        _("usage month"), help_text=_("The month whose bills take it, not the months that it is the average of.")
    )
    price = models.DecimalField(
        _("price (yen/t)"), max_digits=9, decimal_places=2, validators=[MinValueValidator(1000)]
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("price index")
        verbose_name_plural = _("price indexes")
        ordering = ["-month", "code"]
        constraints = [models.UniqueConstraint(fields=["code", "month"], name="one_index_a_month")]

    def __str__(self) -> str:
        return f"{self.code} {local(self.month)}"

    @staticmethod
    def codes_in_use() -> list[str]:
        return sorted({index.code for each in TariffVersion.objects.all() for index in each.parsed.fuel_indexes})

    def clean(self) -> None:
        _check_named("code", self.code, self.codes_in_use())


class ForDistrict(HandEntered):
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", verbose_name=_("supplier"))
    district = CodeField(_("district"), max_length=20, blank=True)

    class Meta:
        abstract = True

    def clean(self) -> None:
        if self.supplier_id and self.district not in (known := self.supplier.districts()):
            codes = ", ".join(code or str(_("(blank)")) for code in known) or "-"
            message = _("The supplier's tariffs have these districts: %(codes)s.")
            raise ValidationError({"district": message % {"codes": codes}})


class Adjustment(ForDistrict):
    """調整額 as the supplier published it, which overrides any formula. Prices before tax need one before tax."""

    month = MonthField(_("usage month"))
    adjustment = UnitPriceField(_("adjustment (yen/m³)"), max_digits=7, decimal_places=4)
    before_tax = models.BooleanField(_("it is before tax"), default=False)
    series = CodeField(
        _("series"),
        max_length=30,
        blank=True,
        help_text=_("Blank for the supplier's usual one. A tariff names any other."),
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("published adjustment")
        verbose_name_plural = _("published adjustments")
        ordering = ["-month", "supplier__code", "district"]
        constraints = [
            models.UniqueConstraint(
                fields=["supplier", "district", "series", "before_tax", "month"], name="one_adjustment"
            )
        ]

    def __str__(self) -> str:
        return f"{self.supplier} {self.district} {local(self.month)} {self.series}".rstrip()

    @staticmethod
    def series_in_use(**of_versions: object) -> list[str]:
        versions = TariffVersion.objects.filter(**of_versions)
        return sorted({each.parsed.pricing.adjustment_series for each in versions} - {""})

    def clean(self) -> None:
        super().clean()
        if self.supplier_id and self.series:
            _check_named("series", self.series, self.series_in_use(tariff__supplier=self.supplier_id))

    def warning(self) -> str:
        """A jump from last month is often a slipped decimal point."""
        same = {name: getattr(self, name) for name in ("supplier", "district", "series", "before_tax")}
        last = Adjustment.objects.filter(month=self.month - 1, **same).first()
        if last and abs(self.adjustment - last.adjustment) > OfficeSettings.load().adjustment_jump:
            return _("This is far from last month's adjustment, which was %(last)s yen.") % {"last": last.adjustment}
        return ""


class FuelConstants(ForDistrict):
    """The retail terms' fuel-cost formula, for tariffs whose own document has none."""

    from_month = MonthField(_("from usage month"))
    base = models.PositiveIntegerField(_("base average fuel price (yen/t)"))
    coefficient = models.DecimalField(
        _("yen/m³ for each 100 yen/t, before tax"), max_digits=7, decimal_places=6, validators=NOT_NEGATIVE
    )
    lng_weight = models.DecimalField(_("weight of LNG"), max_digits=7, decimal_places=6, validators=NOT_NEGATIVE)
    lpg_weight = models.DecimalField(_("weight of LPG"), max_digits=7, decimal_places=6, validators=NOT_NEGATIVE)
    cap = models.PositiveIntegerField(_("cap on the average fuel price (yen/t)"), null=True, blank=True)
    history = HistoricalRecords()

    class Meta:
        verbose_name = verbose_name_plural = _("fuel-cost constants")
        ordering = ["-from_month"]
        constraints = [models.UniqueConstraint(fields=["supplier", "district", "from_month"], name="one_fuel_formula")]

    def __str__(self) -> str:
        return f"{self.supplier} {self.district} {local(self.from_month)}"

    def formula(self) -> FuelFormula:
        figures = {name: getattr(self, name) for name in ("base", "coefficient", "lng_weight", "lpg_weight", "cap")}
        return FuelFormula(clause=RETAIL_TERMS, **figures)


class Subsidy(HandEntered):
    month = MonthField(
        _("month of the reading"),
        help_text=_("The month in which the meter is read (検針分). The government's 使用分 is one month earlier."),
    )
    yen_per_m3 = models.DecimalField(_("subsidy (yen/m³)"), max_digits=5, decimal_places=2, validators=NOT_NEGATIVE)
    series = CodeField(
        _("series"), max_length=30, blank=True, help_text=_("Blank for the national subsidy. A tariff names any other.")
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("subsidy")
        verbose_name_plural = _("subsidies")
        ordering = ["-month", "series"]
        constraints = [models.UniqueConstraint(fields=["series", "month"], name="one_subsidy_a_month")]

    def __str__(self) -> str:
        months = {"month": local(self.month), "government": local(self.government_month)}
        name = _("Readings of %(month)s (the government's 使用分 of %(government)s)") % months
        return f"{name} {self.series}".rstrip()

    @staticmethod
    def series_in_use() -> list[str]:
        return sorted({each.parsed.pricing.subsidy_series for each in TariffVersion.objects.all()} - {""})

    def clean(self) -> None:
        if self.series:
            _check_named("series", self.series, self.series_in_use())

    @property
    def government_month(self) -> Month:
        """使用分: the government names a subsidy by the month before the reading."""
        return parse_month(str(self.month)) - 1

    def warning(self) -> str:
        if self.yen_per_m3 > (highest := OfficeSettings.load().highest_subsidy):
            return _("This subsidy is above %(highest)s yen/m³, which is unusual.") % {"highest": highest}
        return ""


class Holiday(models.Model):
    """A day off besides weekends, national holidays and 31 December to 3 January, which are built in."""

    supplier = models.ForeignKey(
        Supplier, models.PROTECT, null=True, blank=True, verbose_name=_("supplier"), help_text=_("Blank for all.")
    )
    date = models.DateField(_("date"))
    name = models.CharField(_("name"), max_length=60)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("additional holiday")
        verbose_name_plural = _("additional holidays")
        ordering = ["-date"]

    def __str__(self) -> str:
        return f"{local(self.date)} {self.name}"
