"""How failures spread: the follower's closed form and the bounds built on it."""
