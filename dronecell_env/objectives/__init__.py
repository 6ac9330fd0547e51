"""Who is served, and what is that worth?"""
