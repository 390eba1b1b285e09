"""The suite's own settings bite: a warning that no test expects is a failure."""

import numpy as np
import pytest

import mte_widgets as mte
from tests.io.tables import SAMPLES


def test_a_readers_warning_is_an_error():
    with pytest.raises(UserWarning, match="ghost"):
        mte.read_experiment(SAMPLES / "ghost_ads.csv")


def test_a_numerical_warning_from_our_code_is_an_error():
    code = compile("np.log(np.zeros(1))", "example.py", "eval")
    with pytest.raises(RuntimeWarning):
        eval(code, {"np": np, "__name__": "mte_widgets.core.example"})
