"""Compensation: what a contract's peak months, its year and its ending add to the gas charges."""
