"""Every model, each a `Forecaster`."""

from typing import TYPE_CHECKING

from zoo.support.lazy import lazy_exports

if TYPE_CHECKING:
    from zoo.core.direct import DirectForecaster
    from zoo.core.forecaster import Forecaster
    from zoo.core.local import LocalForecaster
    from zoo.models.attention.crossformer import Crossformer
    from zoo.models.attention.itransformer import iTransformer
    from zoo.models.attention.named import Autoformer, Convformer, FEDformer, Informer, Performer
    from zoo.models.attention.nonstationary import NonstationaryTransformer
    from zoo.models.attention.patchtst import PatchTST
    from zoo.models.attention.timexer import TimeXer
    from zoo.models.attention.transformer import Transformer
    from zoo.models.baselines.naive import Drift, MovingAverage, Naive, SeasonalMean, SeasonalNaive
    from zoo.models.convolutional.tcn import TCN
    from zoo.models.convolutional.timesnet import TimesNet
    from zoo.models.ensembles.auto.model import Auto
    from zoo.models.ensembles.ensemble import Ensemble
    from zoo.models.foundation.chronos import Chronos
    from zoo.models.foundation.tuned import TunedChronos
    from zoo.models.linear.dlinear import DLinear
    from zoo.models.linear.mole import MoLE
    from zoo.models.linear.nlinear import NLinear
    from zoo.models.linear.ridge import Ridge
    from zoo.models.linear.rlinear import RLinear
    from zoo.models.linear.sparsetsf import SparseTSF
    from zoo.models.mlp.nbeats import NBEATS
    from zoo.models.mlp.nhits import NHITS
    from zoo.models.mlp.softs import SOFTS
    from zoo.models.mlp.tide import TiDE
    from zoo.models.mlp.timemixer import TimeMixer
    from zoo.models.mlp.tsmixer import TSMixer
    from zoo.models.pretrained.curve_mixer import CurveMixer
    from zoo.models.pretrained.patch_decoder import PatchDecoder
    from zoo.models.pretrained.zero_shot import ZeroShot
    from zoo.models.recurrent.deepar import DeepAR
    from zoo.models.recurrent.rnn import GRU, LSTM, RNN
    from zoo.models.recurrent.seq2seq import Seq2Seq
    from zoo.models.recurrent.tft import TFT
    from zoo.models.regression.boosted_trees import LightGBM
    from zoo.models.regression.lag_regression import LagRegression
    from zoo.models.statistical.adaptive_ar import AdaptiveAR
    from zoo.models.statistical.arima.arima import ARIMA
    from zoo.models.statistical.arima.named import AR, ARMA, MA, SARIMA, SARIMAX
    from zoo.models.statistical.ces import CES
    from zoo.models.statistical.croston import Croston
    from zoo.models.statistical.mstl import MSTL
    from zoo.models.statistical.prophet import Prophet
    from zoo.models.statistical.smoothing.ets import ETS
    from zoo.models.statistical.smoothing.exponential import (
        SES,
        ExponentialSmoothing,
        Holt,
        HoltWinters,
        TheilWage,
        Winters,
    )
    from zoo.models.statistical.theta import Theta

__all__ = [
    "AR",
    "ARIMA",
    "ARMA",
    "CES",
    "ETS",
    "GRU",
    "LSTM",
    "MA",
    "MSTL",
    "NBEATS",
    "NHITS",
    "RNN",
    "SARIMA",
    "SARIMAX",
    "SES",
    "SOFTS",
    "TCN",
    "TFT",
    "AdaptiveAR",
    "Auto",
    "Autoformer",
    "Chronos",
    "Convformer",
    "Crossformer",
    "Croston",
    "CurveMixer",
    "DLinear",
    "DeepAR",
    "DirectForecaster",
    "Drift",
    "Ensemble",
    "ExponentialSmoothing",
    "FEDformer",
    "Forecaster",
    "Holt",
    "HoltWinters",
    "Informer",
    "LagRegression",
    "LightGBM",
    "LocalForecaster",
    "MoLE",
    "MovingAverage",
    "NLinear",
    "Naive",
    "NonstationaryTransformer",
    "PatchDecoder",
    "PatchTST",
    "Performer",
    "Prophet",
    "RLinear",
    "Ridge",
    "SeasonalMean",
    "SeasonalNaive",
    "Seq2Seq",
    "SparseTSF",
    "TSMixer",
    "TheilWage",
    "Theta",
    "TiDE",
    "TimeMixer",
    "TimeXer",
    "TimesNet",
    "Transformer",
    "TunedChronos",
    "Winters",
    "ZeroShot",
    "iTransformer",
]
FAMILIES = {  # as `zoo list` shows them
    "Baselines": "Naive SeasonalNaive Drift MovingAverage SeasonalMean",
    "Exponential smoothing": "SES Holt TheilWage HoltWinters Winters ExponentialSmoothing ETS",
    "ARIMA": "AR MA ARMA ARIMA SARIMA SARIMAX",
    "Other statistical models": "Theta CES MSTL Croston AdaptiveAR Prophet",
    "Regression": "LagRegression LightGBM",
    "Linear": "Ridge DLinear NLinear RLinear MoLE SparseTSF",
    "MLP": "NBEATS NHITS TiDE TSMixer TimeMixer SOFTS",
    "Convolutional": "TCN TimesNet",
    "Recurrent": "RNN LSTM GRU Seq2Seq TFT DeepAR",
    "Attention": (
        "Convformer Informer Autoformer FEDformer Transformer Performer PatchTST iTransformer "
        "TimeXer Crossformer NonstationaryTransformer"
    ),
    "Pretraining": "ZeroShot CurveMixer PatchDecoder",
    "Downloaded": "Chronos TunedChronos",
    "Ensembles": "Auto Ensemble",
}
__getattr__, __dir__ = lazy_exports(__name__)
