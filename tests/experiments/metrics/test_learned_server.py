"""The learned curious server, alone and with colluders."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.engine.events import Handed
from experiments.engine.run import build_swarm, simulate, with_training
from experiments.metrics.privacy.curious.knowledge import UNKNOWN
from experiments.metrics.privacy.disclosed import knowledge_of, true_authors
from experiments.metrics.tables import result_of
from experiments.report.custody import custody_section
from experiments.report.overview import headlines
from experiments.report.privacy import privacy_section
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from trustmeter.cli.run import summary_rows

QUICK = {"crypto": "modelled", "scorers": "none", "droppers": 0, "privacy.learning": True, "privacy.learning_rounds": 2}
SMALL = QUICK | {"mobility.model": "random-waypoint", "mobility.width_m": 700, "mobility.height_m": 700}
SMALL |= {"nodes": 16, "hours": 5}
CUSTODY = SMALL | {"scheme": "custody", "spammers": 2, "spam_rate": 0.3, "spam_check": "oracle", "range": 25}


def record_of(settings, observers=()):
    return simulate(build_swarm(load_scenario(None, settings), observers=observers))


def curious(result):
    return result.summary["privacy"]["curious_server"]


@pytest.fixture(scope="module")
def events():
    return []


@pytest.fixture(scope="module")
def record(events):
    return record_of(CUSTODY | {"privacy.colluders": 0.25}, [events.append])


@pytest.fixture(scope="module")
def result(record):
    return result_of(record)


def test_without_the_reports_it_beats_naming_the_uploader():
    record = record_of(SMALL | {"privacy.withhold_reports": True, "range": 20})
    assert len(record.observations.statements)
    assert not len(knowledge_of(record, with_colluders=False).view.statements)
    success = curious(result_of(record))
    assert success["named_by_learning"] > success["named_by_uploader"] + 0.1


def test_it_trains_on_other_seeds_and_is_not_shown_the_authors(record):
    assert record.scenario.run.seed not in [run.scenario.run.seed for run in record.training]
    known = knowledge_of(record, with_colluders=False)
    traced = known.author != UNKNOWN
    assert traced.sum() == sum((found.kind, found.outcome) == ("spam", "unaccounted") for found in record.findings) > 0
    assert list(known.author[traced]) == list(true_authors(record)[traced])
    assert len(known.handovers) == sum(found.proof is not None for found in record.findings)


def test_colluders_tell_just_what_they_were_handed(record, events):
    phones = record.collusion.phones
    assert len(phones) == 4
    assert not record.truth.hostile()[phones].any()
    rows = record.uploads.delivered.rows.tolist()
    handed = [event for event in events if isinstance(event, Handed) and event.partner in phones]
    expected = [(row, event.node, event.partner, event.time) for event in handed for row in event.readings]
    told = record.collusion.handovers
    assert [(one.giver, one.taker, one.time) for one in told] == [entry[1:] for entry in expected]
    assert all(one.reading is None or rows[one.reading] == entry[0] for one, entry in zip(told, expected, strict=True))
    assert all(one.ticket is not None for one in told)


def test_colluders_help_and_their_own_readings_do_not_count(record, result):
    assert curious(result)["named_with_colluders"] > curious(result)["named_by_learning"] > 1 / 16
    assert [result.nodes["named_with_colluders"][phone] for phone in record.collusion.phones] == [None] * 4


def test_colluders_and_real_ciphers_change_no_other_figure(result):
    alone = result_of(record_of(CUSTODY | {"crypto": "real"}))
    for table in ("mcc", "nodes", "privacy"):
        for name, column in alone.table(table).items():
            assert list(column) == list(result.table(table)[name])


def test_a_record_without_testimony_gets_it_from_the_same_run_in_virtual_time(record):
    assert with_training(replace(record, collusion=None)).collusion == record.collusion


def test_the_best_attack_is_the_highest_that_the_server_made_alone(result):
    success = curious(result)
    alone = ("named_by_uploader", "named_by_reports", "named_by_both", "named_by_learning")
    assert success["named_by_best"] == success[success["best_attack"]] == max(success[name] for name in alone)
    honest = [row for row in result.rows("nodes") if row["role"] == "honest"]
    weights = [row["delivered"] for row in honest]
    means = [np.average([row[name] for row in honest], weights=weights) for name in alone]
    assert success["named_by_best_of_honest"] == pytest.approx(max(*means, 1 / 16))


def test_the_report_and_the_closing_table_show_it_beside_the_mcc(result):
    named = f"{curious(result)['named_by_best']:.1%}"
    assert headlines(result)[1][:2] == ("Authors named", named)
    rows = list(summary_rows(result))
    first = [name for name, _ in rows].index("Final MCC")
    assert [name for name, _ in rows[first : first + 3]] == ["Final MCC", "MCC, judgeable", "Authors named"]
    assert rows[first + 2][1].startswith(named)
    assert "exchange reports" not in privacy_section(result).text
    assert custody_section(result).facts[0].rows[1][1] == str(result.summary["custody"]["spam_cases"])


def test_it_works_on_a_trace_without_positions(tmp_path):
    trace = tmp_path / "contacts.csv"
    trace.write_text("start,end,a,b\n0,10,A,B\n1000,1010,A,B\n4000,4010,B,C\n14390,14400,A,C\n")
    success = curious(result_of(record_of(QUICK | {"trace.path": str(trace), "privacy.colluders": 0.3})))
    assert success["named_by_learning"] > 0.7
    assert success["named_with_colluders"] > 0.7


@pytest.mark.parametrize(("flags", "named"), [({"hours": 0.01}, None), ({"nodes": 1}, 1)])
def test_runs_with_nothing_to_learn(flags, named):
    success = curious(result_of(record_of(SMALL | flags | {"privacy.colluders": 0.1})))
    assert success["named_by_learning"] == success["named_by_best"] == named


def test_too_large_a_run_is_refused_before_it_starts():
    with pytest.raises(InputError, match=r"privacy\.learning.*72,000,000 pairs"):
        build_swarm(load_scenario(None, QUICK | {"nodes": 100, "hours": 2, "sensing.interval_s": 1}))
