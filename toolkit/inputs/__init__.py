"""Users' files as the toolkit needs them: assets, dependencies, areas, plain tables and study files."""
