from ._autoencoder import AutoencoderReducer as AutoencoderReducer
from ._fisher import FisherSelector as FisherSelector
from ._forward_rank import ForwardRankSelector as ForwardRankSelector
from ._jscore_pso import JScorePSOSelector as JScorePSOSelector
