PatchDecoder:
  class_path: PatchDecoder
  init_args: {d_model: 8, n_heads: 2, d_ff: 8, decoder_layers: 1, head_layers: 1, context: 16}
ZeroShot-tiny: {class_path: ZeroShot, init_args: {weights: tiny-1}}
CurveMixer:
  class_path: CurveMixer
  init_args: {d_model: 8, d_ff: 8, encoder_layers: 1, d_head: 8, head_layers: 1}
