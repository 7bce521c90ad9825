"""A workspace's own Neo4j server: fetching it, configuring it, and starting and stopping its process."""
