"""Whatever happens to a file, a reader gives a result or an error that names the file."""

import warnings
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skeeg.io import read_recording
from skeeg.io._suspects import find_suspects
from skeeg.io._table import read_table, to_numbers

KINDS = ["bench_edf", "bench_csv", "emotivpro", "muse", "mind_monitor", "openbci", "openbci_old"]
KINDS += ["brainflow", "plain", "xdf"]
TABLE = b'Study\nfile;subject;label;onset\na.edf;007;"NA";0,5\nb.edf;2;joy;1.234,5\n'
JUNK = [
    b"",
    b"\n",
    b",",
    b";",
    b"\t",
    b'"',
    b"\0",
    b"\xff",
    b"-",
    b"0",
    b"nan",
    b"1e999",
    b"9" * 30,
]

edits = st.lists(
    st.tuples(
        # Headers are small, and where most can go wrong.
        st.integers(0, 600) | st.integers(0, 50_000),
        st.sampled_from(["overwrite", "insert", "delete", "cut"]),
        st.sampled_from(JUNK) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


def damage(content, edits):
    for position, how, junk in edits:
        at = position % (len(content) + 1)
        lost = {"overwrite": len(junk), "insert": 0, "delete": 9, "cut": len(content)}[how]
        content = content[:at] + junk + content[at + lost :]
    return content


def survive(read, path, content):
    path.write_bytes(content)
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            read(path)
        except ValueError as error:
            remarks.append(warnings.WarningMessage(error, UserWarning, "", 0))
    assert [remark.message for remark in remarks if path.name not in str(remark.message)] == []


def inspect(path, **options):
    raw = read_recording(path, **options)
    assert raw.n_times > 0
    assert "eeg" in raw
    find_suspects(raw)


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_recording(mini, tmp_path, kind):
    if kind == "xdf":
        pytest.importorskip("pyxdf")
    content = getattr(mini, kind)()

    @settings(max_examples=30)
    @given(edits)
    def check(edits):
        survive(partial(inspect, board="cyton"), tmp_path / "export.dat", damage(content, edits))

    check()


def test_damaged_table(tmp_path):
    def read(path):
        to_numbers(read_table(path, expect=["file", "onset"]), "onset")

    @given(edits)
    def check(edits):
        survive(read, tmp_path / "trials.csv", damage(TABLE, edits))

    check()
