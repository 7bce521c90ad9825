"""Finding the analysis that a caller means, and the case that it was made on."""

import shlex
from pathlib import Path

from resilience_graph.case import Case, Data, source_of
from resilience_graph.errors import ResilienceError, log
from resilience_graph.graph.connection import Graph
from resilience_graph.graph.records import list_analyses
from resilience_graph.model import public
from resilience_graph.model.network import fingerprint
from resilience_graph.studies.analyze.result import Analysis
from resilience_graph.words import command, either


@public()
def load_analysis(graph: Graph, analysis_id: str | None = None) -> Analysis:
    """Read a recorded analysis back.

    Parameters
    ----------
    analysis_id : str, optional
        Its id, or the start of it. Default: the latest.
    """
    if (record := source_of(graph).analysis(analysis_id)) is None:
        raise ResilienceError(f"The graph holds no analysis. Run {command('analyze')} first.")
    return Analysis._from_record(record)


def find_analysis(data: Data, wanted: Analysis | str | None) -> Analysis | None:
    """The analysis itself, the graph's with that id, or else the graph's latest, if there is one."""
    if isinstance(wanted, Analysis):
        return wanted
    if wanted is not None and not isinstance(wanted, str):
        raise ResilienceError(f"Give an Analysis from analyze(), or its id, not a {type(wanted).__name__}.")
    record = source_of(data).analysis(wanted)
    return None if record is None else Analysis._from_record(record)


def warn_of_region(data: Data, latest: Analysis, name: str, out: Path) -> None:
    """For the command `name`, which took the latest analysis unasked, when a side question may have displaced it."""
    if not (latest.region and isinstance(data, Graph)):
        return
    records = list_analyses(data)
    if whole := records["id"][(records["kind"] == latest._kind) & records["region"].isna()].tolist():
        typed = command(name, f"{whole[-1]} --out {shlex.quote(str(out))}")
        log.warning(
            "This %s takes the latest analysis, %s, which covers only the assets %s. For the whole graph's, give its "
            "id, as in %s.",
            *(name, latest.id, latest.region, either(typed, f"analysis={whole[-1]!r}")),
        )


def case_of(analysis: Analysis, data: Data) -> Case | None:
    """A record keeps its sets, but not their cascades, which this can run again. None if data or rules have changed."""
    try:
        case = Case.read(data, analysis.parameters)
    except ResilienceError as error:  # its area, its assets or a name that it used is gone
        log.warning("The analysis cannot be followed on today's data. %s", error)
        return None
    then = analysis._provenance
    return case if (fingerprint(case.network), case.network.rules) == (then.fingerprint, then.rules) else None
