"""The stages in plain NumPy. Each is called as stage(world, batch), and works on all environments at once."""
