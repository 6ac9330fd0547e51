"""What is a step worth?"""
