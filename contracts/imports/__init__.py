"""Files of contracts, meters, readings and load data."""
