"""What is the loss from this drone to this user, and the least loss from anywhere in this box?"""
