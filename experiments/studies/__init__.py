"""The papers' experiments, rebuilt: each study measures what a paper claims, judges it, and draws its figures.

A study is a folder here, found by its `study.toml`. Its `study.py` defines three names:

    class Settings(StudySettings, frozen=True, kw_only=True):   # every key of study.toml; others are refused
        faulty_shares: tuple[Fraction, ...]
        accuracy: Expected                                      # { paper = 0.9, tolerance = 0.05 }

    def measure(settings: Settings, context: Context) -> Findings:
        rows = context.over_seeds(trial, settings.faulty_shares)    # rows[point][seed] = trial(point, seed)
        claim = claims.value("Accuracy at 45% faulty", settings.accuracy, rows[-1])
        return Findings([claim], {"accuracy": table_from_rows([...])})

    def draw(settings: Settings, tables: Mapping[str, Table]) -> dict[str, Figure]:
        return {"fig2": figure}                                 # saved as fig2.png and fig2.pdf

`study.toml` starts with `format_version = 1`, `study = "NAME"` and `seeds = N`. Its `[quick]` table holds any of the
same keys, and `--quick` lays it over the rest: tables are merged, lists replaced. Users edit copies of the file, so
bound every setting (`msgspec.Meta`, or a ValueError in `__post_init__`), and do not count on a list's usual values.

- `settings.py`: `StudySettings`, and `Expected`, a paper's value with its tolerance.
- `context.py`: `Context` has the `seeds`, and `over_seeds` and `map`, which use all cores or the cluster and show
  progress. Their function stands at the top of a module (bind settings with `functools.partial`), takes and returns
  small values, and draws from `streams.stream(seed, purpose)` alone. `run_scenarios` runs whole scenarios and keeps
  them in `store`, a folder for what a later call can reuse. `stage` shows the progress of other work.
- `claims.py`: `value`, `within`, `at_least`, `at_most`, `ordering` and `not_measured` compute a verdict from one sample
  per seed. Each takes `unless="reason"`, which keeps the measurement and makes the verdict `not comparable`. Derive
  the reason from the settings' size, as a study is not told of `--quick`. `interval` gives a mean and its 95% interval.
- `findings.py`: `Findings` holds the claims, the tables (each saved as `NAME.csv`) and notes, which are printed.
- `interpretations.py` judges the same claims under several interpretations of what a paper leaves open.
- `draw` sees only the tables as read back from disk (lists; None for NaN), so that `redraw` needs no new measurement.
  Build figures with `panels.py` and `experiments.report.style`, in a `figures.py` that `draw` imports when it is
  called, so that the workers need not load matplotlib.

`experiments.studies.run.run_study(*load_study(NAME, quick=True, overrides={"seeds": 2}), out)` runs one in a test;
`load_study` is in `load.py`. `trustmeter reproduce NAME` does the same.
"""

from pathlib import Path


def names() -> list[str]:
    """Return the names of the studies that ship with the package."""
    return sorted(path.parent.name for path in Path(__file__).parent.glob("*/study.toml"))


def shipped_file(name: str) -> Path:
    """Return the path of a shipped study's study.toml."""
    return Path(__file__).parent / name / "study.toml"


def redraw(folder: str | Path) -> list[Path]:
    """Draw a finished study's figures again from its tables, and return their paths."""
    from experiments.studies.saving import redraw

    return redraw(Path(folder))
