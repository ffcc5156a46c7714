"""`init` on hospitals' file names, on a workbook's sheet, and on what a status means."""

import openpyxl
import pytest

from eegstates.core.errors import EegstatesError
from eegstates.core.study import load_study
from eegstates.io.ingest.participant_table import read_participant_table
from eegstates.io.init import study_file
from eegstates.io.init.guessing import guess_pattern
from eegstates.io.init.survey import survey

PEOPLE = range(101, 113)


@pytest.fixture
def initialised(tmp_path, monkeypatch):
    monkeypatch.setattr(study_file, "survey", lambda _: survey([]))  # the files are empty

    def initialise(names, table="", **options):
        for name in names:
            (path := tmp_path / "eeg" / name).parent.mkdir(parents=True, exist_ok=True)
            path.touch()
        if table:
            (tmp_path / "eeg/people.csv").write_text(table)
        path, _ = study_file.write_study(tmp_path / "eeg", path=tmp_path / "s.yml", **options)
        return load_study(path)

    return initialise


@pytest.mark.parametrize(
    ("visits", "listed"),
    [
        (("baseline", "month_12"), ()),
        (("bl", "m06"), ()),
        (("screening", "end_of_study", "follow_up_2"), ()),
        (("baseline", "6_months"), ()),
        (("ses-on", "ses-off"), ()),
        (("on", "off"), ("ON", "OFF")),
        (("home", "sleep_lab"), ("home", "sleep lab")),
    ],
)
def test_visits_in_names(visits, listed):
    names = [f"{n}_{visit}.edf" for n in PEOPLE for visit in visits]
    assert guess_pattern(names, [], listed) == "{subject}_{session}.edf"
    names = [f"{visit}_{n}.edf" for n in PEOPLE for visit in visits]
    assert guess_pattern(names, [], listed) == "{session}_{subject}.edf"


def test_a_visit_of_two_words_before_a_condition():
    names = [f"{n}_{v}_{c}.edf" for n in PEOPLE for v in ("bl", "week_4") for c in ("EC", "EO")]
    assert guess_pattern(names, []) == "{subject}_{session}_{condition}.edf"


@pytest.mark.parametrize(
    "folders", ["{split}/{group}/01_tcp_ar", "{group}/{name}/s00{visit}_201{visit}/0{visit}_tcp_le"]
)
def test_temples_parts_are_one_visit_and_a_person_in_both_groups_is_one(initialised, folders):
    visits = [("aaaaaabc", 1, "normal"), ("aaaaaabc", 2, "abnormal"), ("aaaaaadf", 1, "abnormal")]
    visits.append(("aaaaaaxy", 1, "normal"))
    form = folders + "/{name}_s00{visit}_t00{part}.edf"
    study = initialised(
        form.format(split=("eval", "train")[v - 1], group=g, name=name, visit=v, part=part)
        for name, v, g in visits
        for part in (0, 1)
    )
    table = read_participant_table(study).visits()[["subject", "session", "label"]]
    expected = [[name, f"s00{v}", g == "abnormal"] for name, v, g in visits]
    assert table.to_numpy().tolist() == expected


def test_groups_only_in_the_names(initialised):
    names = [f"sub-{('hc', 'pd')[n % 2]}{n}" for n in PEOPLE]
    sessions = {name: "hc" if "hc" in name else "off" for name in names}
    study = initialised(
        f"{n}/ses-{v}/eeg/{n}_ses-{v}_task-rest_eeg.edf" for n, v in sessions.items()
    )
    labels = read_participant_table(study).labels
    assert labels == {name[4:]: "pd" in name for name in names}


def test_a_wide_table_proposes_the_score_of_each_visit(initialised):
    table = "id,edss_baseline,edss_12m\n" + "".join(f"{n},{n % 6},{n % 6 + 2}\n" for n in PEOPLE)
    study = initialised([f"{n}_{v}.edf" for n in PEOPLE for v in ("baseline", "12m")], table)
    assert (study.target.column, study.clinical) == ("edss", ())
    assert read_participant_table(study).planned["label"].tolist()[:2] == [5, 7]


def test_columns_of_visits_that_the_files_call_otherwise_are_left_to_the_user(initialised):
    table = "id,edss1,edss2\n" + "".join(f"{n},{n % 6},{n % 6 + 2}\n" for n in PEOPLE)
    with pytest.raises(EegstatesError, match=r"FILL_IN.*edss1.*edss2 belongs"):
        initialised([f"{n}_{v}.edf" for n in PEOPLE for v in ("baseline", "12m")], table)


def test_the_total_is_proposed_before_its_parts(initialised):
    table = "id,UPDRS,\n,I,Total\n" + "".join(f"{n},{n % 4},{n - 90}\n" for n in PEOPLE)
    assert initialised([f"{n}.edf" for n in PEOPLE], table).target.column == "UPDRS Total"


def test_init_is_told_the_sheet(initialised, tmp_path):
    book = openpyxl.Workbook()
    for sheet, heading in ((book.active, "mmse"), (book.create_sheet("new"), "edss")):
        for row in (["id", heading], *([n, n % 6] for n in PEOPLE)):
            sheet.append(row)
    book.save(table := tmp_path / "t.xlsx")
    study = initialised([f"{n}.edf" for n in PEOPLE], participants=table, sheet="new")
    assert (study.sheet, study.target.column) == ("new", "edss")


@pytest.mark.parametrize(
    ("heading", "values", "event"),
    [
        ("status", ("censored", "dead"), "dead"),
        ("relapse", ("no", "yes", "not known"), "yes"),
        ("status", ("no relapse", "relapse"), "relapse"),
        ("status", ("1", "2"), None),
        ("status", ("0", "1", "2"), None),
        ("progression_censored", ("0", "1"), None),
        ("CNSR", ("0", "1"), None),
        ("relapse free", ("no", "yes"), None),
    ],
)
def test_the_event_is_never_guessed_where_it_could_be_inverted(initialised, heading, values, event):
    rows = [f"{n},{values[n % len(values)]},{n - 100}" for n in PEOPLE]
    names, table = [f"{n}.edf" for n in PEOPLE], "\n".join([f"id,{heading},time", *rows])
    if event:
        assert initialised(names, table).target.event == (event,)
    else:
        with pytest.raises(EegstatesError, match=f"FILL_IN at 'target.event'.*'{heading}' means"):
            initialised(names, table)
