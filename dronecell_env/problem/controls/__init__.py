"""What does a drone decide beside its motion?"""
