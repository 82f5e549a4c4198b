"""The complexity measures beside antropy, mne-features and nolds, on simulated windows."""

import warnings
from functools import partial

import numpy as np
from harness import Row, seconds, versus
from scipy.signal import lfilter

from skeeg import measures

N_WINDOWS = 512
# The stated targets; every measure must also be level with its fastest peer.
TARGETS = {("hurst", "mne-features"): 50, ("correlation_dimension", "nolds"): 70}
# By default skeeg fits fewer block lengths than mne-features, so beside it it is given the same.
OPTIONS = {("hurst", "mne-features"): {"scales": np.logspace(4, 7, 20, base=2).astype(int)}}


def _windows():
    noise = np.random.default_rng(0).normal(size=(N_WINDOWS, 256))
    return lfilter([10.0], [1, -0.8], noise)


def _each(function, **options):
    return lambda windows: np.array([function(window, **options) for window in windows])


def _peers():
    """Map each measure to its peers, as functions of a batch: batched where the peer allows."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import antropy
        import nolds
        from mne_features import univariate

    return {
        "hurst": {
            "mne-features": univariate.compute_hurst_exp,
            "nolds": _each(nolds.hurst_rs, fit="poly"),
        },
        "dfa": {
            "antropy": _each(antropy.detrended_fluctuation),
            "nolds": _each(nolds.dfa, overlap=False, fit_exp="poly"),
        },
        "higuchi": {
            "antropy": _each(antropy.higuchi_fd),
            "mne-features": univariate.compute_higuchi_fd,
        },
        "katz": {"antropy": antropy.katz_fd, "mne-features": univariate.compute_katz_fd},
        "petrosian": {"antropy": antropy.petrosian_fd},
        "correlation_dimension": {"nolds": _each(nolds.corr_dim, emb_dim=3, fit="poly")},
        "sample_entropy": {
            "antropy": _each(antropy.sample_entropy),
            "mne-features": univariate.compute_samp_entropy,
            "nolds": _each(nolds.sampen),
        },
        "permutation_entropy": {"antropy": partial(antropy.perm_entropy, normalize=True)},
    }


def bench_complexity_speed():
    windows = _windows()
    for name, peers in _peers().items():
        costs = {
            peer: seconds(partial(run, windows[:8]), repeat=2) / 8 for peer, run in peers.items()
        }
        fastest = min(costs, key=costs.get)
        for peer, run in peers.items():
            if peer == fastest or (name, peer) in TARGETS:
                scale = 16 if costs[peer] > 5e-4 else 1
                yield versus(
                    f"`{name}`, {N_WINDOWS} windows of 256 samples",
                    partial(getattr(measures, name), windows, **OPTIONS.get((name, peer), {})),
                    peer,
                    partial(run, windows[: N_WINDOWS // scale]),
                    target=TARGETS.get((name, peer), 1),
                    peer_scale=scale,
                )


def bench_complexity_agreement():
    # Rounding half of the windows brings the ties that quantised recordings have. Adding 0
    # removes the negative zeros that it leaves, which antropy would take for falling steps.
    windows = _windows()
    windows[::2] = windows[::2].round() + 0.0
    for name, peers in _peers().items():
        if "antropy" in peers:
            error = np.abs(getattr(measures, name)(windows) - peers["antropy"](windows)).max()
            yield Row(
                f"`{name}`, largest difference from antropy",
                f"{error:.0e}",
                target="under 1e-6",
                met=error < 1e-6,
            )
