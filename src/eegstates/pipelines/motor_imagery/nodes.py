import pandas as pd

from eegstates.core.cohort import Cohort
from eegstates.core.results import Results
from eegstates.core.study import Study
from eegstates.methods.motor_imagery.checks import check_decoding
from eegstates.methods.motor_imagery.cohort import Decoding, group_names
from eegstates.methods.motor_imagery.groups import compare_peaks
from eegstates.methods.motor_imagery.report.report import imagery_report
from eegstates.methods.motor_imagery.settings import MotorImagerySettings
from eegstates.report.page import render


def compare(cohort: Cohort, decoding: Decoding) -> pd.DataFrame:
    """Compare the peaks of each person's first visit."""
    return compare_peaks(decoding.first_peaks, group_names(cohort))


def report(
    cohort: Cohort,
    study: Study,
    decoding: Decoding,
    tests: pd.DataFrame,
    settings: MotorImagerySettings,
    seed: int,
) -> Results:
    findings = check_decoding(cohort, study, decoding, settings, seed)
    return render(imagery_report(cohort, study, decoding, tests, findings, settings, seed))
