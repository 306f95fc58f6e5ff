import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import Phase, settings

matplotlib.use("Agg")
# For the processes that run the tests. Each has a core, and idle BLAS threads spin on the other.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
# Shrinking a failure can take minutes of fits.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def compiled_models(tmp_path_factory):
    """The processes of one run share their compiled models, and leave the user's alone."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GP_TAIL_CACHE", str(folder / "compiled"))
        yield


@pytest.fixture
def shared_data():
    folder = os.environ.get("GP_TAIL_DATA")
    if not folder:
        pytest.skip("GP_TAIL_DATA is not set")
    return Path(folder)


@pytest.fixture
def uncompiled():
    """Evaluate graphs with NumPy, which saves the seconds that each compilation takes."""
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield
