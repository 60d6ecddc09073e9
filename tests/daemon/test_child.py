from batch.daemon.child import run_child


def test_a_run_that_is_refused_gives_its_error(varwatch):
    ending = run_child({"VARWATCH_GRID__WINDOWS": "7"}, timeout_hours=1)
    assert ending.failure.startswith("VARWATCH_GRID__WINDOWS: should be greater")


def test_a_run_that_takes_too_long_is_stopped(varwatch):
    assert "schedule.timeout_hours" in run_child({}, timeout_hours=1e-6).failure
