"""Which warnings a result keeps."""

import threading

from resilience_graph import analyze, what_if
from resilience_graph.errors import log
from resilience_graph.model.notices import listening, take_warnings
from tests.support.reports import valley


def test_a_study_keeps_the_warnings_of_its_own_run():
    short, long = (analyze(valley(), k=1, stages=stages, method="enumerate") for stages in (2, 6))
    assert [text[:40] for text in short._warnings] == ["The cascade is still growing fast at sta"]
    assert long._warnings == ()


def test_a_warning_from_before_goes_to_the_next_study_alone():
    with listening():
        log.warning("%s were set aside.", "Two rows")
        log.info("No warning.")
        first, second = (what_if(valley(), "Big Dam", stages=6) for _ in range(2))
    assert (first._warnings, second._warnings) == (("Two rows were set aside.",), ())


def test_an_outer_call_has_the_warnings_of_those_within_it_but_not_of_other_threads():
    with listening():
        inner = analyze(valley(), k=1, stages=2, method="enumerate")
        other = threading.Thread(target=log.warning, args=["Another's."])
        other.start()
        other.join()
        assert take_warnings() == inner._warnings != ()
