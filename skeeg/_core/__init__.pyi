from ._calibrate import calibrate as calibrate
from ._eeg import EEG as EEG
from ._gate import get_ids as get_ids
from ._union import make_features as make_features
from ._windows import make_windows as make_windows
