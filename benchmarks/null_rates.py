"""How often the tests reject when there is nothing to find.

    python benchmarks/null_rates.py [--studies 300]

Each study is simulated with no effect, from a seed of its own, so every rejection is false.
"""

import argparse

import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import Ridge

from skeeg import DifferentialEntropy, evaluate
from skeeg.datasets import make_emotion_eeg
from skeeg.stats import compare_conditions

ALPHA = 0.05


def null_study(seed, n_classes):
    """Return 70 features of people who each have six trials of four windows, and the labels."""
    X, y = make_emotion_eeg(
        n_subjects=20,
        n_trials=6,
        duration=4,
        window=1,
        effect=0,
        n_classes=n_classes,
        random_state=seed,
    )
    return DifferentialEntropy().fit_transform(X), y


def designs(features, y):
    """Yield the table of each way to test one study."""
    yield "subjects, paired (default)", compare_conditions(features, y)
    people = pd.factorize(features.index.get_level_values("subject"))[0]
    yield "subjects, one condition each", compare_conditions(features, people % len(set(y)))
    yield "trials", compare_conditions(features, y, unit="trial")
    # Without ids and with each person's offset removed, as studies that pool windows have it.
    windows = (features - features.groupby("subject").transform("mean")).to_numpy()
    yield "windows (wrong)", compare_conditions(windows, y, unit="trial")


def condition_rates(n_studies):
    """Return the rejection rates of ``compare_conditions``, with their standard errors."""
    rows = []
    for n_classes in (2, 3):
        for seed in range(n_studies):
            for unit, table in designs(*null_study(seed, n_classes)):
                rejected = table[["p", "pair_p", "q", "pair_q"]] < ALPHA
                rows.append(
                    {
                        "conditions": n_classes,
                        "unit": unit,
                        "test": table["test"].iloc[0],
                        "features: p": rejected["p"].mean(),
                        "features: any pair_p": rejected["pair_p"].groupby(level=0).any().mean(),
                        "studies: any q": rejected["q"].any(),
                        "studies: any pair_q": rejected["pair_q"].any(),
                    }
                )
    # A study's features are correlated, so the error comes from the spread between studies.
    groups = pd.DataFrame(rows).groupby(["conditions", "unit", "test"], sort=False)
    return groups.agg(per_cent)


def null_table(seed, shape, labels_by):
    """Return ten features of (people, sessions, trials, windows), and labels unrelated to them.

    People, sessions, trials and windows each add noise of their own, and so do the stimuli where
    those carry the labels.
    """
    rng = np.random.default_rng(seed)
    names = ["subject", "session", "trial", "onset"]
    ids = pd.MultiIndex.from_product(map(range, shape), names=names).to_frame(index=False)
    sizes = {"subject": 1, "session": 1 if shape[1] > 1 else 0, "trial": 0.7, "onset": 0.3}
    values = 0
    for depth, size in enumerate(sizes.values(), 1):
        units = ids.groupby(names[:depth]).ngroup()
        values = values + rng.normal(0, size, (units.max() + 1, 10))[units]
    if labels_by == "stimulus":
        ids["stimulus"] = ids["trial"]
        values += rng.normal(size=(shape[2], 10))[ids["stimulus"]]
    return pd.DataFrame(values, pd.MultiIndex.from_frame(ids)), ids[labels_by].to_numpy() % 2


# The unit that carries the label, the protocol, and (people, sessions, trials, windows).
DESIGNS = (
    ("trial", "subject", (20, 1, 6, 2)),
    ("trial", "trial", (8, 1, 6, 2)),
    ("trial", "trial", (1, 1, 20, 2)),
    ("session", "subject", (10, 2, 6, 1)),
    ("subject", "subject", (20, 1, 4, 2)),
    ("stimulus", "subject_stimulus", (20, 1, 12, 1)),
    ("trial", "within", (8, 1, 6, 2)),
    ("trial", "session", (8, 2, 6, 1)),
    ("trial", "test=", (20, 1, 6, 2)),
    ("trial", "calibration_trials=1", (10, 1, 6, 4)),
    ("trial", "ratings", (20, 1, 6, 2)),
)


def score_rates(n_studies):
    """Return how often ``evaluate``'s interval covers chance and its permutation test rejects."""
    rows = []
    for labels_by, cv, shape in DESIGNS:
        for seed in range(n_studies):
            features, y = null_table(seed, shape, labels_by)
            model = LinearDiscriminantAnalysis()
            how = {"cv": cv}
            if cv == "test=":
                half = len(y) // 2
                features, y, how = features[:half], y[:half], {"test": (features[half:], y[half:])}
            elif cv == "calibration_trials=1":
                how = {"calibration_trials": 1}
            elif cv == "ratings":
                ratings = np.random.default_rng([seed, 1]).normal(size=len(y) // shape[3])
                model, y, how = Ridge(), ratings.repeat(shape[3]), {}
            result = evaluate(model, features, y, n_permutations=19, random_state=seed, **how)
            low, high = result.interval
            rows.append(
                {
                    "labels by": labels_by,
                    "cv": cv,
                    "people": shape[0],
                    "interval covers chance": low <= result.chance <= high,
                    "interval above chance": low > result.chance,
                    "permutation test rejects": result.p_value <= ALPHA,
                }
            )
    return pd.DataFrame(rows).groupby(["labels by", "cv", "people"], sort=False).agg(per_cent)


def per_cent(rates):
    return f"{100 * np.mean(rates):.1f} ± {100 * rates.sem():.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=300, help="simulated studies per design")
    n_studies = parser.parse_args().studies
    print(f"compare_conditions: per cent below {ALPHA} in {n_studies} simulated null studies\n")
    print(condition_rates(n_studies).to_string())
    print(f"\nevaluate: per cent of {n_studies} simulated null studies\n")
    print(score_rates(n_studies).to_string())


if __name__ == "__main__":
    main()
