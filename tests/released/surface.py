"""The public names, arguments and flags of the installed package, as plain data.

Run as a script on a release, it prints what that release's `interface_*.json` holds.
"""

import dataclasses
import inspect
import json

import typer

import gp_tail as gt
from gp_tail.cli.app import app


def arguments(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)} - {*dir(Exception)}
    return {
        name: arguments(member) if inspect.isfunction(member := getattr(kind, name, None)) else None
        for name in sorted(names)
        if not name.startswith("_")
    }


def surface():
    from gp_tail.fits.covariates.draws import CovariateDraws
    from gp_tail.fits.forecasts.draws import ForecastDraws
    from gp_tail.fits.series.draws import Draws
    from gp_tail.fits.series.frequentist import Frequentist
    from gp_tail.questions.ellipse import Ellipse

    public = {name: getattr(gt, name) for name in gt.__all__}
    public |= {f"plot.{name}": getattr(gt.plot, name) for name in gt.plot.__all__}
    returned = Draws, CovariateDraws, ForecastDraws, Frequentist, Ellipse
    public |= {kind.__name__: kind for kind in returned}
    found = {}
    for name, thing in public.items():
        has_arguments = inspect.isfunction(thing) or dataclasses.is_dataclass(thing)
        found[name] = arguments(thing) if has_arguments else None
        if inspect.isclass(thing):
            found |= {f"{name}.{member}": each for member, each in members(thing).items()}
    found |= dict.fromkeys(f"processes[{name}]" for name in gt.processes)
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            found |= dict.fromkeys(f"{name} {x}" for x in (*option.opts, *option.secondary_opts))
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
