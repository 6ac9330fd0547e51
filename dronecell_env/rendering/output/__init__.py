"""Where frames go: a window, a video, a notebook or Gymnasium."""
