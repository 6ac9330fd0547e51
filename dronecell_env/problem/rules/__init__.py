"""Who is served?"""
