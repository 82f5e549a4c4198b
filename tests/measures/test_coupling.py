import numpy as np
import pytest
from numpy.testing import assert_allclose

from skeeg.measures import modulation_index
from skeeg.measures._coupling import mean_vector_length


def coupled(depth):
    time = np.arange(10_000) / 500
    wave = np.cos(2 * np.pi * 6.13 * time)
    return wave + 0.3 * (1 + depth * wave) * np.cos(2 * np.pi * 80 * time)


@pytest.mark.parametrize(("depth", "expected"), [(0, 0), (0.5, 0.022129), (1, 0.104471)])
def test_a_cosine_modulation_gives_the_closed_form(depth, expected):
    found = modulation_index(coupled(depth), 500, (4, 8), (40, 150))
    assert found == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("depth", [0, 0.5, 1])
def test_the_mean_vector_is_half_the_depth_of_a_cosine_modulation(depth):
    found = mean_vector_length(coupled(depth), 500, (4, 8), (40, 150))
    assert found == pytest.approx(depth / 2, abs=2e-3)


def test_unevenly_spread_phases_give_no_mean_vector():
    time = np.arange(5000) / 250
    lopsided = np.cos(2 * np.pi * 4 * time) + 0.8 * np.cos(2 * np.pi * 8 * time)
    assert (
        mean_vector_length(lopsided + np.cos(2 * np.pi * 70 * time), 250, (2, 12), (50, 90)) < 1e-3
    )


@pytest.mark.parametrize("measure", [modulation_index, mean_vector_length])
@pytest.mark.parametrize("slow", [(4, 8), (0, 4)])
def test_leading_axes_unit_and_offset_have_no_effect(measure, slow):
    x = np.random.default_rng(0).normal(size=(2, 3, 125))
    found = measure(1e-6 * (x + 4200), 125, slow, (30, 45))
    assert_allclose(found, [[measure(s, 125, slow, (30, 45)) for s in r] for r in x])


def test_empty_phase_bins_are_not_taken_for_coupling():
    # At eight samples a cycle, the phase visits only 8 of the 18 bins.
    time = np.arange(1280) / 128
    x = np.cos(2 * np.pi * 16 * time + 0.1) + np.cos(2 * np.pi * 45 * time)
    assert modulation_index(x, 128, (13, 19), (35, 55)) < 1e-4


@pytest.mark.parametrize("measure", [modulation_index, mean_vector_length])
def test_a_flat_signal_gives_zero(measure):
    assert measure(np.full(125, 4200.1), 125, (4, 8), (30, 45)) == 0


@pytest.mark.parametrize(
    ("slow", "fast", "message"),
    [
        ((30, 45), (4, 8), "must lie below"),
        ((4, 8), (30, 100), "past 62.5 Hz"),
        ((0.2, 0.8), (30, 45), "shortest usable length is 250"),
    ],
)
def test_bad_bands_are_named(slow, fast, message):
    with pytest.raises(ValueError, match=message):
        modulation_index(np.zeros(125), 125, slow, fast)
