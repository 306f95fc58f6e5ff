"""The notebooks, the worked models and the manual's samples run as they are written."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
ON_REAL_DATA = (
    "interest_rates",
    "electricity_demand",
    "river_flood",
    "hot_days",
    "compound_flood",
    "covariate_records",
    "ablation",
    "faulty_values",
    "named_priors",
    "record_study",
    "joint_records",
)


def named(path):
    return path.stem


def samples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path}
    # Notebooks show plots only on the backend that their kernel chooses.
    environment.pop("MPLBACKEND", None)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_tidy(notebook):
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for output in outputs:
        assert output.get("name") != "stderr", output["text"]
        shown = {kind: x for kind, x in output.get("data", output).items() if kind != "image/png"}
        assert not re.search(r"site-packages|/(home|Users|tmp|root|work)/", json.dumps(shown))


@pytest.mark.parametrize("page", [*PAGES, ROOT / "data" / "README.md"], ids=named)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=named)
def test_notebooks_show_the_librarys_own_calls(path):
    imported = set(re.findall(r'"(?:import|from) (\w+)', path.read_text("utf-8")))
    assert "gp_tail" in imported
    assert not imported & {"sys", *(script.stem for script in (ROOT / "models").glob("*.py"))}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=named)
def test_committed_outputs_are_small_and_tidy(path):
    assert path.stat().st_size < 600_000
    assert_tidy(json.loads(path.read_text("utf-8")))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if samples(page, "python")], ids=named)
def test_samples(page, tmp_path):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    run([sys.executable, "-c", "\n".join(samples(page, "python"))], tmp_path)
    for command in "".join(samples(page, "sh")).splitlines():
        if command.removeprefix(".venv/bin/").startswith("gp-tail"):
            assert run(["bash", "-c", command.removeprefix(".venv/bin/")], tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=named)
def test_notebooks(path, request, tmp_path):
    if path.stem.endswith(ON_REAL_DATA):
        request.getfixturevalue("shared_data")
    executed = tmp_path / path.name
    run([sys.executable, "-m", "jupyter", "execute", path, f"--output={executed}"], path.parent)
    assert_tidy(json.loads(executed.read_text("utf-8")))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("pooled_sites", "Divergences: 0"),
        ("pooling_study simulation --replications 1 --region Independent", "annual level"),
        ("scale_study --replications 1", "daily noise"),
        ("value_at_risk --refit 1000 --workers 1", "Student GARCH"),
        ("sum_study GJR --replications 2 --workers 1", "shortfall 0.025"),
        ("body_study max_ar --replications 2 --workers 1", "calibrated"),
        ("backtest_study --replications 3 --lengths 250 --horizons 1", "not green"),
        ("simulation_study --replications 3", "540 published figures"),
        ("default_coverage --replications 2", "garch_forecast"),
        ("interest_rates", "our defaults"),
        ("electricity_demand --refit 600", "kupiec_p"),
        ("covariate_study max_ar --replications 4 --workers 1", "threshold trend"),
        ("maxima_study --replications 1 --workers 1", "undated 100-year"),
        ("formula_study maxima seasons --replications 1 --workers 1", "seasons, 1 replications"),
        ("flood_study families peaks_and_claims --replications 1 --workers 1", "regional skew"),
        ("joint_study independent --replications 1 --long-run 2000 --workers 1", "contour"),
        ("joint_records", "independent"),
        ("duration_study trend --replications 1 --workers 1", "risk ratio"),
        ("covariate_records --kind geomag --pieces 1 --workers 1", "risk ratio"),
        ("river_flood", "years_exceeded"),
        ("named_priors", "streamflow"),
        ("faulty_values --replications 1", "six tie"),
        ("record_study --kind rain --pieces 1", "GEV, fixed shape"),
        ("other_answers --replications 1", "from_parameters"),
        ("ablation --replications 1 --pieces 1 --without lift", "| lift |"),
    ],
)
def test_worked_models(command, words, request, tmp_path):
    name, *options = command.split()
    if name in ON_REAL_DATA:
        request.getfixturevalue("shared_data")
    (script,) = (x for folder in ("models", "benchmarks") for x in ROOT.glob(f"{folder}/{name}.py"))
    assert words in run([sys.executable, script, *options], tmp_path)
