"""Slips paid at convenience stores and post offices, through an agent."""
