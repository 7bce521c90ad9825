"""For maintainers: rewrite jars.sha256 after a change of version. Needs Maven (`mvn`).

python -m tools.pin_jars > toolkit/server/jars.sha256
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from resilience_graph.server.download import BROWSER_VERSION, NEO4J_VERSION
from resilience_graph.server.transfer import sha256_of

_POM = f"""<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>resilience</groupId><artifactId>server</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.neo4j</groupId><artifactId>neo4j</artifactId><version>{NEO4J_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.neo4j.client</groupId><artifactId>neo4j-browser</artifactId><version>{BROWSER_VERSION}</version>
    </dependency>
  </dependencies>
</project>"""


def resolve(folder: Path) -> list[str]:
    """Resolve the server's jars into an empty folder, and return a `sha256sum` line for each."""
    repository = folder / "repository"
    (folder / "pom.xml").write_text(_POM, encoding="utf-8")
    command = [
        "mvn",
        "--batch-mode",
        "--strict-checksums",
        f"-Dmaven.repo.local={repository}",
        "-DincludeScope=runtime",
        "-Dmdep.outputFile=classpath",
        "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:build-classpath",
    ]
    subprocess.run(command, cwd=folder, stdout=sys.stderr, check=True)
    jars = sorted(Path(entry) for entry in (folder / "classpath").read_text(encoding="utf-8").split(os.pathsep))
    if len({jar.name for jar in jars}) < len(jars):
        raise SystemExit("Two jars share a file name, and the cache keeps them in one folder.")
    return [f"{sha256_of(jar)}  {jar.relative_to(repository).as_posix()}" for jar in jars]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print("\n".join(resolve(Path(scratch).resolve())))
