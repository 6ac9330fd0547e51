"""The exact optimum: where drones cover the most weight."""
