import numpy as np
import pytest

from experiments.scenario.errors import InputError
from experiments.studies.faults.tables import amsterdam_low_cost, synthetic
from experiments.studies.faults.trial import with_fault
from experiments.studies.findings import rows_of
from experiments.studies.load import load_study
from experiments.studies.run import run_study


def test_without_the_recorded_tables_it_measures_and_judges_nothing(tmp_path):
    result = run_study(*load_study("faults", True, {"seeds": 1}), tmp_path, jobs=1)
    assert {claim.verdict for claim in result.claims} == {"not comparable"}
    assert "--set files.beijing=FOLDER" in result.claims[-1].note
    rows = rows_of(result.tables["trials"], scorer="residual")
    assert [(row["faulty"], row["found"], row["accused"]) for row in rows] == [(3, 3, 0)] * 3


@pytest.mark.parametrize(("fault", "mean_square"), [("offset", 4), ("noise", 4), ("on-off", 2)])
def test_a_fault_has_its_stated_size_and_touches_only_the_faulty(fault, mean_square):
    rng = np.random.default_rng(1)
    sound, faulty = synthetic(60, rng), np.arange(20) < 3
    error = with_fault(sound, faulty, fault, load_study("faults").settings, rng).value - sound.value
    assert not error[sound.sensor >= 3].any()
    assert np.mean(error[sound.sensor < 3] ** 2) / sound.value.var() == pytest.approx(mean_square, rel=0.07)


def test_another_file_is_not_taken_for_amsterdam(tmp_path):
    (tmp_path / "other.csv").write_text("participant,time,value\na,0,1\nb,0,2\n")
    with pytest.raises(InputError, match="has no sensor waag_55303"):
        amsterdam_low_cost(str(tmp_path / "other.csv"))
