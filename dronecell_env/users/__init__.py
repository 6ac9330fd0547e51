"""Who is on the ground: crowds, layouts and traces."""
