"""The monthly gas charge: from a metered period to a priced and checked draft."""
