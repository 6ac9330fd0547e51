"""The state of a batch of environments, and the one compiled step that moves it."""
