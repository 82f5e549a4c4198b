from ._conditions import compare_conditions as compare_conditions
from ._importance import feature_importance as feature_importance
