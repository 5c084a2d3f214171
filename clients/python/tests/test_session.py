"""Running code, and the objects, errors and warnings that come of it."""

import copy
import gc
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sfm

# The mean of three values whose SD is known to be 1.
MEAN = """
model m { param mu = 1; observe y() ~ normal(mu, 1) }
let f = fit(table(y = [1, 3, 5]) ~ m)
"""


def test_names_last_and_run_gives_the_last_value(s: sfm.Session, capsys: pytest.CaptureFixture[str]) -> None:
    assert s.run("let a = 2\ntwice(x) = a * x") is None
    assert s.run("1; twice(4)") == 8
    assert (list(s), "a" in s, "b" in s) == (["a", "twice"], True, False)
    assert s.run("1; twice(5)", echo=True) == 10
    assert capsys.readouterr().out == "1\n10\n"


def test_an_error_has_its_code_and_place_and_defines_nothing(s: sfm.Session) -> None:
    with pytest.raises(sfm.SfmError) as caught:
        s.run("let a = 1\n'é' == nowhere")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.code, error.line, error.column, error.end_line, error.end_column) == ("unknown-name", 2, 8, 2, 15)
    assert "\n    'é' == nowhere\n           ^^^^^^^" in str(error)
    assert list(s) == []


def test_an_error_in_earlier_code_does_not_quote_later_code(s: sfm.Session) -> None:
    s.run("root_of(x) = sqrt(x)")
    with pytest.raises(sfm.SfmError) as caught:
        s.run("root_of(-1)")
    assert caught.value.file == "<run 1>"
    assert "^" not in str(caught.value)


def test_a_request_that_sfm_cannot_read_is_an_error(s: sfm.Session) -> None:
    deep: object = 1
    for _ in range(80):
        deep = {"inner": deep}
    with pytest.raises(sfm.SfmError):
        s["x"] = deep
    assert s.run("1") == 1


def test_notes_and_warnings_point_at_the_caller(s: sfm.Session) -> None:
    with pytest.warns(sfm.SfmNote, match="missing") as notes:
        assert s.run("mean([1, missing, 3])") == 2
    assert notes[0].filename == __file__
    with pytest.warns(sfm.SfmWarning, match="bound"):
        s.run(MEAN.replace("mu = 1", "mu = 1 in 0..2"))


def test_paths_follow_the_working_directory_or_folder(
    s: sfm.Session, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    (tmp_path / "a.csv").write_text("size\n3\n4\n")
    assert s.run("read('a.csv').size", folder=tmp_path) == [3, 4]
    monkeypatch.chdir(tmp_path)
    assert s.run("read('a.csv').size") == [3, 4]


def test_threads_get_their_own_answers(s: sfm.Session) -> None:
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda i: s.run(f"2 * {i}"), range(200))) == list(range(0, 400, 2))


def test_a_fit_is_a_mapping_that_outlasts_its_session(s: sfm.Session) -> None:
    s.run(MEAN)
    f = s["f"]
    s.close()
    assert (f.kind, f["converged"], list(f["data"]["n"])) == ("a fit", True, [3])
    assert f["estimate"] == {"mu": pytest.approx(3)}
    assert f["se"] == {"mu": pytest.approx(1 / math.sqrt(3))}
    assert f["nll"] == pytest.approx(4 + 1.5 * math.log(2 * math.pi))
    assert f["correlation"]["mu"] == {"mu": 1}
    assert "estimate" in repr(f)
    assert pickle.loads(pickle.dumps(f)) == f


def test_an_object_goes_back_after_its_name_is_reused(s: sfm.Session) -> None:
    inner = s.run(MEAN + "{fits = [f, f], n = 2}")["fits"][1]
    s.run("let f = 0")
    gc.collect()
    s["g"] = [copy.deepcopy(inner)]
    assert s.run("m(g[1]).mu") == pytest.approx(3)
    with sfm.Session() as other, pytest.raises(ValueError, match="does not hold"):
        other["g"] = inner
    with pytest.raises(ValueError, match="does not hold"):
        s["g"] = pickle.loads(pickle.dumps(inner))


@pytest.mark.filterwarnings("ignore::sfm.SfmWarning", "ignore::sfm.SfmNote")
def test_a_posterior_has_its_table_and_its_draws(s: sfm.Session) -> None:
    s["p"] = p = s.run(MEAN + "posterior(f, draws = 100, seed = 1)")
    assert list(p["table"]["name"]) == ["mu"]
    assert p["draws"]["mu"].mean() == pytest.approx(s.run("mean(p.draws.mu)"))


def test_a_list_of_plots_comes_back_whole(s: sfm.Session) -> None:
    s.run("let both = [plot([1, 2], title = 'First'), plot([2, 1], title = 'Second')]")
    for both in [s["both"], s.run("both"), s.run("{inner = both}")["inner"]]:
        assert ["First" in picture._repr_svg_() for picture in both] == [True, False]


def test_a_value_is_released_when_it_is_collected(s: sfm.Session) -> None:
    picture = s.run("plot([1, 2])")
    assert "<svg" in picture._repr_svg_()
    request = {"op": "get", "ref": picture._kept.ref}
    del picture
    gc.collect()
    with pytest.raises(sfm.SfmError):
        s._engine.ask(request)
