"""A problem as a value: a channel, rules, an objective and processes, over one state of named columns."""
