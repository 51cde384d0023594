"""An even sample of a part's windows."""

from dataclasses import dataclass
from functools import cached_property

from torch import Tensor

from zoo.data.windows import Windows
from zoo.models.linear.examples import spread_evenly

_CELLS = 1 << 21  # forecast values in a sample
_FEWEST, _MOST, _PER_SERIES = 16, 1024, 24


@dataclass(frozen=True)
class Sample(Windows):
    """As many windows as it takes to compare models; neighbouring ones say much the same."""

    @classmethod
    def of(cls, windows: Windows) -> "Sample":
        """A sample of these windows."""
        return cls(windows.panel, windows.split, windows.part, windows.lookback, windows.horizon)

    @cached_property
    def origins(self) -> Tensor:
        every = Windows(self.panel, self.split, self.part, self.lookback, self.horizon).origins
        spec = self.panel.spec
        affordable = max(_CELLS // (self.horizon * spec.n_targets), _FEWEST)
        most = min(max(_MOST, _PER_SERIES * spec.n_series), affordable)
        return every[spread_evenly(len(every), most)]
