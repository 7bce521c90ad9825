"""Methods that find the worst failures. They take a Problem and return a Result."""
