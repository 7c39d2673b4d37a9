"""An invoice as JP PINT, the Japanese Peppol e-invoice."""
