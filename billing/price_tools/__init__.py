"""Read-only price tools: a draft version's impact, the tariff simulator and the notice of unit prices."""
