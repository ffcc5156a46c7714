import pytest

from eegstates.io.delimiters import detect_delimiter


@pytest.mark.parametrize(
    ("text", "delimiter"),
    [
        ("subject,income\n1,1 000\n2,2 000", ","),
        ('subject,note\na,"x; y"\nb,"p; q"', ","),
        ("subject;age, years\na;61,5\nb;70,5", ";"),
        ("Our study, 2020\nsubject\tage\na\t61\nb\t70", "\t"),
        ("subject group\na control\nb case", " "),
        ("subject\nJo Smith\nAl Jones", None),
        ("1,5;2,5\n3,5;4,5;blink\n1,5;2,5", ";"),
        ("1,5 2,5\n3,5 4,5", " "),
        ("1.5, 2.5\n3.5, 4.5", ","),
        ("1.5 2.5\n3.5 4.5 eyes, open\n1.5 2.5", " "),
        ("1,05\n(2,5)", None),
        ("1,5\n2,7", ","),
    ],
)
def test_the_delimiter_of_tables_and_of_numbers(text, delimiter):
    assert detect_delimiter(text.splitlines()) == delimiter
