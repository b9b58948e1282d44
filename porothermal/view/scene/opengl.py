"""Find out whether VTK can draw. Where it cannot, it crashes, so another process has to try."""

import os
import subprocess
import sys
from functools import cache

from porothermal.errors import PorothermalError

_TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(True)
if window.SupportsOpenGL():
    window.Render()
    print(window.GetClassName())
"""
_WITHOUT_SCREEN = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


@cache
def window_class() -> str | None:
    """Return the kind of window that VTK draws in on this machine, or None if it cannot draw."""
    trial = subprocess.run(
        [sys.executable, "-P", "-c", _TRIAL], capture_output=True, text=True, errors="replace"
    )
    return trial.stdout.split()[-1] if trial.returncode == 0 and trial.stdout.split() else None


def require_opengl() -> None:
    """Say what to install if VTK cannot draw."""
    if window_class() is None:
        raise PorothermalError(
            "3D pictures need OpenGL 3.2, and this machine offers none. Install Mesa, which needs "
            "neither a screen nor a graphics card: `apt install libosmesa6` on Debian and Ubuntu, "
            "`dnf install mesa-libOSMesa` on Fedora, or `conda install -c conda-forge mesalib`. "
            "report.html and `porothermal view OUT --export scene.vtm` work without it."
        )


def has_screen() -> bool:
    """Tell whether a window can be opened."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        return False
    return window_class() not in (None, *_WITHOUT_SCREEN)
