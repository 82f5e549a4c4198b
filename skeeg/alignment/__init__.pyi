from ._lds_smoother import LDSSmoother as LDSSmoother
from ._running_scaler import RunningScaler as RunningScaler
from ._subject_scaler import SubjectScaler as SubjectScaler
