import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter1d

from eegstates.signal.sources import peaks_above


@given(st.lists(st.integers(0, 9), min_size=1, max_size=60), st.integers(-1, 9), st.floats(1, 30))
def test_peaks_are_where_a_maximum_filter_changes_nothing(numbers, least, width):
    values = np.array(numbers, np.float32)
    is_highest = values == maximum_filter1d(values, round(width) | 1)
    expected = np.flatnonzero(is_highest & (values > least))
    np.testing.assert_array_equal(peaks_above(values, least, width), expected)
