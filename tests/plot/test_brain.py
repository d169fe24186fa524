import numpy as np
import pytest
from matplotlib.figure import Figure

from netspectest.plot import brain


@pytest.mark.parametrize("direction", brain.VIEWS)
def test_the_outline_is_the_one_that_nilearn_draws(direction):
    from nilearn.plotting.glass_brain import plot_brain_schematics

    ax, patches = Figure().add_subplot(), []
    ax.add_patch = patches.append
    plot_brain_schematics(ax, direction)
    patches.sort(key=lambda patch: round(patch.get_linewidth(), 1))
    expected = np.vstack([patch.get_path().vertices for patch in patches])
    expected = (patches[0].get_transform() - ax.transData).transform(expected)
    found = np.vstack([path.vertices for path, _ in brain.outline(direction)])
    np.testing.assert_allclose(found, expected, atol=1e-6)
