"""Write each saved query's table to cypher/browser, from its template in cypher/saved: python -m tools.write_queries"""

from pathlib import Path

from resilience_graph.cypher.browser import saved_queries

FOLDER = Path(__file__).parents[1] / "cypher" / "browser"

if __name__ == "__main__":
    for saved in saved_queries().values():
        (FOLDER / f"{saved.name}.cypher").write_text(saved.text, encoding="utf-8", newline="\n")
