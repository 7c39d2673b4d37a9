"""Concessions: an action that lowers what a customer owes needs a reason and a second person's approval."""
