"""Long phases are named on standard error, in a log and in a notebook."""

import sys
import threading
from types import SimpleNamespace

from mobility.phases import phase
from trustmeter import _progress


def test_a_phase_that_lasts_is_named_though_it_reports_no_fraction(monkeypatch):
    written = []
    named = threading.Event()

    def write(text):
        written.append(text)
        if "contacts" in text:
            named.set()

    monkeypatch.setattr(_progress, "_QUIET_S", 0.01)
    monkeypatch.setattr(sys, "stderr", SimpleNamespace(write=write, flush=lambda: None, isatty=lambda: False))
    with _progress.progress_bar("Running"), phase("reading the trace"), phase("finding the contacts"):
        assert named.wait(60)
    assert any(line.startswith("Running: finding the contacts (") for line in written)


def test_a_notebook_gets_lines_and_no_warning(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    with _progress.progress_bar("Running") as advance:
        advance(0.5)
    with _progress.runs_bar("Sweep") as advance:
        advance(0, 4)
    assert capsys.readouterr().err.splitlines()[-2:] == ["Running: 50%", "Sweep: 4 to run"]
