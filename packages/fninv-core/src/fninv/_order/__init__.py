"""Rank and select from fences and an inverter."""
