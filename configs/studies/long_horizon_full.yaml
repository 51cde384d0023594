# The usual grid of papers on long horizons, for a GPU. It has not been run.
# Each model keeps its published settings for ETTh1, look-back included. The papers tune them by set.
models:
  Convformer: paper/convformer_etth1
  iTransformer: paper/itransformer_etth1
  PatchTST: paper/patchtst_etth1
  TimeXer: paper/timexer_etth1
  TimeMixer: paper/timemixer_etth1
  TimesNet: paper/timesnet_etth1
  SOFTS: paper/softs_etth1
  SparseTSF: paper/sparsetsf_etth1
  Crossformer: paper/crossformer_etth1
  Non-stationary: paper/nonstationarytransformer_etth1
  FEDformer: paper/fedformer_etth1
  Autoformer: paper/autoformer_etth1
  Informer: paper/informer_etth1
  DLinear: paper/dlinear_etth1
data:
  ETTh1: {data: ETTh1}
  ETTh2: {data: ETTh2}
  ETTm1: {data: ETTm1}
  ETTm2: {data: ETTm2}
  Weather: {data: Weather}
  Exchange: {data: Exchange}
  Electricity: {data: Electricity}
  Traffic: {data: Traffic}
grid:
  data.horizon: [96, 192, 336, 720]
reference: DLinear
