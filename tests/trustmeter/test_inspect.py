import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor

import trustmeter
from experiments.report.animation import LEVEL_COLOURS
from tests.trustmeter.rig import WALK, call, in_empty_folder  # noqa: F401

SLOTS = "20 1 2\n40 1 2\n200 2 3\n200 3 3\n4000 1 3\n"
STREETS = "LINESTRING (1000 1000, 1300 1000, 1300 1400)\n"
PLUGIN = """
from mobility.contacts import Contacts
from mobility.movement import Movement

class Names:
    def recognises(self, source):
        return False

    def read(self, source, settings, range_m):
        ids = tuple(source.path.read_text().split("+"))
        return Movement(ids, 600.0, Contacts.merged([0], [1], [0], [600]), None, "names", {})
"""
QUICK = ["--crypto", "modelled", "--no-report", "--out", "result"]


def info(*arguments):
    result = call("trace", "info", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def pixels(gif, frame, colour, within=0):
    """Row and column of each pixel of this colour, below the legend."""
    with Image.open(gif) as picture:
        picture.seek(frame % picture.n_frames)
        rgb = np.asarray(picture.convert("RGB"), dtype=int)[85:]
    return np.argwhere(np.abs(rgb - ImageColor.getrgb(colour)).max(axis=2) <= within)


def test_a_plug_in_format_works_in_all_three_commands():
    Path("names.py").write_text(PLUGIN)
    Path("t.txt").write_text("x+y")
    flags = ["--format", "names.py:Names"]
    assert info("t.txt", *flags)["format"] == "names"
    assert call("trace", "convert", "t.txt", "t.csv", *flags).exit_code == 0
    assert Path("t.csv").read_text() == "a,b,start_s,end_s\nx,y,0,600\n"
    assert call("run", "--trace", "t.txt", *flags, *QUICK).exit_code == 0
    assert trustmeter.load("result").nodes["node"] == ["x", "y"]


def test_the_reading_flags_mean_the_same_in_all_three_commands():
    Path("t.csv").write_text(WALK.replace("id,time_s,x_m,y_m", "p,q,r,s"))
    flags = ["--columns", "id=p,time=q,x=r,y=s", "--coordinates", "metres", "--time-unit", "min", "--max-gap", "7000"]
    flags += ["--start", "600", "--end", "4200", "--ids", "ann,bob"]
    facts = info("t.csv", *flags)
    assert (facts["nodes"], facts["duration_s"], facts["contact_time_s"]["max"]) == (2, 3600, 480)
    assert call("trace", "convert", "t.csv", "out.csv", *flags).exit_code == 0
    assert info("out.csv")["contact_time_s"]["max"] == 480
    assert call("run", "--trace", "t.csv", *flags, *QUICK).exit_code == 0
    summary = trustmeter.load("result").summary
    assert (summary["nodes"], summary["duration_s"], summary["contacts"]) == (2, 3600, 1)


def test_date_order_and_zone_settle_a_date():
    # Clocks in Rome went forward in the night to 31 March 2024, so 1 March to 1 April lacks an hour.
    Path("t.csv").write_text("a,b,start,end\nx,y,01/03/2024 12:00,01/04/2024 12:00\n")
    assert "--date-order" in call("trace", "info", "t.csv").stderr
    assert info("t.csv", "--date-order", "day-first", "--zone", "Europe/Rome")["duration_s"] == 31 * 86_400 - 3600


def test_info_warns_on_standard_error_and_names_the_closest_approach():
    Path("t.csv").write_text(WALK)
    result = call("trace", "info", "t.csv", "--range", "5")
    assert result.exit_code == 0
    assert "closest approach is 6.0 m, by ann and bob at 50 s, and the range is 5 m" in result.stderr


@pytest.mark.parametrize(
    "text", [WALK.replace("ann", "$\\名$"), SLOTS, STREETS, "id,time_s,x_m,y_m\na,0,1,1\na,9,1,1\n"]
)
def test_a_plot_is_named_after_its_trace_and_replaces_nothing_unasked(text):
    Path("t.txt").write_text(text, encoding="utf-8")
    assert info("t.txt", "--plot")["plot"] == "t.png"
    with Image.open("t.png") as picture:
        assert len(picture.getcolors(1 << 24)) > 100
    assert "--overwrite" in call("trace", "info", "t.txt", "--plot").stderr
    assert ".png" in call("trace", "info", "t.txt", "--plot", "t.txt", "--overwrite").stderr


def test_a_map_is_described_but_not_converted():
    Path("m.wkt").write_text(STREETS)
    facts = info("m.wkt", "--plot", "m.svg")
    assert (facts["kind"], facts["length_m"]) == ("map", 700)
    assert "<svg" in Path("m.svg").read_text()
    assert "street map" in call("trace", "convert", "m.wkt", "m.csv").stderr


def test_a_misspelt_argument_gets_a_hint():
    with pytest.raises(trustmeter.InputError, match=r"trace_info\(\) has no argument max_gaps. Did you mean max_gap"):
        trustmeter.trace_info("t.csv", max_gaps=5)


def test_a_run_shows_what_was_mended_and_animates_a_trace_without_positions():
    Path("t.dat").write_text(SLOTS)
    result = call("run", "--trace", "t.dat", "--crypto", "modelled", "--out", "result", "--animate")
    assert "self-contact dropped: 1" in result.stdout
    assert "self-contact dropped" in Path("result/report.html").read_text()
    assert len(pixels("result/swarm.gif", 0, LEVEL_COLOURS["indefinite"])) > 100
    assert call("run", "--trace", "t.dat", *QUICK, "--overwrite").exit_code == 0
    assert not Path("result/swarm.gif").exists()


def test_the_animation_follows_the_trust_levels_and_keeps_to_the_streets():
    Path("m.wkt").write_text(STREETS)
    result = trustmeter.run(
        map="m.wkt", nodes=12, hours=8, droppers=3, crypto="modelled", out="a", report=False, animate=True
    )
    assert {"trusted", "untrusted"} <= set(result.nodes["level"])
    streets = pixels("a/swarm.gif", 0, "#CBD2D9", within=14)
    corner = np.bincount(streets[:, 0]).argmax(), np.bincount(streets[:, 1]).argmax()
    for level in ("trusted", "untrusted"):
        assert not len(pixels("a/swarm.gif", 0, LEVEL_COLOURS[level]))
        dots = pixels("a/swarm.gif", -1, LEVEL_COLOURS[level])
        assert len(dots) > 20
        # The map is an L, so each dot is level with its corner or above it.
        assert np.abs(dots - corner).min(axis=1).max() <= 9
