"""Changing over from another system: the trial, the comparison and going live."""
