from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from engine.support.parallel import map_threads, one_core


def blas_threads(_=None):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_any_thread_can_limit_blas_and_the_last_to_leave_lifts_the_limit():
    """A server has a thread for each user. Unlimited, their solves together take ten times as long."""
    first_work, second_work = ExitStack(), ExitStack()
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        first.submit(first_work.enter_context, one_core()).result()
        assert blas_threads() == {1}
        second.submit(second_work.enter_context, one_core()).result()
        first.submit(first_work.close).result()
        assert blas_threads() == {1}
        second.submit(second_work.close).result()
        assert blas_threads() == {2}
        with one_core():
            assert second.submit(list, map_threads(blas_threads, range(3))).result() == [{1}] * 3
