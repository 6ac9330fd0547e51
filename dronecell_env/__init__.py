"""dronecell"""
