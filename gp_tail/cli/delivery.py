"""Running a job, and handing over its outcome as text, JSON, a saved file and a report."""

import json
import math
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from gp_tail.arguments import probability
from gp_tail.atomic import check_writable
from gp_tail.cli.jobs import Outcome
from gp_tail.cli.options import Output, Reading, keywords
from gp_tail.errors import SpeedWarning, TailError, TailWarning
from gp_tail.fits.result import description_of
from gp_tail.fits.text import Description


def run(job: Callable[..., Outcome], reading: Reading, output: Output, *options: Any) -> None:
    probability("--prob", output.prob)
    _check_destinations(reading, output)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TailWarning)
        outcome = job(reading, output, *options)
    issued = about_results(caught)
    own = description_of(outcome.result, output.prob)
    description = replace(own, warnings=issued).answering(outcome.findings)

    # Printed first, so that a full disk does not lose the answer.
    show(_as_json(outcome, description) if output.json else description.text())
    if output.save:
        write_or_keep(outcome.result.save, output.save)
    if output.report:
        from gp_tail.report.writing import write_page

        # The page itself shows every warning about its answers.
        with warnings.catch_warnings(action="ignore", category=TailWarning):
            write_page(
                outcome.result, output.report, description, outcome.asked, output.prob,
                _source(reading),
            )  # fmt: skip


def about_results(caught: list[warnings.WarningMessage]) -> list[TailWarning]:
    """The warnings that belong with the answer. One about speed goes to standard error."""
    issued = [each.message for each in caught if isinstance(each.message, TailWarning)]
    for warning in issued:
        if isinstance(warning, SpeedWarning):
            print("gp-tail:", warning, file=sys.stderr)
    return [warning for warning in issued if not isinstance(warning, SpeedWarning)]


def write_or_keep(
    write: Callable[[Path], None], path: Path, as_text: Callable[[], str] | None = None
) -> None:
    """If finished work cannot go where it was meant to, it goes wherever it can."""
    try:
        return write(path)
    except TailError as error:
        failure = str(error)
    with suppress(TailError, OSError):
        spare = Path(tempfile.gettempdir(), f"gp-tail-{uuid.uuid4().hex[:8]}-{path.name}")
        write(spare)
        failure, as_text = f"{failure} The result was kept as {spare}.", None
    if as_text is not None:
        with suppress(OSError):
            show(as_text())
            failure += " The result was printed as JSON, which xarray.Dataset.from_dict restores."
    raise TailError(failure)


def _check_destinations(reading: Reading, output: Output) -> None:
    paths = [check_writable(path) for path in (output.save, output.report) if path is not None]
    source = Path(reading.file).expanduser().resolve()
    if len({source, *paths}) <= len(paths):
        raise TailError("The input, --save and --report must be different files.")


def show(text: str) -> None:
    """A terminal with a narrow code page gets escapes in place of an error."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _as_json(outcome: Outcome, description: Description) -> str:
    tables = {
        name: finding.table.reset_index().to_dict("records")
        for name, finding in outcome.findings.items()
        if name not in outcome.facts
    }
    issued = [{"kind": type(x).__name__, "message": str(x)} for x in description.warnings]
    tree = {**outcome.facts, **tables, "warnings": issued}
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


def _source(reading: Reading) -> dict[str, Any]:
    """The file's name, and the options that were given for reading it."""
    name = "standard input" if reading.file == "-" else Path(reading.file).name
    defaults = keywords(Reading(reading.file))
    return {"file": name} | {key: x for key, x in keywords(reading).items() if x != defaults[key]}
