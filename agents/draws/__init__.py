"""Scenarios whose settings are drawn anew for each episode."""
