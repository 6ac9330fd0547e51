"""What does an agent know?"""
