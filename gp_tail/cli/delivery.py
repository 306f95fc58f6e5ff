"""Running a job, and handing over its outcome as text, JSON, a saved file and a report."""

import json
import math
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gp_tail.arguments import probability
from gp_tail.atomic import check_writable, write_atomically
from gp_tail.cli.flags import with_flags
from gp_tail.cli.jobs import Outcome
from gp_tail.cli.options import Output, Reading, keywords
from gp_tail.errors import TailError, TailWarning
from gp_tail.results.text import Description
from gp_tail.storage.netcdf import library_versions


def run(job: Callable[..., Outcome], reading: Reading, output: Output, *options: Any) -> None:
    probability("--prob", output.prob)
    _check_destinations(reading, output)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TailWarning)
        outcome = job(reading, output, *options)
    issued = [each.message for each in caught if isinstance(each.message, TailWarning)]
    doubts = {with_flags(str(doubt)): type(doubt).__name__ for doubt in issued}
    own = outcome.result._description(output.prob, "equal-tailed")
    tables = dict(outcome.tables.values())
    description = Description(own.paragraphs, own.tables | tables, list(doubts))

    # Printed first, so that a full disk does not lose the answer.
    show(_as_json(outcome, doubts) if output.json else description.text())
    if output.save:
        outcome.result.save(output.save)
    if output.report:
        write_atomically(
            output.report, _report(outcome, description, reading).encode(errors="replace")
        )


def _check_destinations(reading: Reading, output: Output) -> None:
    paths = [check_writable(path) for path in (output.save, output.report) if path is not None]
    source = Path(reading.file).expanduser().resolve()
    if len({source, *paths}) <= len(paths):
        raise TailError("The input, --save and --report must be different files.")


def show(text: str) -> None:
    """A terminal with a narrow code page gets escapes in place of an error."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _as_json(outcome: Outcome, doubts: dict[str, str]) -> str:
    tree = {
        **outcome.facts,
        **{
            name: table.rows.reset_index().to_dict("records")
            for name, table in outcome.tables.items()
        },
        "warnings": [{"kind": kind, "message": message} for message, kind in doubts.items()],
    }
    return json.dumps(_strict(tree), indent=2, allow_nan=False)


def _strict(value: Any) -> Any:
    """JSON has no infinity, which becomes text here, and no NaN, which becomes null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value.isoformat() if hasattr(value, "isoformat") else value


def _report(outcome: Outcome, description: Description, reading: Reading) -> str:
    from gp_tail.report.page import Picture, page

    name = "standard input" if reading.file == "-" else Path(reading.file).name
    defaults = keywords(Reading(name))
    given = {option: x for option, x in keywords(reading).items() if x != defaults[option]}
    facts = {
        fact: f"{x:.6g}" if isinstance(x, float) else "chosen in each fit" if x is None else x
        for fact, x in outcome.facts.items()
        if not isinstance(x, dict | list)
    }
    versions = ", ".join(" ".join(pair) for pair in library_versions().items())
    settings = given | {"file": name} | facts | {"versions": versions}
    pictures = [Picture(*picture) for picture in outcome.pictures]
    return page(f"Tail risk in {name}", description, pictures, settings)
