"""What the sample office's former system billed two homes, in the year before Kenshin's first month."""

from billing.history.importing import HistoryResource
from operations.demo.setup import load_rows
from operations.demo.sites import Calendar, Site


def load_old_bills(sites: list[Site], calendar: Calendar) -> None:
    rows = (
        {
            "contract_no": site.contract_no,
            "end": calendar.read_on(month),
            "usage": site.usage(month),
            "amount": 1500 + 160 * site.usage(month),
            "invoice_no": f"見本{month.year}{month.month:02d}{site.number:02d}",
        }
        for site in sites[:2]
        for month in (site.first - 12).through(site.first - 1)
    )
    load_rows(HistoryResource, rows)
