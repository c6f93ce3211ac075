import pytest

from worker.engine.interleave import complete, interleave
from worker.engine.interrupt import Interrupted, interrupted_by
from worker.engine.notes import InputError, collect_notes, muting, warn


def work(name, steps, log):
    with muting("muted"):
        for step in range(steps):
            log.append(f"{name}{step}")
            warn("muted", name)
            warn("said", f"{name}{step}")
            yield
    if name == "bad":
        raise InputError("too_short", "It is too short.")
    return name.upper()


def test_computations_take_turns_and_keep_their_own_warnings_and_errors():
    log = []
    with collect_notes() as outside:
        first, failed, last = interleave([work("a", 3, log), work("bad", 1, log), work("c", 2, log)])
    assert log == ["a0", "bad0", "c0", "a1", "c1", "a2"]
    assert outside == []
    with collect_notes() as notes:
        assert (last.result(), first.result()) == ("C", "A")
        with pytest.raises(InputError, match="too short"):
            failed.result()
    assert [note.message for note in notes] == ["c0", "c1", "a0", "a1", "a2", "bad0"]


def test_a_computation_alone_warns_and_returns_as_a_function_does():
    with collect_notes() as notes:
        assert complete(work("a", 2, [])) == "A"
    assert [note.message for note in notes] == ["a0", "a1"]


def test_an_interruption_ends_every_computation_and_leaves_the_callers_warnings_alone():
    log = []
    computations = [work("a", 5, log), work("b", 5, log)]
    with collect_notes() as notes, interrupted_by(lambda: len(log) >= 4):
        with pytest.raises(Interrupted):
            interleave(computations)
        warn("after", "Still heard.")
    assert log == ["a0", "b0", "a1", "b1"]
    assert [note.code for note in notes] == ["after"]
    assert all(computation.gi_frame is None for computation in computations)
