import pytest

from histories import seeds
from mixing.draws import draw
from mixing.laws import hold

SLOW_SEEDS = {9, 39}
"""Each of these takes as long as six other draws, so they are left to `benchmarks.mixing`."""


@pytest.mark.parametrize("seed", sorted({*seeds(24)} - SLOW_SEEDS))
def test_features_mix_in_memory(seed):
    hold(draw(seed))


@pytest.mark.parametrize("seed", seeds(3))
def test_features_mix_over_mqtt(seed):
    hold(draw(seed, may_race=True), over_mqtt=True)
