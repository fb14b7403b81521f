import pytest

from mixing.draws import draw
from mixing.laws import hold


@pytest.mark.parametrize("seed", range(40))
def test_features_mix_in_memory(seed):
    hold(draw(seed))


@pytest.mark.parametrize("seed", range(4))
def test_features_mix_over_mqtt(seed):
    hold(draw(seed, may_race=True), over_mqtt=True)
