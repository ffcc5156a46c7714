import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from eegstates.core.arrays import median

VALUES = st.floats(-1e6, 1e6, width=32) | st.just(np.nan)


@given(arrays(np.float32, array_shapes(max_side=6), elements=VALUES), st.data(), st.booleans())
def test_the_median_is_numpys(values, data, keepdims):
    axis = data.draw(st.integers(-values.ndim, values.ndim - 1))
    expected = np.median(values, axis, keepdims=keepdims)
    np.testing.assert_array_equal(median(values, axis, keepdims), expected, strict=True)
