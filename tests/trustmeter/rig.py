"""What the command-line tests share."""

import numpy as np
import pytest
from click.testing import CliRunner

from mobility.traces.load import load_trace
from mobility.traces.settings import TraceSettings
from trustmeter.cli import main

# ann and bob pass 6 m apart at 50 s. cy is far away.
WALK = "id,time_s,x_m,y_m\nann,0,0,0\nann,100,100,0\nbob,0,100,6\nbob,100,0,6\ncy,0,0,300\ncy,100,100,300\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def read(path, range_m=10, **settings):
    return load_trace(TraceSettings(path=str(path), **settings), range_m)


def assert_same_contacts(one, other, within_s=0.01):
    """The same ids meet at the same times, counted from the first contact."""

    def rows(movement):
        contacts, ids = movement.contacts, movement.ids
        first = contacts.start.min(initial=np.inf)
        columns = (
            contacts.a.tolist(),
            contacts.b.tolist(),
            (contacts.start - first).tolist(),
            (contacts.end - first).tolist(),
        )
        return sorted((sorted((ids[a], ids[b])), start, end) for a, b, start, end in zip(*columns, strict=True))

    before, after = rows(one), rows(other)
    assert [row[0] for row in after] == [row[0] for row in before]
    np.testing.assert_allclose([row[1:] for row in after], [row[1:] for row in before], rtol=0, atol=within_s)
