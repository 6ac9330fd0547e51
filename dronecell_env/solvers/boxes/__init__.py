"""The search over boxes, which proves an optimum wherever less loss never earns less."""
