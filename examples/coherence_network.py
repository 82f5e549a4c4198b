"""Redo the study behind the coherence-network recipe: how networks differ between valences.

python examples/coherence_network.py trials.mat --ch-names neuracle59 --subject-ids Subjects
"""

from functools import partial

from common import Study, make_parser, scores

from skeeg import evaluate, get_ids, viz
from skeeg.datasets import load_mat
from skeeg.recipes import make_recipe
from skeeg.stats import compare_conditions

parser = make_parser(__doc__, "a MATLAB file of trials")
parser.add_argument("--ch-names", nargs="+", help="the MATLAB file's channels, or neuracle59")
parser.add_argument("--subject-ids", metavar="VARIABLE", help="where that file names its people")
args = parser.parse_args()
size = {"n_subjects": 3, "n_trials": 6} if args.quick else {"n_subjects": 20, "n_trials": 30}
names = "neuracle59" if args.ch_names == ["neuracle59"] else args.ch_names
loader = partial(load_mat, ch_names=names, subject_ids=args.subject_ids)

with Study(args, loader, n_classes=3, duration=4, sfreq=250, effect=5, **size) as study:
    recipe = make_recipe("coherence-network")
    X, y = study.load(window=4, features=recipe[:2])
    # Without people to hold out, the scores and the tests speak of these trials only.
    unit = "subject" if get_ids(X)["subject"].nunique() > 1 else "trial"
    result = evaluate(recipe[2:], X, y, cv=unit)
    study.table("scores", scores({f"new {unit}s": result}))
    study.figure("confusion", viz.plot_confusion(result.confusion))

    # Welch's ANOVA, then Games-Howell pairs. Stars mark what survives the correction for the
    # number of features.
    tests = compare_conditions(X, y, unit=unit, paired=False)
    study.table("tests", tests, show=False)
    whole = tests[tests["site"] == "all"].nsmallest(10, "pair_p")
    study.table("whole_network", whole[["condition", "reference", "t", "pair_p", "pair_q"]])
    if study.is_table or names:
        measures = tests.loc[tests["site"] != "all", "measure"].unique()
        measures, bands = (measures[:1], "theta") if args.quick else (measures, None)
        for measure in measures:
            study.figure(measure, viz.plot_topomap(tests, measure=measure, band=bands))
    else:
        print("The scalp maps are left out: they need --ch-names.")
