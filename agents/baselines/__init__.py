"""Agents that plan or follow a rule. Their defaults are the best that benchmarks/tuning.py finds."""
