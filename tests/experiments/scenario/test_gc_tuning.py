"""The collector is set only in our own processes. Each case runs in a fresh one, as the setting is global."""

import subprocess
import sys

import pytest

PRELUDE = "import gc; from experiments.scenario.gc_tuning import *; usual = gc.get_threshold()[0]"


@pytest.mark.parametrize(
    ("steps", "threshold"),
    [
        ("allow_for(10_000)", "usual"),
        ("gc.set_threshold(50_000); collect_as_usual(); allow_for(10_000)", "50_000"),
        ("collect_rarely(); allow_for(10_000)", "1_000_000"),
        ("collect_rarely(); allow_for(10_000); allow_for(10)", "50_000"),
        ("collect_rarely(); allow_for(10_000); collect_as_usual(); allow_for(10_000)", "usual"),
    ],
)
def test_the_threshold_follows_the_swarm_unless_the_process_is_a_users(steps, threshold):
    code = f"{PRELUDE}; {steps}; print(gc.get_threshold()[0] == {threshold})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "True\n"
