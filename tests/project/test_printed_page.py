"""One person's page, as a browser prints it."""

import re

from eegstates import predict

A4_TEXT_WIDTH = 688  # pixels, within the page's margins


def test_it_fits_the_width_of_two_sheets(finished, tmp_path, page):
    recording = finished.path / "eeg" / "S001_ec.edf"
    predict(finished.results, recording, covariates={"age": 40}, report=tmp_path)
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    page.goto((tmp_path / "S001.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) in (1, 2)
