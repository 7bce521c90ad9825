"""The vocabulary that every other part shares: rules, networks, regions, problems and results."""
