from ._classifiers import make_classifiers as make_classifiers
from ._eegnet import EEGNetClassifier as EEGNetClassifier
from ._online import OnlinePredictor as OnlinePredictor
from ._rbf_network import RBFNetworkClassifier as RBFNetworkClassifier
