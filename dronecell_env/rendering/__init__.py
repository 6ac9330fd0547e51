"""Snapshots in, pictures out. pygame and matplotlib are imported only when something is drawn.

`content` works out what a picture shows. `frames` draws that with pygame, and `plots` with matplotlib, both in the
colours of `style`. `output` sends frames to a window, a video or Gymnasium.
"""
