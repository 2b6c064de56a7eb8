from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest

import snfield as sn
from snfield.cli import main

mpl.use("Agg")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real campaigns that may not be redistributed with the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the folder of reference campaigns is not beside the checkout")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


ST52 = {"ultimate_strength": 579, "fatigue_limit": 58.57}


@pytest.fixture(scope="session")
def st52_fit():
    """The default fit of the bundled campaign."""
    return sn.fit(sn.datasets.st52(), **ST52, seed=1, progress=False)


@pytest.fixture(scope="session")
def st52_file(st52_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.nc"
    st52_fit.save(path)
    return path


@pytest.fixture(scope="session")
def st52():
    return sn.datasets.st52()


@pytest.fixture(scope="session")
def campaign():
    """Build tests from columns, which broadcast."""

    def build(stress_range, cycles, stress_ratio=-1.0, runout=False):
        columns = np.broadcast_arrays(stress_range, stress_ratio, cycles, runout)
        names = ["stress_range", "stress_ratio", "cycles", "runout"]
        return sn.read_tests(pd.DataFrame(dict(zip(names, columns, strict=True))))

    return build


@pytest.fixture(scope="session")
def reference_campaign(reference_data, campaign):
    """A one-ratio reference campaign, with its stress taken as the range."""

    def read(name):
        table = pd.read_csv(reference_data / f"{name}.csv")
        return campaign(table.iloc[:, 0], table["cycles"], runout=table["runout"].astype(bool))

    return read
