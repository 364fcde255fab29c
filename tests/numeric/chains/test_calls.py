import pickle

import numpy as np
import pandas as pd
import pytest

from numeric.chains import function
from numeric.search import search
from symbolic.errors import InputError
from tests.numeric.chains.models import birth_death


@pytest.fixture(scope="module")
def cost():
    measures = {"cost": "price * c + E[k]"}
    symbols = {"parameters": "lambda price spare", "integers": "c", "assume": ["c >= 1"]}
    return function(birth_death("lambda", "min(k, c)", measures, **symbols), "cost")


def test_arrays_broadcast_and_keep_their_labels(cost):
    found = cost(lambda_=np.array([[0.5], [np.nan]]), price=[0, 1, 2], c=1)
    np.testing.assert_array_equal(found, [[1, 2, 3], [np.nan] * 3])
    column = cost(lambda_=pd.Series([0.5, 0.75], index=["a", "b"]), price=0, c=1)
    assert column.to_dict() == {"a": 1, "b": 3}


def test_pickles(cost):
    assert pickle.loads(pickle.dumps(cost))(lambda_="1/2", price=1, c=1) == 2


def test_checks_its_values(cost):
    with pytest.raises(InputError, match="c >= 1 must hold"):
        cost(lambda_=1, price=1, c=0)
    with pytest.raises(InputError, match="no value is given for price"):
        cost(lambda_=1, c=2)


def test_a_search_leaves_out_unstable_points(cost):
    found = search(cost, {"c": range(8)}, {"lambda": 2, "price": "1/10"})
    # With 4, 5 and 6 servers the mean queues are 4/23, 8/201 and 1/111.
    assert found.best == {"c": 5}
    assert found.value == pytest.approx(2.5 + 8 / 201, rel=1e-15)
    assert list(found.left_out) == [(0,), (1,), (2,)]


def test_a_tie_on_an_unbounded_chain_is_not_called_proved(cost):
    found = search(cost, {"c": range(1, 4)}, {"lambda": "1/2", "price": "7/15"})
    assert found.ties == ((1,), (2,))
    assert not found.settled
