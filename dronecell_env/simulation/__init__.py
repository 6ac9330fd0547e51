"""The state of a batch of environments, and the stages of the step that moves it."""
