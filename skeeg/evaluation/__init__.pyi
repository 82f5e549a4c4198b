from ._audit import audit as audit
from ._compare import compare as compare
from ._evaluate import evaluate as evaluate
from ._result import Evaluation as Evaluation
