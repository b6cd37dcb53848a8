import os

import numpy as np
import pytest

from stochsched.jit.reserves import reserve


def test_a_reserve_is_zeros_that_kernels_may_take_for_a_lane_matrix():
    for _ in range(3):
        matrix = reserve((1000, 48), np.float32)
        assert (matrix.shape, matrix.ctypes.data % 64, matrix.any()) == ((1000, 48), 0, False)
        matrix[:] = 1


def test_more_than_there_is_means_no_memory():
    with pytest.raises(MemoryError):
        reserve((2**60,), np.uint8)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_has_its_own():
    own = reserve((8,), int)
    if not (child := os.fork()):
        own[:] = 1
        os._exit(0)
    os.waitpid(child, 0)
    assert not own.any()
