"""Who is on the ground: crowds, layouts, motion, traces and files."""
