import numpy as np

from porothermal.view import style
from porothermal.view.panels import split_figure


def test_contour_lines_reach_the_page():
    def drawn(contour):
        with style.styled() as (figure, panel):
            panel.imshow(np.eye(8))
            if contour:
                panel.contour(np.eye(8), [0.5], colors="red")
        return split_figure(figure)

    assert drawn(contour=True) != drawn(contour=False)
