"""The customer's page, laid out for a phone call."""
