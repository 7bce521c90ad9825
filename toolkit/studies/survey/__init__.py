"""Which guesses do the findings rest on most?"""
