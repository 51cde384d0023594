"""The encoder-decoder, of which Informer, Performer, Autoformer and Convformer are choices."""

from dataclasses import replace
from typing import Any, Literal, get_args

import torch
from torch import Tensor

from zoo.data.batch import Batch
from zoo.data.spec import DataSpec
from zoo.layers.attention.multihead import Factors
from zoo.layers.own_blocks import Block, build_block, is_own, require_block
from zoo.layers.series.decomposition import decomposition_by
from zoo.layers.transformer.blueprint import ATTENTIONS
from zoo.layers.transformer.decoder import Decoder
from zoo.layers.transformer.embedding import ConvStem, Embedding, Position, TokenEmbedding
from zoo.layers.transformer.encoder import Encoder, StackedEncoder
from zoo.models.attention.base import AttentionForecaster
from zoo.models.linear.first_guess import FirstGuess, linear_guess, seasonal_guess
from zoo.support.errors import ZooError, require_choice, require_positive

_EMBEDDINGS = {"token": TokenEmbedding, "convstem": ConvStem}
Placeholder = Literal["zeros", "season", "linear"]


class Transformer(AttentionForecaster):
    """An encoder and a one-pass decoder with full attention (Vaswani et al., 2017).

    Args:
        spec: The data's description.
        decoder_layers: Layers in the decoder.
        start_token: Rows of history that open the decoder's input. The default is half of them.
        placeholder: What stands for each forecast step in the decoder's input: zeros, as in the
            papers, or a first guess, which the decoder then only corrects. The guess is seasonal,
            or a linear map of the look-back that starts as the seasonal one and is trained.
        cross_attention: The kind of attention from the decoder to the encoder.
        embedding: The value embedding: token, which is one circular convolution; Convformer's
            convstem; or the class path of your own.
        position: sinusoidal (or true), learned, rotary, or false for none.
        distil: Halve the length between encoder layers.
        stacks: The number of parallel encoders. Each further one has one layer fewer, and reads
            only the later half of the previous one's input.
        decomposition: Take the trend out after every block, and let the decoder accumulate it.
        restore_trend: Let each encoder layer instead work on its input's seasonal part, and add
            the trend back.
        moving_average: Steps in the moving average that finds a trend. With a list, the trend is a
            learned mixture of several.
        mix: Mix ProbSparse's heads with its steps, as the code behind Informer's published scores
            does. The paper does not.
    """

    uses = frozenset({"past_covariates", "future_covariates", "static", "calendar"})

    def __init__(
        self,
        spec: DataSpec,
        decoder_layers: int = 1,
        start_token: int | None = None,
        placeholder: Placeholder = "zeros",
        cross_attention: Block = "full",
        embedding: Block = "token",
        position: Position = True,
        distil: bool = False,
        stacks: int = 1,
        decomposition: bool = False,
        restore_trend: bool = False,
        moving_average: int | list[int] = 25,
        mix: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(spec, **kwargs)
        self.start_token = spec.lookback // 2 if start_token is None else start_token
        require_positive("model", decoder_layers=decoder_layers, stacks=stacks)
        windows = moving_average if isinstance(moving_average, list) else [moving_average]
        require_positive("model", moving_average=min(windows, default=0))
        require_block("cross_attention", cross_attention, ATTENTIONS)
        require_block("embedding", embedding, tuple(_EMBEDDINGS))
        if not isinstance(position, bool):
            require_choice("position", position, get_args(Position)[1])
        require_choice("placeholder", placeholder, Placeholder)
        self._check_lengths(stacks)
        self.placeholder = placeholder

        window = moving_average if decomposition else None
        blueprint = replace(
            self.blueprint,
            cross_attention=cross_attention,
            moving_average=window,
            mix=mix,
            rotary=position == "rotary",
        )
        bypass = decomposition_by(moving_average) if restore_trend else None

        def embed(length: int) -> Embedding:
            d_model, n_known = blueprint.d_model, spec.n_calendar + spec.n_known + spec.n_static
            if is_own(embedding):
                value = build_block("embedding", embedding, spec.n_inputs, d_model)
            else:
                value = _EMBEDDINGS[str(embedding)](spec.n_inputs, d_model)
            return Embedding(value, length, n_known, d_model, position, blueprint.dropout)

        def encode(stack: int) -> Encoder:
            layers, length = self.encoder_layers - stack, spec.lookback >> stack
            halvings = min(layers - 1, (length - 1).bit_length())  # until one row is left
            own = replace(
                blueprint, length=length, moving_average=None if restore_trend else window
            )
            return Encoder(own, layers, halvings if distil else 0, bypass)

        self.decomposition = blueprint.decomposition()
        self.encoder_embedding = embed(spec.lookback)
        self.encoder = StackedEncoder(map(encode, range(stacks))) if stacks > 1 else encode(0)
        blueprint = replace(blueprint, length=self.start_token + spec.horizon)
        self.decoder_embedding = embed(self.start_token + spec.horizon)
        self.decoder = Decoder(
            blueprint, decoder_layers, self.start_token, spec.horizon, spec.n_targets
        )
        if placeholder == "linear":
            self.guess = linear_guess(spec)
            self.decoder.start_from_zero()

    def forward(self, batch: Batch) -> Tensor:
        return self.transform(batch)

    def transform(self, batch: Batch, factors: Factors | None = None) -> Tensor:
        """`forward`, with any factors of de-stationary attention."""
        past, known = batch.past, known_features(batch)
        lookback = self.spec.lookback
        memory = self.encoder(self.encoder_embedding(past, known[:, :lookback]), factors)

        history = self.decomposition(past)[0] if self.decomposition else past
        guess = self._guess(past)
        # A decomposing decoder is given the seasonal part, and its trend starts from the mean.
        placeholders = guess - past.mean(1, keepdim=True) if self.decomposition else guess
        start = lookback - self.start_token
        tokens = torch.cat([history[:, start:], placeholders], dim=1)
        forecast = self.decoder(self.decoder_embedding(tokens, known[:, start:]), memory, factors)
        return forecast + guess[..., : self.spec.n_targets]

    def first_guess(self) -> FirstGuess | None:
        if self.placeholder == "zeros":
            return None
        return FirstGuess.of(self, learned=self.placeholder == "linear")

    def _guess(self, past: Tensor) -> Tensor:
        """[batch, lookback, channels] -> [batch, horizon, channels]"""
        if self.placeholder == "linear":
            return self.guess(past).to(past.dtype)
        if self.placeholder == "season":
            return seasonal_guess(past, self.spec.season_length, self.spec.horizon)
        level = past.mean(1, keepdim=True) if self.decomposition else torch.zeros_like(past[:, :1])
        return level.expand(-1, self.spec.horizon, -1)

    def _check_lengths(self, stacks: int) -> None:
        lookback = self.spec.lookback
        if not 0 <= self.start_token <= lookback:
            raise ZooError(
                f"--model.start_token is {self.start_token}, but it must lie between 0 and the "
                f"look-back of {lookback}. Leave it out to take half of the look-back."
            )
        if stacks > min(self.encoder_layers, lookback.bit_length()):
            raise ZooError(
                f"{stacks} stacks need --model.encoder_layers of at least {stacks} and "
                f"--data.lookback of at least {2 ** (stacks - 1)}. Raise those, or lower "
                "--model.stacks."
            )


def known_features(batch: Batch) -> Tensor:
    """[batch, lookback + horizon, features]: the calendar, known covariates and static values."""
    calendar = torch.cat([batch.past_calendar, batch.future_calendar], dim=1)
    covariates = torch.cat([batch.past_known, batch.future_known], dim=1)
    static = batch.static[:, None].expand(-1, calendar.shape[1], -1)
    return torch.cat([calendar, covariates, static], dim=-1)
