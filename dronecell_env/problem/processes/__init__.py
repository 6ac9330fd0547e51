"""What changes between steps?"""
