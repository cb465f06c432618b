import numpy as np

from experiments.studies.claims import at_least
from experiments.studies.findings import rows_of
from experiments.studies.interpretations import CurveKey, Trial, first_step, judge_interpretations
from experiments.studies.settings import Expected


def test_the_first_interpretation_gives_the_claims_and_all_are_judged():
    trials = {
        name: [Trial({"x": x + i}, {CurveKey("a", "b"): np.array([x, i])}) for i in (0, 1)]
        for name, x in (("low", 0), ("high", 5))
    }
    findings = judge_interpretations(trials, lambda samples: [at_least("x", Expected(3, 0), samples["x"])])
    assert [(claim.measured, claim.verdict) for claim in findings.claims] == [("0.5", "differs")]
    assert findings.tables["readings"]["verdict"] == ["differs", "agrees"]
    assert [row["mean"] for row in rows_of(findings.tables["curves"], reading="high")] == [5, 0.5]


def test_never_is_later_than_the_last_step():
    assert [first_step(np.array(steps)) for steps in ([True, False], [False, True], [False, False])] == [1, 2, 3]
