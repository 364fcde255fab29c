import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="package")
def one_blas_thread():
    """The oracles make thousands of small solves, which threads only slow down."""
    with threadpool_limits(1, user_api="blas"):
        yield
