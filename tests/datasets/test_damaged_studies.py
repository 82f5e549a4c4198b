import io
import pickle
import struct
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.io import savemat

from skeeg.datasets import load_deap, load_mat, load_recordings
from skeeg.datasets._pickle import read_pickle

# Replacements of a few bytes, most of them near the start, where the structure is.
DAMAGE = st.lists(
    st.tuples(st.integers(0, 400) | st.integers(-200, -1), st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)


def spoil(content, damage):
    spoilt = bytearray(content)
    for at, replacement in damage:
        at %= len(spoilt)
        spoilt[at : at + max(len(replacement), 1)] = replacement
    return bytes(spoilt)


def complaint(load, path, content):
    """Return the message of the refusal, or the file's name if it loads."""
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            load(path)
        except (ValueError, FileNotFoundError) as error:
            return str(error)
    return path.name


@pytest.fixture(scope="module")
def files(write, tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    write.study(folder, "a", seconds=1)
    deap = {"labels": np.full((2, 4), 5.0), "data": write.noise(2, 40, 400)}
    course = {"fs": 64, "y": [1, 2], "X": write.noise(2, 3, 64)}
    found = {"pickle": (load_deap, folder / "s01.dat", write.python2_pickle(deap))}
    found["table"] = (load_recordings, folder / "trials.csv", (folder / "trials.csv").read_bytes())
    for kind in ("plain", "compressed"):
        savemat(stream := io.BytesIO(), course, do_compression=kind == "compressed")
        found[kind] = (load_mat, folder / "a.mat", b"MATLAB".ljust(116) + stream.getvalue()[116:])
    write.mat73(folder / "a.mat", course)
    return found | {"hdf5": (load_mat, folder / "a.mat", (folder / "a.mat").read_bytes())}


@pytest.mark.parametrize("kind", ["pickle", "table", "plain", "compressed"])
@given(damage=DAMAGE)
def test_a_damaged_file_loads_or_is_named(files, kind, damage):
    load, path, content = files[kind]
    assert path.name in complaint(load, path, spoil(content, damage))


@pytest.mark.parametrize("kind", ["pickle", "plain", "compressed", "hdf5"])
@given(share=st.floats(0, 0.99))
def test_a_truncated_file_is_refused_by_name(files, kind, share):
    load, path, content = files[kind]
    assert str(path) in complaint(load, path, content[: int(share * len(content))])


@pytest.mark.parametrize("protocol", range(6))
def test_pickled_arrays_of_any_layout_are_read(write, tmp_path, protocol):
    data = write.noise(2, 3, 4)
    arrays = {"c": data, "f": data.T, "mixed": data.swapaxes(0, 1), "big": data.astype(">f4")}
    arrays |= {"scalar": np.float64(2.5)}
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(arrays, protocol))
    for name, values in read_pickle(tmp_path / "a.pkl").items():
        assert_array_equal(values, arrays.pop(name))
    assert not arrays


def test_a_pickle_cannot_run_code(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "s01.dat").write_bytes(pickle.dumps({"data": Touch()}))
    with pytest.raises(ValueError, match="s01.dat .*refers to pathlib.*cannot run code"):
        load_deap(tmp_path)
    assert not (tmp_path / "ran").exists()
    (tmp_path / "s01.dat").write_bytes(pickle.dumps({"data": np.array([1, None])}))
    with pytest.raises(ValueError, match="not plain numbers"):
        load_deap(tmp_path)


@pytest.mark.parametrize("opcode", [pickle.BINBYTES8, pickle.BYTEARRAY8, pickle.FRAME])
def test_a_pickle_cannot_claim_memory(tmp_path, opcode):
    (tmp_path / "a.pkl").write_bytes(b"\x80\x05" + opcode + struct.pack("<Q", 2**50) + b"abc")
    with pytest.raises(ValueError, match="it is truncated|its content is something else"):
        read_pickle(tmp_path / "a.pkl")


def test_a_matlab_header_that_asks_too_much_is_refused(write, tmp_path):
    write.mat73(tmp_path / "a.mat", {"fs": 100})
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file.create_dataset("X", (10**5,) * 3, float, chunks=(1, 1, 100))
    with pytest.raises(ValueError, match="a.mat announces would take 8,000,000.0 GB"):
        load_mat(tmp_path / "a.mat")


@pytest.mark.parametrize(("at", "value"), [(176, 0), (176, 14), (176, 200), (145, 8)])
def test_matlab_codes_that_would_crash_scipy_are_refused(files, at, value):
    # Byte 176 is the type of the first variable's values, and byte 145 says if it is complex.
    load, path, content = files["plain"]
    assert "structure is broken" in complaint(load, path, spoil(content, [(at, bytes([value]))]))
