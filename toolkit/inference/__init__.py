"""Who depends on whom, and by how much: pure functions on tables."""
