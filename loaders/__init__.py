"""Users' files to checked tables. Nothing here knows of Neo4j or of the solvers.

`files` reads any format into a `Sheet` of text. `assets`, `dependencies` and `shapes` give a sheet its meaning.
"""
