from ._pso_sampler import PSOSampler as PSOSampler
from ._search import SubjectSearchCV as SubjectSearchCV
from ._split import SubjectKFold as SubjectKFold
from ._split import SubjectStimulusKFold as SubjectStimulusKFold
from ._split import TrialKFold as TrialKFold
from ._within import SessionKFold as SessionKFold
from ._within import WithinSubjectKFold as WithinSubjectKFold
