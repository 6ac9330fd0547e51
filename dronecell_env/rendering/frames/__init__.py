"""The frames of windows and videos, drawn with pygame. Start with `painter`."""
