"""Buildings and no-fly zones."""
