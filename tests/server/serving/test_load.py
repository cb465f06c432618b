from click.testing import CliRunner

from benchmarks.load import main


def test_the_load_benchmark_runs_and_every_triplet_arrives():
    result = CliRunner().invoke(main, ["--clients", "12", "--at-once", "4"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert "12, 4 at a time, no error" in result.output
    assert "for 288 seals" in result.output
