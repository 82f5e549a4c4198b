"""Files past a stated limit are refused by name, and sound ones open."""

import gzip
import io
import json
import pickle
import re
import struct
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from sklearn.neighbors import KNeighborsClassifier

from skeeg.datasets import load_features, load_mahnob, load_recordings
from skeeg.datasets._matlab import list_variables, read_variables
from skeeg.datasets._pickle import read_pickle, read_zipped_pickle
from skeeg.datasets._registry import load_study
from skeeg.evaluation import Evaluation
from skeeg.io import _limits, _remember, load_model, read_recording, save_model
from skeeg.io._mat import check_mat
from skeeg.io._table import read_table

UNPACKED, NESTED, WIDE = "limit on unpacked size", "limit on nesting is 200", "limit on columns"
SIZE = 16_000_000
SHEET = "xl/worksheets/sheet1.xml"
DEEP_XML = b"<a>" * 201 + b"</a>" * 201
MAT = b"MATLAB 5.0".ljust(124) + b"\0\x01IM"


@pytest.fixture
def low(monkeypatch):
    """Lower the sizes, so that the files are quick to make."""
    monkeypatch.setattr(_limits, "UNPACK_BYTES", 1_000_000)
    monkeypatch.setattr(_limits, "UNPACK_TEXT_BYTES", 500_000)


def refused(read, path, match):
    """Check that a file is refused with far less memory than it unpacks to."""
    with pytest.raises(ValueError, match=match):
        read(path)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=match):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < SIZE / 2
    finally:
        tracemalloc.stop()


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(target, members, stated=None, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(target, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
        for name, size in (stated or {}).items():
            archive.getinfo(name).file_size = size
    return target


def neighbours(width=4):
    return KNeighborsClassifier(1, algorithm="brute").fit(np.eye(4, width), [0, 1, 2, 3])


@pytest.fixture
def model(tmp_path):
    """A model file's members, and the name of one that is an array."""
    save_model(neighbours(), tmp_path / "a.skeeg")
    members = members_of(tmp_path / "a.skeeg")
    return members, next(name for name in members if name.endswith(".npy"))


@pytest.fixture
def workbook(tmp_path):
    openpyxl.Workbook().save(tmp_path / "a.xlsx")
    return members_of(tmp_path / "a.xlsx")


def sheet(rows):
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    return f'<worksheet xmlns="{space}"><sheetData>{rows}</sheetData></worksheet>'


def matrix(size, kind, shape):
    """The header of a MATLAB array called X."""
    return struct.pack("<8I2i2H4s", 14, size, 6, 8, kind, 0, 5, 8, *shape, 1, 1, b"X")


def hdf5(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file.create_group("S"))
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3".ljust(124) + b"\0\x02IM")
    return path


def test_the_manual_states_the_numbers_of_the_code():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"^\| (.+?) \| (\d.*?) \|", page, re.MULTILINE))
    ratio = f"or {_limits.UNPACK_RATIO} times the file's size if that is more"
    assert stated == {
        "Unpacked size": f"{_limits.UNPACK_BYTES / 1e9:g} GB, {ratio}",
        "Unpacked text": f"{_limits.UNPACK_TEXT_BYTES / 1e6:g} MB, {ratio}",
        "Columns of features": f"{_limits.FEATURE_COLUMNS:,}",
        "Columns of other tables": f"{_limits.TABLE_COLUMNS:,}",
        "Nesting": f"{_limits.NESTING} levels",
    }


def test_a_model_of_3_gb_is_refused_whatever_the_memory(model, tmp_path):
    members, array = model
    path = zipped(tmp_path / "b.skeeg", members, {array: 3 * 10**9})
    refused(load_model, path, r"b\.skeeg .* 3\.0 GB\. The limit on unpacked size is 1\.0 GB")


def test_a_model_that_unpacks_too_far(model, tmp_path, low):
    (members, array), path = model, tmp_path / "b.skeeg"
    large = members | {array: bytes(SIZE)}
    refused(load_model, zipped(path, large), UNPACKED)
    refused(load_model, zipped(path, large, {array: 200}), "more than the 200 bytes")
    refused(load_model, zipped(path, members, method=zipfile.ZIP_BZIP2), "other than Deflate")
    refused(load_model, zipped(path, members | {"skeeg.json": " " * 600_000}), "of text")
    inner = zipped(io.BytesIO(), {"data.npy": bytes(SIZE)}).getvalue()
    refused(load_model, zipped(path, members | {array: inner}), UNPACKED)


def test_an_array_counts_as_often_as_a_model_names_it(model, tmp_path, low):
    members, array = model
    schema = json.loads(members["schema.json"])
    entry = next(node for node in schema["content"] if node.get("file") == array)
    schema["content"] += [entry | {"__id__": i} for i in range(1, 40)]
    members |= {array: bytes(SIZE // 40), "schema.json": json.dumps(schema)}
    refused(load_model, zipped(tmp_path / "b.skeeg", members), UNPACKED)


def test_a_model_that_packs_too_well_is_stored_as_it_is(tmp_path, low):
    save_model(neighbours(50_000), tmp_path / "a.skeeg")
    assert (tmp_path / "a.skeeg").stat().st_size > 1_600_000
    assert load_model(tmp_path / "a.skeeg").predict(np.eye(4, 50_000)).tolist() == [0, 1, 2, 3]


def test_a_model_that_is_too_deep_is_not_saved(tmp_path):
    deep = neighbours()
    deep.notes_ = json.loads("[" * 190 + "]" * 190)
    save_model(deep, tmp_path / "a.skeeg")
    deep.notes_ = json.loads("[" * 200 + "]" * 200)
    with pytest.raises(ValueError, match=f"Nothing was saved.*{NESTED}"):
        save_model(deep, tmp_path / "b.skeeg")
    assert [file.name for file in tmp_path.iterdir()] == ["a.skeeg"]


@pytest.mark.parametrize("depth", [201, 100_000])
def test_deep_json(model, tmp_path, depth):
    text = "[" * depth + "]" * depth
    for name in ("skeeg.json", "model.json", "schema.json"):
        refused(load_model, zipped(tmp_path / "b.skeeg", model[0] | {name: text}), NESTED)
    refused(Evaluation.from_json, f'{{"a": {text}}}', NESTED)


@pytest.mark.parametrize("read", [read_table, read_recording, load_features, load_study])
def test_workbooks(workbook, tmp_path, low, read):
    path, large = tmp_path / "b.xlsx", workbook | {SHEET: bytes(SIZE)}
    refused(read, zipped(path, large), UNPACKED)
    refused(read, zipped(path, large, {SHEET: 200}), "more than the 200 bytes")
    refused(read, zipped(path, workbook | {SHEET: DEEP_XML}), NESTED)


def test_a_workbook_that_grows_as_it_is_read(workbook, tmp_path, low):
    far = "".join(f'<row r="{i}"><c r="XFD{i}"><v>1</v></c></row>' for i in range(1, 200))
    for text, match in [
        (sheet(far), UNPACKED),
        (sheet('<row r="2000000000"><c><v>1</v></c></row>'), UNPACKED),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + sheet(""), "declares entities"),
    ]:
        refused(read_table, zipped(tmp_path / "b.xlsx", workbook | {SHEET: text}), match)


def test_npz(tmp_path, low):
    np.savez_compressed(tmp_path / "a.npz", data=np.zeros(SIZE, "u1"))
    refused(lambda path: read_zipped_pickle(path, "data"), tmp_path / "a.npz", UNPACKED)


@pytest.mark.parametrize("name", ["a.xdf.gz", "a.xdfz", "a_raw.fif.gz"])
def test_gzip(tmp_path, low, name):
    if "xdf" in name:
        pytest.importorskip("pyxdf")
    # Only the last of several parts states its size at the file's end.
    (tmp_path / name).write_bytes(gzip.compress(bytes(SIZE)) + gzip.compress(b"a"))
    refused(read_recording, tmp_path / name, UNPACKED)


def test_deep_xml(tmp_path):
    (tmp_path / "session.xml").write_bytes(DEEP_XML)
    refused(load_mahnob, tmp_path, NESTED)
    pytest.importorskip("pyxdf")
    chunk = b"\x01\0" + DEEP_XML
    (tmp_path / "a.xdf").write_bytes(b"XDF:\x04" + struct.pack("<I", len(chunk)) + chunk)
    refused(read_recording, tmp_path / "a.xdf", NESTED)


@pytest.mark.parametrize(
    "head",
    [
        matrix(SIZE + 48, 6, (1, SIZE // 8)) + struct.pack("<II", 9, SIZE),
        matrix(64, 6, (1, 2)) + struct.pack("<II", 9, SIZE),
        matrix(112, 1, (1, 1)) + matrix(64, 6, (1, 2)) + struct.pack("<II", 9, SIZE),
        matrix(88, 1, (1, 1)) + matrix(40, 1, (1, 10**8)),
    ],
    ids=["stated", "understated", "in a cell", "many cells"],
)
@pytest.mark.parametrize(("read", "name"), [(read_variables, "a.mat"), (read_recording, "a.set")])
def test_compressed_matlab(tmp_path, low, head, read, name):
    packed = zlib.compress(head + bytes(SIZE))
    (tmp_path / name).write_bytes(MAT + struct.pack("<II", 15, len(packed)) + packed)
    refused(read, tmp_path / name, UNPACKED)


def test_deep_matlab(tmp_path):
    for depth in (200, 20_000):
        cells = b"".join(matrix(48 * n, 1, (1, 1)) for n in range(depth, 0, -1))
        (tmp_path / f"{depth}.mat").write_bytes(MAT + cells + struct.pack("<II", 14, 0))
    assert "X" in read_variables(tmp_path / "200.mat")
    refused(read_variables, tmp_path / "20000.mat", NESTED)


def test_matlab_7_3(tmp_path, low):
    def large(group):
        group.create_dataset("X", (SIZE,), "u1", compression="gzip")

    def repeated(group):
        one = group.create_dataset("X", (SIZE // 40,), "u1")
        group.create_dataset("cell", data=[one.ref] * 40, dtype=h5py.ref_dtype)

    def endless(group):
        group["S"] = group

    for fill, match in [(large, UNPACKED), (repeated, UNPACKED), (endless, NESTED)]:
        refused(read_variables, hdf5(tmp_path / "a.mat", fill), match)


def test_files_that_matlab_wrote_pass_and_list_as_in_scipy():
    files = sorted(Path(scipy.io.__file__).parent.glob("matlab/tests/data/test*_[5-7].*.mat"))
    if not (files := [file for file in files if "hdf5" not in file.name]):
        pytest.skip("SciPy is installed without its test files")
    for file in files:
        check_mat(file)
        assert list_variables(file) == {name: shape for name, shape, _ in scipy.io.whosmat(file)}


@pytest.mark.parametrize(
    "body",
    [b"})" + pickle.TUPLE1 * 500_000 + b"K\x01s", b"]" * 201 + b"a" * 200, b"]2a"],
    ids=["key", "lists", "itself"],
)
def test_deep_pickles(tmp_path, body):
    (tmp_path / "a.pkl").write_bytes(b"\x80\x02" + body + b".")
    refused(read_pickle, tmp_path / "a.pkl", NESTED)


@pytest.mark.parametrize(
    ("read", "separator", "width"),
    [
        (load_features, ",", 300_000),
        (load_study, ";", 300_000),
        (load_recordings, "\t", 20_000),
        (read_recording, ",", 20_000),
        (read_recording, " ", 20_000),
    ],
)
def test_wide_tables(tmp_path, read, separator, width):
    (tmp_path / "a.csv").write_text(f"A title\nfile{f'{separator}1' * width}\n")
    refused(read, tmp_path / "a.csv", f"{width + 1:,} columns. The {WIDE} is 250,000.*20,000")


def test_a_table_of_features_may_be_wider_than_others(tmp_path):
    values = np.random.default_rng(0).integers(0, 99, (4, 20_001))
    header = ",".join(["label", *(f'"plv/a,b/{i}"' for i in range(20_000))])
    np.savetxt(tmp_path / "a.csv", values, "%d", ",", header=header, comments="")
    np.testing.assert_array_equal(load_features(tmp_path / "a.csv")[0], values[:, 1:])


def test_an_answer_is_kept_until_its_file_changes(tmp_path, monkeypatch):
    asked, file = [], tmp_path / "a"
    ask = _remember.remember(lambda path: asked.append(path) or path.read_text())
    file.write_text("a")
    assert (ask(file), ask(file), len(asked)) == ("a", "a", 2)
    monkeypatch.setattr(_remember, "_SETTLED", -60)
    assert (ask(file), ask(file), len(asked)) == ("a", "a", 3)
    file.write_text("bb")
    assert ask(file) == "bb"
