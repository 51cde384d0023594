Transformer: {class_path: Transformer, init_args: {d_model: 16, n_heads: 2, attention_dropout: 0.05}}
Informer: {class_path: Informer, init_args: {d_model: 16, n_heads: 2, stacks: 2}}
Performer: {class_path: Performer, init_args: {d_model: 16, n_heads: 2, norm: pre, redraw_every: 50}}
Autoformer: {class_path: Autoformer, init_args: {d_model: 16, n_heads: 2, moving_average: 8}}
Convformer: {class_path: Convformer, init_args: {d_model: 16, n_heads: 2}}
PatchTST: {class_path: PatchTST, init_args: {encoder_layers: 1}}
iTransformer: {class_path: iTransformer, init_args: {d_model: 16, encoder_layers: 1}}
Convformer-season: {class_path: Convformer, init_args: {d_model: 8, n_heads: 2, placeholder: season}}
Convformer-linear: {class_path: Convformer, init_args: {d_model: 8, n_heads: 2, placeholder: linear}}
Informer-mixed: {class_path: Informer, init_args: {d_model: 16, n_heads: 2, mix: true}}
Convformer-reverting: {class_path: Convformer, init_args: {d_model: 8, n_heads: 2, reversion: 0.3}}
FEDformer:
  class_path: FEDformer
  init_args: {d_model: 8, n_heads: 2, encoder_layers: 1, start_token: 4, moving_average: [3, 8]}
TimeXer: {class_path: TimeXer, init_args: {d_model: 8, n_heads: 2, patch_length: 8}}
PatchTST-masked: {class_path: PatchTST, init_args: {encoder_layers: 1, patch_length: 8, mask_ratio: 0.4}}
Crossformer: {class_path: Crossformer, init_args: {d_model: 8, n_heads: 2, encoder_layers: 2, patch_length: 8, routers: 2}}
NonstationaryTransformer:
  class_path: NonstationaryTransformer
  init_args: {d_model: 16, n_heads: 2, encoder_layers: 1, hidden_size: 4, position: learned}
