import json
import pickle

import numpy as np
import pytest

from batch.errors import InputError
from batch.models import METHODS, make_model
from batch.store.tables import FIT_SLOTS


@pytest.mark.parametrize("name", METHODS)
def test_every_method_makes_a_model_that_can_be_stored_and_sent(name):
    model = make_model(name)
    assert model.parameters == METHODS[name].defaults
    assert make_model(name, name, json.loads(json.dumps(model.parameters))) == model
    assert pickle.loads(pickle.dumps(model)) in {model}
    assert len(METHODS[name].fitted) <= FIT_SLOTS


def test_equal_settings_have_equal_json():
    first = make_model("a", "gpd", {"xi_min": 0, "estimator": "PWM", "min_excesses": 20.0})
    second = make_model("a", "gpd", {"min_excesses": np.int64(20), "xi_min": -0.0, "estimator": "pwm"})
    assert json.dumps(first.parameters) == json.dumps(second.parameters)


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        ("garch-t", {}, "Did you mean 'garch_t'.*historical, monte_carlo"),
        ("riskmetrics", {"lamda": 0.9}, "model 'mine'.*no parameter 'lamda'. Did you mean 'lambda'"),
        ("normal", {"lambda": 0.9}, "takes none"),
        ("riskmetrics", {"lambda": 94}, "lambda must be a number from 0.5 to 1, not 94"),
        ("riskmetrics", {"lambda": "0.94"}, "not '0.94'"),
        ("riskmetrics", {"lambda": True}, "not True"),
        ("riskmetrics", {"lambda": np.nan}, "not nan"),
        ("monte_carlo", {"draws": 1000.5}, "whole number"),
        ("monte_carlo", {"seed": np.inf}, "whole number"),
        ("gpd", {"estimator": "bayes"}, "one of mle, moments, pwm"),
        ("gev", {"xi_min": 0.5, "xi_max": 0.1}, "xi_min .* must not exceed xi_max"),
    ],
)
def test_bad_settings_are_named(method, parameters, message):
    with pytest.raises(InputError, match=message):
        make_model("mine", method, parameters)
