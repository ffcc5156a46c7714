import io

from eegstates.runtime.terminal import print_sentences


def test_a_negative_number_keeps_its_sign_in_the_encoding_of_windows(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", stream)
    print_sentences(["−0.01 µV in 脳"])
    stream.seek(0)
    assert stream.read().strip() == "-0.01 µV in ?"
